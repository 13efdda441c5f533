import fc from 'fast-check';
import QUnit from 'qunit';
import { checkDispatch } from '../../src/jobs/check-order.ts';
import { Pool } from '../../src/jobs/pool.ts';
import { recordingLogger } from '../../../test/support/recording-logger.ts';
import { LoadOrder } from '../../src/jobs/policy/load-order.ts';
import { closeAll, failureOf, startServer } from '../support/peers.ts';
import { eventually } from '../../../test/support/eventually.ts';
import { declareJobContract } from './contract.ts';
import { startSystem } from './harness.ts';
import { declareLiveContract } from './live-contract.ts';

const { module, test } = QUnit;

module('jobs in memory', hooks => {
  hooks.afterEach(closeAll);
  declareJobContract(settings => startSystem(undefined, settings));
  declareLiveContract(settings => startSystem(undefined, settings));

  test('after a long absence of the server, workers return and take jobs unaided', async assert => {
    const { front, addWorker } = await startSystem(undefined);
    const { proxy } = await addWorker('a', {
      heartBeatInterval: 200,
      loginTimeout: 1000,
      reconnectMaxDelay: 10,
    });
    await front.close();
    for (let refusals = 0; refusals < 3; refusals++) await proxy.nextConnection();
    const server = await startServer();
    proxy.target = server.port!;
    await eventually(async () => (await server.workers()).length === 1);
    assert.equal(await server.dispatch('name'), 'a');
  });

  test('kinds of job that share a worker take turns', async assert => {
    const { front, addWorker, enqueue, run, runs } = await startSystem(undefined);
    await addWorker('a');
    const jobs = [front.dispatch('work', 'x0')];
    await run(0);
    for (const label of ['x1', 'x2', 'y1', 'y2']) {
      jobs.push((await enqueue(label, { where: label[0] === 'y' ? { name: 'a' } : undefined })).result);
    }
    for (let index = 0; index < 5; index++) (await run(index)).finish();
    await Promise.all(jobs);
    assert.deepEqual(
      runs.map(each => each.data),
      ['x0', 'y1', 'x1', 'y2', 'x2'],
    );
  });
});

test('a job that may have run is not called unsent when its next attempt meets a shutdown', async assert => {
  const pool = new Pool({ maxQueuedJobs: 1, maxJobsPerOwner: 1, workerGrace: 0 }, recordingLogger(), {
    workerChanged() {},
  } as never);
  const request = async (_name, _data, { job }) => {
    if (job.attempt === 2) await Promise.resolve().then(() => pool.close());
    throw Object.assign(new Error('refused'), { code: job.attempt === 1 ? 'OUTCOME_UNKNOWN' : 'NOT_SENT' });
  };
  pool.join({
    name: 'a',
    labels: {},
    handlers: ['work'],
    concurrency: 1,
    request,
  } as never);
  assert.equal(
    (await failureOf(pool.admit(checkDispatch('work', 0, { attempts: 2 }, 1000)).result)).code,
    'OUTCOME_UNKNOWN',
  );
});

test('workers stay in order of load, then of arrival, through any changes', assert => {
  const step = fc.tuple(fc.nat(15), fc.option(fc.nat(12)));
  const staysInOrder = fc.property(fc.array(step, { maxLength: 200, size: 'max' }), steps => {
    const loads = new Map<number, number>();
    const order = new LoadOrder<number>();
    return steps.every(([item, load]) => {
      loads.delete(item);
      if (load === null) order.remove(item);
      else order.place(item, loads.set(item, load).get(item)!);
      const [first, second] = [...loads].sort((a, b) => a[1] - b[1]).map(([key]) => key);
      return order.size === loads.size && order.first() === first && order.second() === second;
    });
  });
  assert.strictEqual(fc.check(staysInOrder, { seed: 1 }).counterexample, null);
});
