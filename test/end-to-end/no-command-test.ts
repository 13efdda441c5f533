import { startApp, type TestApp } from '@stonyx/simulator/testing';
import QUnit from 'qunit';
import { relayApp } from '../relay/app.ts';
import { writeFiles } from '../support/folders.ts';
import { patient } from './support/shop.ts';

const { module, test } = QUnit;

const files = {
  'socket-handlers/watch.js': `
    import { existsSync } from 'node:fs';
    import { setTimeout } from 'node:timers/promises';
    export default class {
      client({ gate }) {
        void (async () => {
          while (!existsSync('gates/' + gate)) await setTimeout(20);
          await Promise.all([1, 2].map(count => this.client.notify(gate, count)));
          console.log('confirmed', gate);
        })();
      }
    }`,
  'socket-handlers/threaded.js': `
    export default class {
      static threads = true;
      client() { return this.client.notify('a').catch(error => error.message); }
    }`,
  'discord-events/notice.js': `
    export default { name: 'workerNotice', execute: notice => console.log('heard', JSON.stringify(notice)) };`,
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
  hooks.before(async () => void (app = await startApp({ cwd, watch: true, simulator: patient })));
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

  test('notices that are sent while the bot is down become events once it is back', async assert => {
    await app.member('mina').run('/job handler:watch gate:down');
    const restarted = app.restartBot({ kill: true });
    await app.waitForOutput(/Lost the link/);
    open('down');
    await Promise.all([restarted, app.waitForOutput(/confirmed down/), app.waitForOutput(/"data":2/)]);
    assert.deepEqual(
      app.output.match(/(?<=heard ).*/g)?.map(line => JSON.parse(line)),
      [1, 2].map(data => ({ worker: 'worker-1', name: 'down', data })),
    );
  });

  test('a schedule is added and changed while the bot runs', async assert => {
    for (const version of ['first', 'second']) {
      app.clearOutput();
      writeFiles(cwd, {
        'discord-schedules/tidy.js': `
          import { defineSchedule } from '@stonyx/discord';
          export default defineSchedule({
            cron: '@daily', timezone: 'UTC', run: ({ bot }) => bot.sendMessage('${version}', '${app.discord.channel.id}'),
          });`,
      });
      await app.waitForOutput(/Reloaded .*tidy/);
      await app.runSchedule('tidy');
      assert.strictEqual(app.discord.channel.messages.at(-1)?.content, version);
    }
  });

  test('a handler in a thread is told that it cannot send notices', async assert => {
    assert.true(/cannot send notices/.test((await app.member('mina').run('/job handler:threaded')).content));
  });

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
