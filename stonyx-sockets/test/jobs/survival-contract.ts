// What jobs promise when links drop, and when workers hang, sleep or are off.
import { setTimeout as delay } from 'node:timers/promises';
import QUnit from 'qunit';
import { eventually } from '../../../test/support/eventually.ts';
import { QUIET_MS } from '../../src/jobs/policy/roster.ts';
import { deferred, failureOf, hurry, nextCall, whenAborted } from '../support/peers.ts';
import type { StartSystem } from './harness.ts';

const { test } = QUnit;
const keep = true;

export function declareSurvivalContract(start: StartSystem) {
  test('a handler that ignores its signal keeps its slot, and later jobs go to the free worker', async assert => {
    const { front, addWorker, run } = await start();
    await addWorker('a');
    const controller = new AbortController();
    const hung = failureOf(front.dispatch('work', 0, { signal: controller.signal }));
    const { job, finish } = await run(0);
    await addWorker('b');
    controller.abort();
    await Promise.all([hung, whenAborted(job.signal)]);

    const names = await Promise.all(Array.from({ length: 8 }, () => front.dispatch('name')));
    assert.deepEqual(names, Array(8).fill('b'));
    await eventually(async () => (await front.workers())[0].running === 1);
    finish();
    assert.equal(await front.dispatch('name', 0, { where: { name: 'a' } }), 'a');
  });

  test('a handler that outlives its link still holds its slot on the next', async assert => {
    const { front, back, addWorker, run } = await start();
    const { client, proxy } = await addWorker('a');
    const lost = failureOf(front.dispatch('work', 0, { keep: false }));
    const { finish } = await run(0);
    const reconnected = nextCall(hurry(client), 'onReconnected');
    proxy.cut();
    await Promise.all([lost, reconnected]);
    assert.equal((await back.workers())[0].running, 1);
    finish();
    await eventually(async () => (await back.workers())[0].running === 0);
  });

  test('a kept job gets its result when only the server was told of a drop', async assert => {
    const { front, addWorker, run, runs, idle } = await start({ workerGrace: 10_000 });
    const { proxy } = await addWorker('a');
    const result = front.dispatch('work', 0, { keep });
    const { finish } = await run(0);
    proxy.cutFor('server');
    finish('sent into the void');
    assert.deepEqual([await result, runs.length], ['sent into the void', 1]);
    await idle();
  });

  test('when only the worker was told of a drop, its new link replaces the old one', async assert => {
    const { front, back, addWorker, run, runs, idle } = await start({ workerGrace: 10_000 });
    const { client, proxy } = await addWorker('a', { concurrency: 2 });
    const changes: unknown[] = [];
    front.jobs!.watchWorkers(change => changes.push(change));
    const progress = deferred();
    const result = front.dispatch('work', 0, { keep, onProgress: progress.resolve });
    const { job, finish } = await run(0);
    const reconnected = nextCall(hurry(client), 'onReconnected');
    proxy.cutFor('client');
    await reconnected;

    assert.deepEqual([(await back.workers()).length, back.clientMap.size], [1, 1]);
    assert.deepEqual(await Promise.all([1, 2, 3, 4].map(n => front.dispatch('echo', n))), [1, 2, 3, 4]);
    job.progress('still going');
    assert.equal(await progress, 'still going');
    finish('done');
    assert.deepEqual([await result, runs.length, changes], ['done', 1, []]);
    await idle();
  });

  test('a kept job that was lost on its way to the worker starts when the worker is back', async assert => {
    const { front, addWorker, runs, run } = await start({ workerGrace: 10_000 });
    const { client, proxy } = await addWorker('a');
    hurry(client);
    proxy.tamper('down', () => []);
    const started = deferred();
    const result = front.dispatch('work', 'x', { keep, onStart: started.resolve });
    await started;
    proxy.cut();
    proxy.tamper('down');
    (await run(0)).finish('done');
    assert.deepEqual([await result, runs.length, runs[0].data, runs[0].job.attempt], ['done', 1, 'x', 1]);
  });

  test('a kept job that is cancelled while its worker is away is aborted when the worker is back', async assert => {
    const { front, back, addWorker, run } = await start({ workerGrace: 10_000 });
    const { client, proxy, kill } = await addWorker('a');
    const controller = new AbortController();
    const result = failureOf(front.dispatch('work', 0, { keep, signal: controller.signal }));
    const { job } = await run(0);
    kill();
    await eventually(async () => (await back.workers()).length === 0);
    controller.abort();
    assert.deepEqual([(await result).code, job.signal.aborted], ['CANCELLED', false]);
    hurry(client);
    proxy.refuse(false);
    await whenAborted(job.signal);
  });

  test('a worker that gives no sign of life gets no job until it does', async assert => {
    const { front, addWorker } = await start();
    const sleeper = await addWorker('a', { concurrency: 8 });
    await addWorker('b');
    sleeper.proxy.stall('both');
    await delay(QUIET_MS + 100);
    const names = await Promise.all(Array.from({ length: 10 }, () => front.dispatch('name')));
    assert.deepEqual(names, Array(10).fill('b'));
    const later = front.dispatch('name', 0, { where: { name: 'a' } });
    sleeper.proxy.flow();
    assert.equal(await later, 'a');
  });

  test('waitForWorker holds a job until its worker comes, and the timeout starts then', async assert => {
    const { front, addWorker, idle } = await start();
    const waiting = deferred<{ until: number }>();
    const options = { where: { name: 'attic' }, waitForWorker: 60_000, timeout: 2500 };
    const result = front.dispatch('name', 0, { ...options, onWaiting: waiting.resolve });
    const slow = failureOf(front.dispatch('work', 0, options));
    assert.true(Math.abs((await waiting).until - Date.now() - 60_000) < 5000);
    await addWorker('other');
    await delay(options.timeout + 100);
    await addWorker('attic', { concurrency: 2 });
    assert.deepEqual([await result, (await slow).code], ['attic', 'TIMEOUT']);
    await idle();
  });

  test('a wait for a worker has a limit, can be cancelled, and runs out', async assert => {
    const { front, addWorker, runs, idle } = await start({ maxQueuedJobs: 1 });
    const [controller, waiting] = [new AbortController(), deferred()];
    const options = { waitForWorker: 60_000, signal: controller.signal, onWaiting: waiting.resolve };
    const cancelled = failureOf(front.dispatch('work', 0, options));
    await waiting;
    assert.equal((await failureOf(front.dispatch('work', 0, options))).code, 'QUEUE_FULL');
    controller.abort();
    assert.equal((await cancelled).code, 'CANCELLED');
    assert.equal((await failureOf(front.dispatch('echo', 0, { waitForWorker: 100 }))).code, 'NO_WORKER');
    await addWorker('a');
    assert.deepEqual([await front.dispatch('echo', 1), runs.length], [1, 0]);
    await idle();
  });

  test('workers are remembered, their coming and going is told, and NO_WORKER names them', async assert => {
    const { front, addWorker } = await start();
    const changes: string[] = [];
    front.jobs!.watchWorkers(({ online, worker }) => changes.push(`${worker.name} ${online}`));
    const before = Date.now() - 1;
    const { client } = await addWorker('attic', { labels: { gpu: true } });
    await addWorker('cellar');
    client.close();
    await eventually(() => changes.length === 3);
    assert.deepEqual(changes, ['attic true', 'cellar true', 'attic false']);

    const [attic, cellar] = await front.workers({ offline: true });
    assert.propContains(attic, { name: 'attic', online: false, running: 0, labels: { gpu: 'true' } });
    assert.propContains(cellar, { name: 'cellar', online: true });
    assert.true(attic.lastSeen >= before && attic.lastSeen <= Date.now());
    assert.equal((await front.workers()).length, 1);
    const refusal = async (name: string) =>
      (await failureOf(front.dispatch('echo', 0, { where: { name } }))).message;
    assert.true(/"attic".* is not online. It was last seen at 2/.test(await refusal('attic')));
    assert.true(/"shed".* is not online. Start/.test(await refusal('shed')));
  });
}
