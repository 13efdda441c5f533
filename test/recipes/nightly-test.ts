import { execFileSync } from 'node:child_process';
import { startApp } from '@stonyx/simulator/testing';
import QUnit from 'qunit';
import { patient } from '../end-to-end/support/shop.ts';
import { startStonyx } from '../support/processes.ts';
import { recipeApp } from './recipes.ts';

const { module, test } = QUnit;
const RECIPE = 'Run a job every night';
const id = '123456789012345678';
const failing = `
  import { defineSchedule } from '@stonyx/discord';
  export default defineSchedule({ cron: '* * * * * *', timezone: 'UTC', run() { throw new Error('a bug'); } });`;

module(`the recipe "${RECIPE}"`, () => {
  test('it waits for its machine and reports, and runs only when it is fired', async assert => {
    const cwd = recipeApp(RECIPE, {
      'world/level.dat': 'blocks',
      'discord-schedules/often/fail.ts': failing,
    });
    const app = await startApp({ cwd, workers: 0, env: { BACKUP_CHANNEL: id }, simulator: patient });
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

      assert.false(/a bug|skips/.test(app.output), app.output);
      await assert.rejects(app.runSchedule('often/fail'), /a bug/);
      await assert.rejects(app.runSchedule('bakup'), /Did you mean "backup"/);
    } finally {
      await app.stop();
    }
  });

  test('the doctor gives its next time, and that of a generated one', async assert => {
    const cwd = recipeApp(RECIPE);
    assert.strictEqual((await startStonyx(['generate', 'schedule', 'tidy-up'], { cwd }).ended).code, 0);
    const { output } = await startStonyx(['doctor'], { cwd }).ended;
    assert.true(/backup\.ts runs next on .*03:00:00 \(Europe\/Berlin\)/.test(output), output);
    assert.true(/tidy-up\.ts runs next on .*03:00:00 \(UTC\)/.test(output), output);
  });
});
