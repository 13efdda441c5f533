import QUnit from 'qunit';
import { startApp } from '@stonyx/simulator/testing';
import { tempApp, writeFiles } from '../support/folders.ts';

const { module, test } = QUnit;
const MINUTE = 60_000;
const PARTS = 3;
const NOBODY = { everyone: false, roles: [], users: [] };

const files = {
  'socket-handlers/auth.js': `export { AuthHandler as default } from '@stonyx/sockets';`,

  // Each paragraph fills most of a message, so every part of the result holds the mentions.
  'socket-handlers/shout.js': `
    import { existsSync } from 'node:fs';
    import { setTimeout } from 'node:timers/promises';
    export default class {
      async client({ mentions, tag, isHeld }) {
        while (isHeld && !existsSync('released')) await setTimeout(20);
        const paragraph = number => mentions + ' ' + 'word '.repeat(300) + tag + '-' + number;
        return Array.from({ length: ${PARTS} }, (_, index) => paragraph(index + 1)).join('\\n');
      }
    }`,

  'discord-commands/shout.js': `
    import { readFileSync } from 'node:fs';
    import { defineCommand, option } from '@stonyx/discord';
    export default defineCommand({
      description: 'Relay a result that is full of mentions',
      text: true,
      options: { tag: option.string('Marks the result'), how: option.string('How to relay it') },
      async run(ctx) {
        const { tag, how } = ctx.options;
        const data = { tag, mentions: readFileSync('mentions', 'utf8'), isHeld: how === 'held' };
        // The first job takes the reply, so the next one's result is a new message.
        if (how === 'second') await ctx.relay('shout', { tag: 'first', mentions: '' });
        await ctx.relay('shout', data);
      },
    });`,
};

module("who a worker's result pings", hooks => {
  const cwd = tempApp(files);
  let app;
  let mina;
  hooks.before(async () => {
    const env = { DISCORD_PREFIX: '!', SOCKET_JOB_TIMEOUT: String(60 * MINUTE) };
    app = await startApp({ cwd, env, simulator: { botPermissions: ['MentionEveryone'] } });
    mina = app.member('mina');
    const role = app.discord.guild.addRole('Staff', { mentionable: true });
    writeFiles(cwd, { mentions: `@everyone <@&${role.id}> <@${app.member('sam').id}>` });
  });
  hooks.after(() => app.stop());

  async function pingsOfEachPart(tag: string) {
    const { channel } = app.discord;
    await channel.waitForMessage(new RegExp(`${tag}-${PARTS}`));
    return channel.messages
      .filter(({ content }) => content.includes('@everyone') && content.includes(`${tag}-`))
      .map(message => message.pinged);
  }

  test.each(
    'nobody, in any part, when it is',
    {
      'the reply to a slash command': ['reply', () => mina.run('/shout tag:reply')],
      'a follow-up to one': ['follow', () => mina.run('/shout tag:follow how:second')],
      'the reply to a text command': ['text', () => mina.say('!shout text')],
      'a further message after one': ['further', () => mina.say('!shout further second')],
    },
    async (assert, [tag, act]) => {
      await act();
      assert.deepEqual(await pingsOfEachPart(tag), Array(PARTS).fill(NOBODY));
    },
  );

  test('only the person who asked, and only once, when it comes after the reply has expired', async assert => {
    await mina.run('/shout tag:late how:held').reply(/Running/);
    await app.advanceClock(16 * MINUTE);
    writeFiles(cwd, { released: '' });
    assert.deepEqual(await pingsOfEachPart('late'), [{ ...NOBODY, users: [mina.id] }, NOBODY, NOBODY]);
  });
});
