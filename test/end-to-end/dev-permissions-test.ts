import QUnit from 'qunit';
import { runOnce } from './support/dev.ts';
import { shopApp } from './support/shop.ts';

const tries = `
  import { defineCommand } from '@stonyx/discord';
  export default defineCommand({
    description: 'Try what the bot may not do',
    async run(ctx) {
      const { guild } = ctx;
      const create = () => guild.channels.create({ name: 'new' });
      const codes = [];
      for (const act of [create, create, () => guild.members.kick(guild.ownerId), () => guild.channels.fetch('1')])
        codes.push(await act().then(() => 'done', error => error.code));
      await ctx.reply(codes.join(' '));
    },
  });`;

QUnit.test('stonyx dev says once which permission the bot lacks, and its advice works', async assert => {
  const cwd = shopApp({ 'discord-commands/try.js': tries });
  const run = async (...flags: string[]) =>
    (await runOnce(cwd, '--workers=0', '--run', '/try', ...flags)).output;

  const refused = await run();
  assert.true(refused.includes('50013 50013 50013 10003'), refused);
  const hints = [...refused.matchAll(/own role lacks (.*?)\. .*--permissions (\S+)/g)];
  assert.deepEqual(
    hints.map(([, lacking]) => lacking),
    ['ManageChannels'],
  );
  assert.true(/a rule other than.*a role above those of owner/.test(refused), refused);

  const list = hints[0]![2]!;
  assert.true(list.includes('KickMembers'), 'the role keeps what it had');
  const allowed = await run('--permissions', list);
  assert.true(allowed.includes('done done 50013 10003'), allowed);
});
