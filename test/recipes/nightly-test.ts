import { execFileSync } from 'node:child_process';
import { chmodSync, mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { startApp } from '@stonyx/simulator/testing';
import QUnit from 'qunit';
import { patient } from '../end-to-end/support/shop.ts';
import { writeFiles } from '../support/folders.ts';
import { startStonyx } from '../support/processes.ts';
import { recipeApp } from './recipes.ts';

const { module, test } = QUnit;
const RECIPE = 'Run a job every night';
const id = '123456789012345678';
const failing = `
  import { defineSchedule } from '@stonyx/discord';
  export default defineSchedule({ cron: '* * * * * *', timezone: 'UTC', run() { throw new Error('a bug'); } });`;
/** Like tar on a full disk, it fails after it has begun to write. */
const failingTar = '#!/bin/sh\necho half > "$2"\necho No space left >&2\nexit 2';

module(`the recipe "${RECIPE}"`, () => {
  test('it waits for its machine and reports, and runs only when it is fired', async assert => {
    const cwd = recipeApp(RECIPE, {
      'world/level.dat': 'blocks',
      'discord-schedules/often/fail.ts': failing,
    });
    mkdirSync(join(cwd, 'bin'));
    const env = { BACKUP_CHANNEL: id, PATH: `${join(cwd, 'bin')}:${process.env.PATH}` };
    const app = await startApp({ cwd, workers: 0, env, simulator: patient });
    try {
      const channel = app.discord.guild.addChannel('backups', { id });
      await app.advanceClock(86_400_000);
      const run = app.runSchedule('backup');
      await channel.waitForMessage(/Waiting for .*nas/);
      await assert.rejects(app.runSchedule('backup'), /last run has not ended/);
      await app.startWorker('nas');
      await run;
      const [file] = /world-.*gz/.exec(channel.messages[0].content)!;
      assert.true(String(execFileSync('tar', ['-tzf', file], { cwd })).includes('world/level.dat'));

      const archive = readFileSync(join(cwd, file));
      writeFiles(cwd, { 'bin/tar': failingTar });
      chmodSync(join(cwd, 'bin/tar'), 0o755);
      await app.runSchedule('backup');
      await channel.waitForMessage(/The backup failed: .*"tar" exited with code 2.*No space left/);
      rmSync(join(cwd, 'world'), { recursive: true });
      await app.runSchedule('backup');
      await channel.waitForMessage('The worker has no world/ folder.');
      assert.true(archive.equals(readFileSync(join(cwd, file))), 'the good archive is kept');
      assert.deepEqual(
        readdirSync(cwd).filter(name => name.startsWith('world')),
        [file],
      );

      assert.false(/a bug|skips/.test(app.output), app.output);
      await assert.rejects(app.runSchedule('often/fail'), /a bug/);
      await assert.rejects(app.runSchedule('bakup'), /Did you mean "backup"/);
    } finally {
      await app.stop();
    }
  });

  test('it works under stonyx dev as its text says, with an id from an earlier run', async assert => {
    const cwd = recipeApp(RECIPE, { 'world/level.dat': 'blocks' });
    const dev = (...lines: string[]) =>
      startStonyx(['dev', '--workers', '0', ...lines.flatMap(line => ['--run', line])], { cwd }).ended;
    const listed = (await dev(':in dm', ':channels')).output;
    writeFiles(cwd, { '.env': `BACKUP_CHANNEL=${/random +(\d+)/.exec(listed)?.[1]}` });
    const { code, output } = await dev(':start nas', ':schedule backup');
    assert.true(/in #random.*\n +Saved world-/.test(output), listed + output);
    assert.strictEqual(code, 0);
  });

  test('the doctor gives its next time, and that of a generated one', async assert => {
    const cwd = recipeApp(RECIPE);
    assert.strictEqual((await startStonyx(['generate', 'schedule', 'tidy-up'], { cwd }).ended).code, 0);
    const { output } = await startStonyx(['doctor'], { cwd }).ended;
    assert.true(/backup\.ts runs next on .*03:00:00 \(Europe\/Berlin\)/.test(output), output);
    assert.true(/tidy-up\.ts runs next on .*03:00:00 \(UTC\)/.test(output), output);
  });
});
