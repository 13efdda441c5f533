import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { startApp } from '@stonyx/simulator/testing';
import QUnit from 'qunit';
import { writeFiles } from '../support/folders.ts';
import { relayApp } from './app.ts';
import { startFleet } from './fleet.ts';

const { module, test } = QUnit;
const HOUR = 3_600_000;
const waiting = {
  'discord-commands/later.js': `
    import { defineCommand, usage } from '@stonyx/discord';
    export default defineCommand({
      description: 'Relay to one machine', text: true, options: usage('<name> [wait:integer]'),
      run: ctx => ctx.relay('work', {}, { where: { name: ctx.options.name }, waitForWorker: ctx.options.wait, timeout: 20000 }),
    });`,
  // The process stalls while the command is being stored. An earlier timer makes the one-second timers fire first.
  'discord-commands/stall.js': `
    import { defineCommand } from '@stonyx/discord';
    const stall = ms => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
    export default defineCommand({
      description: 'Relay on an overloaded machine', text: true,
      run(ctx) {
        setTimeout(() => {}, 1000);
        stall(600);
        setImmediate(() => stall(1200));
        return ctx.relay('work', {});
      },
    });`,
  'discord-commands/last.js': `
    import { existsSync } from 'node:fs';
    import { defineCommand } from '@stonyx/discord';
    export default defineCommand({
      description: 'Relay just as the bot is stopped',
      run(ctx) {
        const stopOnceMade = () => existsSync('data/relay') ? process.kill(process.pid, 'SIGTERM') : setImmediate(stopOnceMade);
        stopOnceMade();
        return ctx.relay('work', { gate: 'last' });
      },
    });`,
  'discord-events/online.js': `export default { name: 'workerOnline', execute: worker => console.log('online:', worker.name) };`,
  'discord-events/offline.js': `export default { name: 'workerOffline', execute: worker => console.log('offline:', worker.name) };`,
};

module('a bot without Redis that restarts', hooks => {
  let app;
  const start = async (env = {}, workers = 1) => {
    const { cwd, open } = relayApp();
    writeFiles(cwd, waiting);
    app = await startApp({
      cwd,
      workers,
      env: { DISCORD_PREFIX: '!', SOCKET_CONCURRENCY: '3', ...env },
      simulator: { waitTimeout: 50_000 },
    });
    return { cwd, open };
  };
  hooks.afterEach(() => app.stop());

  test('after a crash, running, finished and queued jobs are each answered once, in place', async assert => {
    const { cwd, open } = await start();
    const exchanges = [
      app.member('mina').run('/job gate:early result:rich'),
      app.member('sam').run('/job gate:late secret:true'),
      app.member('kim').say('!job text late'),
    ];
    await Promise.all(exchanges.map(exchange => exchange.reply(/Running/)));
    exchanges.push(app.member('ana').run('/job gate:queued'));
    await exchanges[3].reply(/in the queue/);

    const restarted = app.restartBot({ kill: true });
    open('early');
    await restarted;
    open('late');
    open('queued');
    await Promise.all(exchanges.map(exchange => exchange.reply(/^(rich|the result)/)));
    assert.deepEqual(
      exchanges.map(({ messages }) =>
        messages.map(({ content, ephemeral, components }) => [content, ephemeral, components.length]),
      ),
      [
        [['rich', false, 0]],
        [['the result', true, 0]],
        [['the result', false, 0]],
        [['the result', false, 0]],
      ],
    );
    assert.strictEqual(app.output.match(/started (early|late|queued)/g).length, 4);
    assert.false(existsSync(join(cwd, 'data')), "the test kit leaves the app's own folder alone");
  });

  test('a warning that a private part may repeat is still given if the bot dies first', async assert => {
    await start();
    app.discord.failNext('POST /webhooks/*/*', { afterEffect: true });
    const warning = app.discord.holdNext(({ body }) => /twice/.test(body?.content), { before: true });
    const exchange = app.member('mina').run('/job result:long secret:true');
    await warning.arrived;
    await app.restartBot({ kill: true });
    assert.true((await exchange.reply(/see that part twice/)).ephemeral);
  });

  test('a bot that stops says so in the replies, and its successor carries on', async assert => {
    const { open } = await start({ SOCKET_DRAIN_TIMEOUT: '0' });
    const [kept, cancelled] = ['kept', 'never'].map(gate => app.member('mina').run(`/job gate:${gate}`));
    const held = app.member('sam').run(`/later name:attic wait:${HOUR}`);
    await Promise.all([kept.reply(/Running/), cancelled.reply(/Running/), held.reply(/Waiting for `attic`/)]);
    await app.restartBot();
    assert.deepEqual((await kept.reply(/bot is restarting/)).components, []);

    const status = await cancelled.until(
      () => cancelled.messages.find(message => message.components.length > 0),
      'a button',
    );
    const shows = (exchange, text) =>
      exchange.until(() => exchange.messages.find(({ content }) => content.startsWith(text)), text);
    await Promise.all([shows(kept, 'Running on `worker-1`'), shows(held, 'Waiting for `attic`')]);
    assert.strictEqual(held.messages[0].components.length, 1, 'the wait can be cancelled again');
    app.member('mina').click(status, 'Cancel');
    await Promise.all([cancelled.reply('Cancelled.'), app.waitForOutput(/aborted never/)]);
    open('kept');
    await kept.reply('the result');
    assert.strictEqual(kept.messages.length, 1);
  });

  test('a job waits for its machine across a restart, and can be cancelled meanwhile', async assert => {
    await start({}, 0);
    const [served, cancelled] = ['mina', 'sam'].map(name =>
      app.member(name).run(`/later name:attic wait:${HOUR}`),
    );
    const status = await cancelled.reply(/^Waiting for `attic` to come online\. The wait ends <t:\d+:R>\.$/);
    await served.reply(/Waiting for `attic`/);
    await app.restartBot({ kill: true });
    app.member('sam').click(status, 'Cancel');
    await cancelled.reply('Cancelled.');
    await app.startWorker('attic');
    await served.reply('the result');
    assert.strictEqual(app.output.match(/started undefined/g).length, 1);
  });

  test('a store that is slow refuses no command', async assert => {
    await start();
    const mina = app.member('mina');
    await mina.run('/job').reply('the result');
    assert.strictEqual((await mina.say('!stall').reply(/^(?!Running|Waiting)/)).content, 'the result');
  });

  test('a machine that is off is named, with when it was last seen, and the app hears of it', async assert => {
    await start({ DISCORD_WORKERS_COMMAND: 'on', SOCKET_WORKER_GRACE: '0' });
    const mina = app.member('mina');
    await app.waitForOutput(/online: worker-1/);
    assert.strictEqual((await mina.run('/later name:worker-1')).content, 'the result');
    await app.stopWorker('worker-1');
    await app.waitForOutput(/offline: worker-1/);
    await app.restartBot();

    // This comes first, because a relay would open the store for it.
    assert.true(
      (await app.member('developer').run('/workers')).content.includes('`worker-1`: offline, last seen <t:'),
    );
    const { content } = await mina.run('/later name:worker-1');
    assert.true(/^This needs `worker-1`, which was last online <t:\d+:R>\./.test(content), content);
  });
});

module("the bot's folder", hooks => {
  let fleet;
  hooks.afterEach(() => fleet.stop());

  test('is made at the first relay, and holds no token or job data in the clear', async assert => {
    const { cwd } = relayApp();
    const folder = join(cwd, 'data/relay');
    fleet = await startFleet(cwd, {});
    await fleet.startBot(0);
    await fleet.startWorker('home', fleet.ports);
    await fleet.member('mina').run('/once').reply('ran');
    assert.false(existsSync(folder));

    const exchange = fleet.member('mina').run('/job gate:a-gate-to-look-for');
    await exchange.reply(/Running/);
    const files = readdirSync(folder, { recursive: true, withFileTypes: true }).filter(entry =>
      entry.isFile(),
    );
    const bytes = Buffer.concat(files.map(file => readFileSync(join(file.parentPath, file.name))));
    assert.deepEqual(
      [bytes.length > 500, bytes.includes(exchange.token), bytes.includes('a-gate-to-look-for')],
      [true, false, false],
    );
  });

  test('a job is handed over if the bot is stopped while the folder is being opened', async assert => {
    const { cwd, open } = relayApp();
    writeFiles(cwd, waiting);
    fleet = await startFleet(cwd, { env: { SOCKET_DRAIN_TIMEOUT: '0' }, simulator: { waitTimeout: 30_000 } });
    const bot = await fleet.startBot(0);
    await fleet.startWorker('home', fleet.ports);
    const exchange = fleet.member('mina').run('/last');
    await bot.ended;
    assert.true(
      exchange.messages[0].content.startsWith('The bot is restarting'),
      exchange.messages[0].content,
    );
    open('last');
    await fleet.startBot(0);
    await exchange.reply('the result');
  });

  test('if it cannot be used, the bot warns once and relays from memory', async assert => {
    const { cwd } = relayApp();
    writeFiles(cwd, { 'data/relay': 'a file in the way' });
    fleet = await startFleet(cwd, {});
    const bot = await fleet.startBot(0, { SOCKET_DRAIN_TIMEOUT: '0' });
    await fleet.startWorker('home', fleet.ports);
    await fleet.member('mina').run('/job').reply('the result');
    const stuck = fleet.member('mina').run('/job gate:never');
    await stuck.reply(/Running/);
    const { code, output } = await bot.stop();
    assert.deepEqual(
      [code, output.match(/data.relay/g)?.length > 0, readFileSync(join(cwd, 'data/relay'), 'utf8')],
      [0, true, 'a file in the way'],
    );
    assert.true(/restarted before|may or may not/.test(stuck.messages[0].content), stuck.messages[0].content);
  });
});
