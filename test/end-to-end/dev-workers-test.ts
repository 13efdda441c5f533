import { startApp } from '@stonyx/simulator/testing';
import QUnit from 'qunit';
import { Activity } from '../../stonyx-simulator/src/app/activity.ts';
import { outcomeOf } from '../../stonyx-simulator/src/app/outcomes.ts';
import { patient, shopApp } from './support/shop.ts';

const { module, test } = QUnit;

module('workers and cancels in a simulated app', () => {
  test('workers start with names and labels, and a cancelled job is found as cancelled', async assert => {
    const hot = `import { defineCommand } from '@stonyx/discord';
      export default defineCommand({ description: 'Hot', run: ctx => ctx.relay('brew', { mode: 'slow' }, { where: { gpu: true } }) });`;
    const app = await startApp({
      cwd: shopApp({ 'discord-commands/hot.js': hot }),
      workers: [{}, { name: 'worker-1', labels: { gpu: 'true' } }],
      simulator: patient,
    });
    try {
      assert.deepEqual(app.workers, ['worker-1', 'worker-2']);
      const mina = app.member('mina');
      const running = await mina.run('/hot').reply(/Running on/);
      assert.true(running.content.includes('worker-1'));
      await mina.click(running, 'Cancel').acknowledged();
      assert.equal((await app.waitForJob({ state: 'cancelled' })).errorCode, 'CANCELLED');
    } finally {
      await app.stop();
    }
  });

  test('a command is cancelled only if nothing else failed', assert => {
    const step = (name, status, detail?: string) => ({
      sourceId: '1',
      step: name,
      status,
      detail,
      elapsedMs: 0,
    });
    const cancel = step('relay', 'failed', 'brew (job 1): CANCELLED');
    assert.equal(outcomeOf([cancel, step('done', 'ok')]), 'cancelled');
    assert.equal(outcomeOf([cancel, step('done', 'failed')]), 'failed');
    assert.equal(outcomeOf([step('relay', 'failed', 'brew (job 1): TIMEOUT'), step('done', 'ok')]), 'failed');
  });

  test('a worker that has left stays known, once', assert => {
    const activity = new Activity();
    const report = (name: string, state) =>
      activity.addReport({
        fromProbe: true,
        topic: 'worker',
        change: { name, state, labels: {}, handlers: [], concurrency: 1 },
      });
    const known = () => activity.knownWorkers.map(({ name, state }) => `${name} ${state}`);
    report('a', 'offline');
    report('b', 'offline');
    report('b', 'online');
    assert.deepEqual(known(), ['b online', 'a offline']);
    activity.botEnded();
    assert.deepEqual(known(), ['a offline', 'b offline']);
  });
});
