import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import QUnit from 'qunit';
import { repoRoot } from '../support/folders.ts';
import { pidsIn, runOnce, survivorsOf, TELLTALE } from './support/dev.ts';
import { shopApp } from './support/shop.ts';

const { module, test } = QUnit;

module('stonyx dev --run', () => {
  test('prints the reply, saves its files, exits 0 and leaves nothing running', async assert => {
    const cwd = shopApp(TELLTALE);
    const { code, output } = await runOnce(cwd, '--workers', '2', '--run', '/brew', '--run', '/brew');
    assert.strictEqual(code, 0, output);
    assert.true(/Brewed by worker-\d\n\s+Saved \.stonyx.files.cup\.txt \(3 bytes\)/.test(output), output);
    assert.deepEqual(readdirSync(join(cwd, '.stonyx/files')).sort(), ['cup-2.txt', 'cup.txt']);
    assert.strictEqual(readFileSync(join(cwd, '.stonyx/files/cup.txt'), 'utf8'), 'tea');
    assert.strictEqual(pidsIn(output).length, 4);
    assert.deepEqual(await survivorsOf(pidsIn(output)), []);
  });

  test.each(
    'exits 1 when',
    {
      'the command throws': [['--workers=0', '--run', '/spill'], /Tea everywhere/],
      'the worker fails': [['--run', '/brew mode:fail'], /went wrong on the worker/],
      'no worker is online': [['--workers', '0', '--run', '/brew'], /No worker is online/],
      'a guard refuses': [['--workers=0', '--as', 'mina', '--run', '/close'], /only for mina/],
      'the command is misspelt': [['--workers=0', '--run', '/brow'], /Did you mean "brew"/],
      'an option is wrong': [['--workers=0', '--run', '/buy item:x count:10'], /9 or less/],
      'a message gets no reply': [['--workers=0', '--run', 'hello'], /for a response to "hello"/],
      'the bot dies': [['--workers=0', '--run', '/spill badly:true'], /ended with exit code 3/],
      'a flag is wrong': [['--workers', 'two'], /--workers is "two"\. Give a whole number from 0 to 32/],
      'flags conflict': [['--live', '--run', '/brew'], /--run needs the simulator/],
    },
    async (assert, [args, expected]) => {
      const { code, output } = await runOnce(shopApp(), ...args);
      assert.strictEqual(code, 1);
      assert.true(expected.test(output), output);
    },
  );

  test('the example app reports both of its workers', async assert => {
    const { code, output } = await runOnce(repoRoot, '--workers', '2', '--run', '/status');
    assert.strictEqual(code, 0, output);
    assert.true(/│ worker-1\n[^]*│ worker-2\n/.test(output), output);
  });

  test("a command for the app's own server is offered", async assert => {
    const cwd = shopApp({
      '.env': 'DISCORD_SERVER_ID=123456789012345678',
      'discord-commands/home.js': `
        import { defineCommand } from '@stonyx/discord';
        export default defineCommand({ description: 'Home', guilds: ['123456789012345678'], run: ctx => ctx.reply('At home') });`,
    });
    assert.true((await runOnce(cwd, '--workers', '0', '--run', '/home')).output.includes('At home'));
  });

  test('a failed boot shows why', async assert => {
    const { code, output } = await runOnce(
      shopApp({ 'discord-commands/bad.js': 'throw new Error("No teapot.");' }),
      '--run',
      '/brew',
    );
    assert.strictEqual(code, 1);
    assert.true(/\[bot\] .*bad\.js.*No teapot[^]*ended with exit code 1 while starting/.test(output), output);
  });

  test('echoed text cannot drive the terminal', async assert => {
    const { output } = await runOnce(shopApp(), '--workers', '0', '--run', '/echo text:a\u001b[2Jb');
    const reply = output.slice(output.lastIndexOf('Stonyx'));
    assert.true(reply.includes('a\\u001b[2Jb') && !reply.includes('\u001b'), reply);
  });
});
