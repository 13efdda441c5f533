import { startApp, type TestApp } from '@stonyx/simulator/testing';
import QUnit from 'qunit';
import { relayApp } from '../relay/app.ts';
import { writeFiles } from '../support/folders.ts';
import { patient } from './support/shop.ts';

const { module, test } = QUnit;

const files = {
  'discord-events/chat.js': `
    import { defineEvent, DiscordBot } from '@stonyx/discord';
    export default defineEvent({
      event: 'messageCreate',
      async run(message) {
        if (message.author.bot) return;
        const [where, gate] = message.content.split(' ');
        const thread = where === 'thread' && (await message.startThread({ name: 'Chat' }));
        await new DiscordBot().relay(where === 'reply' ? message : thread || message.channel, 'work', { gate });
      },
    });`,
};

module('work with no command, in the test kit', hooks => {
  const { cwd, open } = relayApp();
  writeFiles(cwd, files);
  let app: TestApp;
  hooks.before(async () => void (app = await startApp({ cwd, simulator: patient })));
  hooks.after(() => app.stop());

  for (const where of ['reply', 'channel', 'thread']) {
    test(`awaiting a message gives the result of an event handler's relay to its ${where}`, async assert => {
      assert.strictEqual((await app.member('mina').say(where)).content, 'the result');
      const slow = app.member('mina').say(`${where} ${where}`);
      const result = Promise.resolve(slow);
      await slow.reply(/Running on/);
      open(where);
      assert.strictEqual((await result).content, 'the result');
    });
  }

  test('a relay to a channel is answered after a crash, in the same message', async assert => {
    const channel = app.discord.guild.addChannel('backups');
    const status = await app
      .member('mina')
      .in(channel)
      .say('channel crash')
      .reply(/Running on/);
    await app.restartBot({ kill: true });
    open('crash');
    assert.strictEqual((await channel.waitForMessage('the result')).id, status.id);
  });
});
