import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { startApp, type TestApp } from '@stonyx/simulator/testing';
import QUnit from 'qunit';
import { tempApp, tempFolder, writeFiles } from '../support/folders.ts';
import { startProcess } from '../support/processes.ts';
import { patient, shopApp } from './support/shop.ts';

const { module, test } = QUnit;

module('the test kit', hooks => {
  const cwd = shopApp({
    '.env':
      'DISCORD_TOKEN=token-from-dotenv\nSOCKET_REDIS_URL=redis://127.0.0.1:1\nSOCKET_AUTH_KEY=key-from-dotenv',
    'discord-settings.js': `
      import { defineSettings, option } from '@stonyx/discord';
      export default defineSettings({ prefix: option.string('The prefix') });`,
    'config/environment.js': `export default { discord: { prefix: '!', token: 'token-from-config', sync: false, settingsCommand: true }, sockets: { port: 1 } };`,
  });
  const boil = () => writeFiles(cwd, { boiled: '' });
  let app: TestApp;
  hooks.before(async () => void (app = await startApp({ cwd, workers: 2, simulator: patient })));
  hooks.afterEach(() => rmSync(join(cwd, 'boiled'), { force: true }));
  hooks.after(() => app.stop());

  test('a member runs slash and text commands', async assert => {
    const mina = app.member('mina');
    assert.strictEqual((await mina.run('/buy item:green tea count:2')).content, 'Bought 2 green tea');
    assert.strictEqual((await mina.say('!buy black 3')).content, 'Bought 3 black');
    assert.deepEqual(await mina.autocomplete('/buy', { item: 'gr' }), [
      { name: 'Green tea', value: 'green' },
    ]);
  });

  test('a command that asks a question is followed through both messages', async assert => {
    const mina = app.member('mina');
    const command = mina.say('!buy');
    assert.true((await command.reply()).content.includes('item'));
    assert.strictEqual((await mina.say('oolong')).content, 'Bought 1 oolong');
    await command;
    assert.strictEqual(command.messages.at(-1)?.content, 'Bought 1 oolong');
  });

  test('awaiting a relayed command gives the result, not its progress', async assert => {
    const brewing = app.member('mina').run('/brew mode:slow');
    const result = Promise.resolve(brewing);
    await brewing.reply(/Running on/);
    boil();
    assert.true(/^Brewed by worker-[12]$/.test((await result).content));
    assert.strictEqual((await result).files[0].data.toString(), 'tea');
  });

  test('workers get a generated key and no token, whatever .env and the config say', async assert => {
    const [variable, setting, key] = JSON.parse((await app.member('mina').run('/brew mode:secrets')).content);
    assert.deepEqual([variable, setting], ['', '']);
    assert.true(/^[\w-]{43}$/.test(key), key);
  });

  test('permissions decide what a member may run', async assert => {
    assert.notStrictEqual((await app.member('mina').run('/close')).content, 'Closed.');
    assert.propContains(await app.member('omar', { permissions: ['ManageGuild'] }).run('/close'), {
      content: 'Closed.',
      ephemeral: true,
    });
  });

  test('a member clicks, selects and submits', async assert => {
    const mina = app.member('mina');
    const menu = await mina.run('/menu');
    assert.strictEqual((await mina.click(menu, 'Order')).content, 'Ordered by mina');
    assert.strictEqual(
      (await mina.click(menu, 'Nod')).id,
      menu.id,
      'a silent update gives the message itself',
    );
    assert.strictEqual((await mina.select(menu, 'Cup size', 'Large')).content, 'Size: large');
    const modal = await mina.click(menu, 'Review').modal();
    assert.strictEqual(
      (await mina.submit(modal, { words: 'Lovely', again: true })).content,
      'Review: Lovely, true',
    );
  });

  test('events fire when people join and react', async assert => {
    const sam = app.visitor('sam');
    sam.join();
    const welcome = await app.discord.channel.waitForMessage('Welcome');
    sam.react(welcome, '🍵');
    assert.strictEqual(welcome.content, 'Welcome, sam!');
    assert.strictEqual((await app.discord.channel.waitForMessage('Thanks')).content, 'Thanks for the 🍵');
  });

  test('moving the clock ends a cooldown and moves the date', async assert => {
    const daily = async () =>
      Date.parse((await app.member('mina').run('/daily')).content.replace(/^Served at /, '')) || 'refused';
    const first = await daily();
    assert.true((await app.member('mina').run('/daily')).ephemeral, 'the second is refused');
    await app.advanceClock(86_400_000);
    assert.true(Number(await daily()) - Number(first) >= 86_400_000);
  });

  test('a job moves on when its worker is killed', async assert => {
    const brewing = app.member('mina').run('/brew mode:slow');
    const { id, worker } = await app.waitForJob({ name: 'brew', state: 'running' });
    await app.killWorker(worker!);
    const second = await app.waitForJob({ id, attempt: 2 });
    boil();
    assert.strictEqual((await brewing).content, `Brewed by ${second.worker}`);
    assert.deepEqual(app.workers, [second.worker]);
    await assert.rejects(app.killWorker(worker!), /No worker called "worker-\d" is running/);
    assert.strictEqual(await app.startWorker(), worker);
    assert.deepEqual(app.workers, ['worker-1', 'worker-2']);
  });

  test('a worker that is stopped finishes its job', async assert => {
    const brewing = app.member('mina').run('/brew mode:slow');
    const { worker } = await app.waitForJob({ state: 'running' });
    await brewing.reply(/Running on/);
    const stopped = app.stopWorker(worker!);
    await app.waitForOutput(/Running jobs have up to/);
    boil();
    await stopped;
    assert.strictEqual((await brewing).content, `Brewed by ${worker}`);
    await app.startWorker();
  });

  test('the bot rides out a 429 and a dropped gateway', async assert => {
    const { discord } = app;
    discord.failNext('PATCH /webhooks/*/*/messages/@original', { status: 429, retryAfter: 50 });
    const brewing = app.member('mina').run('/brew');
    assert.true((await brewing).content.startsWith('Brewed'));
    assert.true(brewing.requests.some(request => request.status === 429));

    discord.gateway.drop();
    await discord.gateway.connected();
    assert.strictEqual((await app.member('mina').run('/buy item:x')).content, 'Bought 1 x');
    assert.deepEqual([discord.gateway.identifies.length, discord.gateway.resumes], [1, 1]);
  });

  test("settings outlive a restart, and stay out of the app's folder", async assert => {
    await app.member('owner').run('/settings set', { key: 'prefix', value: '?' });
    await app.restartBot();
    assert.strictEqual((await app.member('mina').say('?buy black')).content, 'Bought 1 black');
    assert.deepEqual(app.workers, ['worker-1', 'worker-2']);
    assert.false(existsSync(join(cwd, 'data')));
  });

  test('a bot that dies fails the wait at once, with its output', async assert => {
    await app.member('mina').run('/spill');
    await app.waitForOutput(/\[bot\] .*Tea everywhere/);
    await assert.rejects(
      Promise.resolve(app.member('mina').run('/spill badly:true')),
      /ended with exit code 3 during \/spill[^]*Tea everywhere/,
    );
  });
});

module('starting an app', () => {
  const ping = `export default { data: { name: 'ping', description: 'Ping' }, execute: interaction => interaction.reply('Pong') };`;

  test('a failed boot is reported with what the bot printed', async assert => {
    const cwd = tempApp({ 'discord-commands/bad.js': 'throw new Error("No teapot.");' });
    await assert.rejects(
      startApp({ cwd }),
      /The bot ended with exit code 1 while starting[^]*bad\.js[^]*No teapot/,
    );
  });

  test('mistaken options name their fix', async assert => {
    await assert.rejects(startApp({ cwd: tempFolder() }), /has no package\.json/);
    await assert.rejects(startApp({ cwd: tempApp(), workers: -1 }), /from 0 to 32/);
  });

  test('with no worker online, a member is told so', async assert => {
    const app = await startApp({ cwd: shopApp(), workers: 0, simulator: patient });
    assert.true((await app.member('mina').run('/brew')).content.includes('No worker is online'));
    await app.stop();
  });

  test("it works under Node's own runner, which exits even if the app is never stopped", async assert => {
    const cwd = tempApp({
      'discord-commands/ping.js': ping,
      'ping.test.js': `
        import assert from 'node:assert';
        import test from 'node:test';
        import { startApp } from '@stonyx/simulator/testing';
        test('ping', async () => {
          const app = await startApp({ simulator: ${JSON.stringify(patient)} });
          assert.deepEqual([(await app.member('mina').run('/ping')).content, app.workers], ['Pong', []]);
        });`,
    });
    const { code, output } = await startProcess(process.execPath, ['--test', '--test-reporter=tap'], { cwd })
      .ended;
    assert.strictEqual(code, 0, output);
    assert.true(output.includes('# pass 1'));
  });
});
