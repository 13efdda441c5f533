import { defineCommand } from '@stonyx/discord';
import QUnit from 'qunit';
import { finished, startBot, startSimulator } from './support/bot.ts';

const { module, test } = QUnit;

const team = [
  { name: 'admin', role: 'admin' },
  { name: 'coder', role: 'developer' },
  { name: 'reader', role: 'read_only' },
  { name: 'invited-admin', role: 'admin', invited: true },
  { name: 'invited-coder', role: 'developer', invited: true },
];
const everyone = ['developer', ...team.map(({ name }) => name), 'owner', 'mina'];

/** The names of the people for whom an owner-only command runs. */
async function ownersOf(discord, settings = {}) {
  const ranFor: string[] = [];
  const secret = defineCommand({
    description: 'Secret',
    ownerOnly: true,
    text: true,
    run: ctx => {
      ranFor.push(ctx.user.username);
      return ctx.reply('Ran');
    },
  });
  await startBot({ discord, commands: { secret }, settings: { prefix: '!', ...settings } });
  for (const name of everyone) await finished(discord.member(name).say('!secret'));
  return ranFor;
}

module('an application that a team owns', () => {
  test("the team's owner, admins and developers own the bot; read-only and invited members do not", async assert => {
    assert.deepEqual(await ownersOf(await startSimulator({ team })), ['developer', 'admin', 'coder']);
  });

  test('configured owners replace the team', async assert => {
    const discord = await startSimulator({ team });
    assert.deepEqual(await ownersOf(discord, { owners: [discord.member('reader').id] }), ['reader']);
  });
});
