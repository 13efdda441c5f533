import { chmodSync, existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startApp } from '@stonyx/simulator/testing';
import QUnit from 'qunit';
import { patient } from '../end-to-end/support/shop.ts';
import { recipeApp } from './recipes.ts';

/** A player joins when the test says so. It leaves by itself in the end, if nothing stops it. */
const game = `
  import { existsSync, writeFileSync } from 'node:fs';
  process.on('SIGTERM', () => setTimeout(() => process.exit(writeFileSync('saved', '')), 500));
  setTimeout(() => process.exit(1), 120_000);
  const timer = setInterval(() => {
    if (!existsSync('join')) return;
    clearInterval(timer);
    console.log('Saving the world\\n@everyone joined with the key ' + process.env.SOCKET_AUTH_KEY);
  }, 20);`;

/** With no `exec`, the shell stays between the worker and the game. */
const wrapper = `#!/bin/sh\n"${process.execPath}" game/main.mjs\necho Done`;
const id = '123456789012345678';

QUnit.test('the recipe "Look after a game server" starts, watches and stops a game', async assert => {
  const cwd = recipeApp('Look after a game server', { 'game/server': wrapper, 'game/main.mjs': game });
  const app = await startApp({
    cwd,
    env: { GAME_CHANNEL: id },
    workers: [{ name: 'pc' }],
    simulator: patient,
  });
  try {
    const admin = app.member('mina', { permissions: ['ManageGuild'] });
    const run = async (action: string) => (await admin.run('/game', { action })).content;
    const channel = app.discord.guild.addChannel('game', { id });
    const posted = (text: string) => channel.waitForMessage(text);

    const refusal = await run('start');
    assert.true(/It did not start: .*game\/server EACCES/.test(refusal), refusal);
    assert.strictEqual(await run('status'), 'It is not running.');

    chmodSync(join(cwd, 'game/server'), 0o755);
    assert.deepEqual([await run('start'), await run('start')], ['Started.', 'It is running.']);
    writeFileSync(join(cwd, 'join'), '');
    assert.strictEqual((await posted('joined')).content, '@everyone joined with the key undefined');

    assert.strictEqual(await run('stop'), 'Stopped.');
    assert.true(existsSync(join(cwd, 'saved')), 'the reply waits for the game to end');
    assert.deepEqual([await run('status'), await run('stop')], ['It is not running.', 'It is not running.']);
    await posted('The game stopped (SIGTERM).');
    assert.strictEqual(channel.messages.length, 2, 'a game that never started is not said to have stopped');

    rmSync(join(cwd, 'join'));
    assert.strictEqual(await run('start'), 'Started.');
    const pid = Number(readFileSync(join(cwd, 'game/pid'), 'utf8'));
    try {
      await app.killWorker('pc');
      await app.startWorker('pc');
      for (const action of ['status', 'start', 'stop'])
        assert.true((await run(action)).includes(`left it running as process group ${pid}.`), action);
    } finally {
      process.kill(-pid, 'SIGKILL');
    }
    writeFileSync(join(cwd, 'game/pid'), String(2 ** 31 - 1));
    assert.strictEqual(await run('status'), 'It is not running.', 'no process has that id');
  } finally {
    await app.stop();
  }
});
