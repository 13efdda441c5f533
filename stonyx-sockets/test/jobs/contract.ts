// What dispatch and gather promise, whichever back end holds the queue.
import { isDeepStrictEqual } from 'node:util';
import QUnit from 'qunit';
import { eventually } from '../../../test/support/eventually.ts';
import { deferred, failureOf, startClient, whenAborted } from '../support/peers.ts';
import type { StartSystem } from './harness.ts';

const { test } = QUnit;
const codeOf = async (promise: Promise<unknown>) => (await failureOf(promise)).code;

export function declareJobContract(start: StartSystem) {
  test('results come back whole, falsy values and bytes included', async assert => {
    const { front, addWorker, idle } = await start();
    await addWorker('a', { concurrency: 4 });
    const values = [
      0,
      '',
      false,
      null,
      undefined,
      { bytes: Buffer.from([0, 255]) },
      Buffer.alloc(300_000, 7),
    ];
    assert.true(
      isDeepStrictEqual(await Promise.all(values.map(value => front.dispatch('echo', value))), values),
    );
    await idle();
  });

  test('with no matching worker, the refusal is immediate and says what was missing', async assert => {
    const { front, addWorker } = await start();
    assert.equal(await codeOf(front.dispatch('echo')), 'NO_WORKER');
    await addWorker('a');
    assert.equal(await codeOf(front.dispatch('constructor')), 'NO_WORKER');
    const { message } = await failureOf(front.dispatch('echo', 1, { where: { gpu: true } }));
    assert.true(/"echo" and matches gpu=true.*stonyx worker/.test(message), message);
  });

  test('a refusal names the nearest handler, or the labels of the workers that have the handler', async assert => {
    const { front, addWorker } = await start();
    await addWorker('a', { labels: { region: 'eu' } });
    const said = async (name, where?) => (await failureOf(front.dispatch(name, 1, { where }))).message;
    assert.true((await said('ec-ho')).includes('Did you mean "echo"?'));
    assert.true((await said('nothingLikeIt')).includes('The online workers have "'));
    assert.true((await said('echo', { gpu: true })).includes('It is on "a" (region=eu).'));
    for (const name of 'bcdefg') await addWorker(name);
    assert.true((await said('echo', { gpu: true })).includes('(no labels) and 2 more.'));
  });

  test('where selects by label and by name', async assert => {
    const { front, addWorker } = await start();
    await addWorker('a', { labels: { gpu: true, region: 'eu' } });
    await addWorker('b', { labels: { region: 'us' } });
    const wheres = [{ gpu: true }, { region: 'us' }, { name: 'a' }, { name: 'b', region: 'us' }];
    assert.deepEqual(await Promise.all(wheres.map(where => front.dispatch('name', 0, { where }))), [
      'a',
      'b',
      'a',
      'b',
    ]);
    assert.equal(
      await codeOf(front.dispatch('name', 0, { where: { gpu: true, region: 'us' } })),
      'NO_WORKER',
    );
  });

  test('bad options are refused before anything runs', async assert => {
    const { front, addWorker, runs } = await start();
    await addWorker('a');
    for (const options of [
      { attempts: 0 },
      { attempts: 1.5 },
      { timeout: NaN },
      { timeout: 2 ** 31 },
      { where: { gpu: undefined } },
      { signal: new AbortController() },
      { owner: 1 },
      { keep: 'yes' },
      { waitForWorker: -1 },
      { waitForWorker: Infinity },
    ]) {
      assert.equal(await codeOf(front.dispatch('work', 0, options as never)), 'INVALID_ARGUMENT');
    }
    assert.equal(runs.length, 0);
  });

  test('the least busy worker gets the job', async assert => {
    const { front, addWorker, run, runs } = await start();
    await addWorker('small', { concurrency: 2 });
    await addWorker('big', { concurrency: 6 });
    const jobs = [0, 1, 2, 3].map(index => front.dispatch('work', index));
    await run(3);
    assert.deepEqual(runs.map(each => each.worker).sort(), ['big', 'big', 'big', 'small']);
    for (const each of runs) each.finish();
    await Promise.all(jobs);
  });

  test("a handler with slots of its own takes none of the worker's, and gets none of them", async assert => {
    const { front, back, handlersFor, enqueue, run, runs, idle } = await start();
    const { work, echo } = handlersFor('a');
    const handlers = {
      work: Object.assign(
        class {
          client = work.client;
        },
        { concurrency: 1 },
      ),
      shared: work,
      echo,
    };
    await startClient(back, handlers, { name: 'a', concurrency: 2 });
    await eventually(async () => (await front.workers())[0]?.ownSlots?.work === 1);
    const controller = new AbortController();
    const cancelled = codeOf(front.dispatch('work', 'first', { signal: controller.signal }));
    const first = await run(0);
    const second = await enqueue('second');
    const shared = [1, 2].map(number => front.dispatch('shared', number));
    await run(2);
    controller.abort();
    await Promise.all([cancelled, whenAborted(first.job.signal)]);
    runs[1].finish();
    assert.deepEqual([await front.dispatch('echo', 'quick'), runs.length], ['quick', 3]);

    first.finish();
    (await run(3)).finish('done');
    runs[2].finish();
    assert.equal(await second.result, 'done');
    await Promise.all(shared);
    await idle();
  });

  test('the queue is bounded, reports positions and moves up', async assert => {
    const { front, addWorker, enqueue, run, idle } = await start({ maxQueuedJobs: 2 });
    await addWorker('a');
    const first = front.dispatch('work', 1);
    await run(0);
    const second = await enqueue(2);
    const positions: number[] = [];
    const third = front.dispatch('work', 3, { onQueued: position => positions.push(position) });
    await eventually(() => positions.includes(2));
    assert.equal(await codeOf(front.dispatch('work', 4)), 'QUEUE_FULL');

    (await run(0)).finish(1);
    await eventually(() => positions.includes(1));
    for (const index of [1, 2]) await run(index).then(({ data, finish }) => finish(data));
    assert.deepEqual(await Promise.all([first, second.result, third]), [1, 2, 3]);
    assert.deepEqual(positions, [2, 1]);
    await idle();
  });

  test('owners take turns, and each has a limit', async assert => {
    const { front, addWorker, enqueue, run, runs, idle } = await start({ maxJobsPerOwner: 3 });
    await addWorker('a');
    const jobs = [front.dispatch('work', 'a1', { owner: 'a' })];
    await run(0);
    for (const label of ['a2', 'a3', 'b1', 'c1'])
      jobs.push((await enqueue(label, { owner: label[0] })).result);
    assert.equal(await codeOf(front.dispatch('work', 'a4', { owner: 'a' })), 'TOO_MANY_JOBS');
    for (let index = 0; index < 5; index++) (await run(index)).finish();
    await Promise.all(jobs);
    assert.deepEqual(
      runs.map(each => each.data),
      ['a1', 'b1', 'c1', 'a2', 'a3'],
    );
    assert.equal(await front.dispatch('echo', 1, { owner: 'a' }), 1);
    await idle();
  });

  test('the start and the progress reach the caller, whose callbacks may throw', async assert => {
    const { front, addWorker, run } = await start();
    await addWorker('a');
    const [started, progressed] = [deferred(), deferred()];
    const onProgress = value => {
      progressed.resolve(value);
      throw new Error('a bug in the app');
    };
    const result = front.dispatch('work', 0, { onStart: started.resolve, onProgress });
    (await run(0)).job.progress({ done: 1, total: 2 });
    assert.deepEqual(
      [await started, await progressed],
      [
        { worker: 'a', attempt: 1 },
        { done: 1, total: 2 },
      ],
    );
    (await run(0)).finish('done');
    assert.equal(await result, 'done');
    assert.ok(await front.log.line(/a bug in the app/));
  });

  test.each(
    'a running job is aborted, and a waiting one never starts',
    ['CANCELLED', 'TIMEOUT'],
    async (assert, code) => {
      const { front, addWorker, enqueue, run, runs, idle } = await start();
      await addWorker('a');
      const controller = new AbortController();
      const options = code === 'TIMEOUT' ? { timeout: 1500 } : { signal: controller.signal };
      const running = codeOf(front.dispatch('work', 1, code === 'TIMEOUT' ? { timeout: 2500 } : options));
      const { job, finish } = await run(0);
      const waiting = codeOf((await enqueue(2, options)).result);
      controller.abort();
      assert.deepEqual([await running, await waiting], [code, code]);
      await whenAborted(job.signal);
      finish();
      assert.equal(await front.dispatch('echo', 'next'), 'next');
      assert.equal(runs.length, 1);
      await idle();
    },
  );

  test('a handler that throws fails its job alone, with no second attempt', async assert => {
    const { front, addWorker } = await start();
    await addWorker('a');
    let starts = 0;
    const error = await failureOf(front.dispatch('fail', 0, { attempts: 3, onStart: () => starts++ }));
    assert.deepEqual([error.code, starts], ['HANDLER_FAILED', 1]);
    assert.equal(await front.dispatch('echo', 1), 1);
  });

  test('an oversize job or result fails alone', async assert => {
    const { front, addWorker, run } = await start({ maxMessageBytes: 100_000 });
    await addWorker('a');
    assert.equal(await codeOf(front.dispatch('echo', Buffer.alloc(100_001))), 'TOO_LARGE');
    const result = codeOf(front.dispatch('work'));
    (await run(0)).finish(Buffer.alloc(100_001));
    assert.equal(await result, 'TOO_LARGE');
    assert.equal(await front.dispatch('echo', 1), 1);
  });

  test('by default, a job whose worker is lost does not run again', async assert => {
    const { front, addWorker, run, runs, idle } = await start();
    const worker = await addWorker('a');
    const result = codeOf(front.dispatch('work'));
    await run(0);
    await addWorker('b');
    worker.kill();
    assert.deepEqual([await result, runs.length], ['OUTCOME_UNKNOWN', 1]);
    await idle();
  });

  test('a retry-safe job moves to a worker that starts later, with its id and the next attempt', async assert => {
    const { front, addWorker, run, idle } = await start({ workerGrace: 4000 });
    const worker = await addWorker('a');
    const result = front.dispatch('work', 'x', { attempts: 2 });
    const first = await run(0);
    worker.kill();
    await eventually(async () => (await front.workers()).length === 0);
    await addWorker('b');
    const second = await run(1);
    second.finish('from b');
    assert.equal(await result, 'from b');
    assert.deepEqual([second.job.id, first.job.attempt, second.job.attempt], [first.job.id, 1, 2]);
    await idle();
  });

  test('a job that brings down every worker fails for good at its last attempt', async assert => {
    const { front, addWorker, run, runs, idle } = await start();
    const workers = {};
    for (const name of ['a', 'b', 'c', 'd']) workers[name] = await addWorker(name);
    const result = codeOf(front.dispatch('work', 'poison', { attempts: 3 }));
    for (const index of [0, 1, 2]) workers[(await run(index)).worker].kill();
    assert.equal(await result, 'OUTCOME_UNKNOWN');
    await idle();
    assert.deepEqual(
      runs.map(each => each.job.attempt),
      [1, 2, 3],
    );
  });

  test('a worker that holds a job past its lease is told to abort, and its late messages are refused', async assert => {
    const { front, addWorker, run, idle } = await start();
    const workers = { a: await addWorker('a'), b: await addWorker('b') };
    const progress: unknown[] = [];
    const result = front.dispatch('work', 0, {
      attempts: 2,
      attemptTimeout: 1500,
      onProgress: value => progress.push(value),
    });
    const slow = await run(0);
    // Its messages are held on the wire, so they arrive after the job has moved on.
    workers[slow.worker].proxy.stall('up');
    slow.job.progress('late');
    const quick = await run(1);
    await whenAborted(slow.job.signal);
    slow.finish('late');
    workers[slow.worker].proxy.flow();
    await front.dispatch('echo', 0, { where: { name: slow.worker } });
    quick.finish('on time');
    assert.equal(await result, 'on time');
    assert.notEqual(quick.worker, slow.worker);
    assert.deepEqual(progress, []);
    await idle();
  });

  test('when the last worker is gone for good, jobs say whether they may have run', async assert => {
    const { front, addWorker, enqueue, run, idle } = await start({ workerGrace: 200 });
    const worker = await addWorker('a');
    const started = codeOf(front.dispatch('work', 1, { attempts: 2 }));
    await run(0);
    const waiting = codeOf((await enqueue(2)).result);
    worker.kill();
    assert.deepEqual([await started, await waiting], ['OUTCOME_UNKNOWN', 'NO_WORKER']);
    await idle();
  });

  test('a draining worker finishes its job and gets no more', async assert => {
    const { front, addWorker, run } = await start();
    const leaving = await addWorker('a', { concurrency: 4 });
    const result = front.dispatch('work');
    const { finish } = await run(0);
    await addWorker('b');
    const drained = leaving.client.drain();
    await eventually(async () => (await front.workers())[0].draining);
    assert.deepEqual(await Promise.all([1, 2, 3].map(() => front.dispatch('name'))), ['b', 'b', 'b']);
    finish('finished');
    assert.equal(await result, 'finished');
    await drained;
  });

  test('a draining server refuses new jobs and finishes those that it has', async assert => {
    const { front, addWorker, enqueue, run } = await start({}, { areStored: false });
    await addWorker('a');
    const first = front.dispatch('work');
    await run(0);
    const second = await enqueue(0);
    const drained = front.drain();
    assert.equal(await codeOf(front.dispatch('echo')), 'NOT_SENT');
    for (const index of [0, 1]) (await run(index)).finish(index);
    assert.deepEqual([await first, await second.result], [0, 1]);
    await drained;
  });

  test('a job dispatched just before the drain still runs', async assert => {
    const { front, addWorker } = await start({}, { areStored: false });
    await addWorker('a');
    const [result] = await Promise.all([front.dispatch('echo', 'last'), front.drain()]);
    assert.equal(result, 'last');
  });

  test('closing the server settles every job', async assert => {
    const { front, addWorker, enqueue, run } = await start({}, { areStored: false });
    await addWorker('a');
    const running = codeOf(front.dispatch('work', 1, { attempts: 2 }));
    const { job } = await run(0);
    const waiting = codeOf((await enqueue(2)).result);
    await front.close();
    assert.equal(await running, 'OUTCOME_UNKNOWN');
    assert.true(['NOT_SENT', 'OUTCOME_UNKNOWN'].includes(await waiting));
    await whenAborted(job.signal);
  });

  test('gather reports each worker, busy ones too', async assert => {
    const { front, back, addWorker, run, runs, idle } = await start();
    assert.deepEqual(await front.gather('name'), []);
    await addWorker('w10');
    await addWorker('w2', {}, front);
    await startClient(back, { work: { client: () => Promise.reject(new Error('no')) } }, { name: 'w3' });
    await eventually(async () => (await front.workers()).length === 3);
    const busy = front.dispatch('work', 'busy', { where: { name: 'w2' } });
    await run(0);

    const gathered = front.gather('work', 'all', { timeout: 1500 });
    await run(2);
    runs.find(each => each.data === 'all' && each.worker === 'w2')!.finish(0);
    const outcomes = (await gathered).map(outcome => [
      outcome.worker,
      outcome.ok ? outcome.value : outcome.error.code,
    ]);
    assert.deepEqual(outcomes, [
      ['w2', 0],
      ['w3', 'HANDLER_FAILED'],
      ['w10', 'TIMEOUT'],
    ]);
    assert.deepEqual(await front.gather('name', 0, { where: { name: 'w10' } }), [
      { worker: 'w10', ok: true, value: 'w10' },
    ]);
    runs[0].finish();
    await busy;
    await idle();
  });

  test('a gather may have the longest timeout', async assert => {
    const { front, addWorker, run } = await start();
    await addWorker('a');
    const gathered = front.gather('work', 0, { timeout: 2 ** 31 - 1 });
    const { finish } = await run(0);
    await front.dispatch('echo');
    finish(1);
    assert.deepEqual(await gathered, [{ worker: 'a', ok: true, value: 1 }]);
  });

  test('cancelling a gather reaches every worker', async assert => {
    const { front, addWorker, run, idle } = await start();
    await addWorker('a');
    const controller = new AbortController();
    const gathered = front.gather('work', 0, { signal: controller.signal });
    const { job } = await run(0);
    controller.abort();
    assert.deepEqual(
      (await gathered).map(outcome => !outcome.ok && outcome.error.code),
      ['CANCELLED'],
    );
    await whenAborted(job.signal);
    await idle();
  });

  test('a worker that fails every job rests while another succeeds, except from jobs that only it can do', async assert => {
    const { front, back, addWorker } = await start();
    await addWorker('good', {}, front);
    await startClient(
      back,
      { name: { client: () => Promise.reject(new Error('no ffmpeg')) } },
      { name: 'broken' },
    );
    await eventually(async () => (await front.workers()).length === 2);
    const burst = () => Promise.all(Array.from({ length: 8 }, () => front.dispatch('name')));
    const onBroken = () => codeOf(front.dispatch('name', 0, { where: { name: 'broken' } }));
    await front.dispatch('name', 0, { where: { name: 'good' } });
    for (let count = 0; count < 5; count++) await onBroken();
    await eventually(async () => {
      await burst().catch(() => {});
      return back.log.lines.some(line => /broken has failed \d+ "name" jobs in a row/.test(line));
    });

    assert.deepEqual([...new Set(await burst())], ['good']);
    assert.equal(await onBroken(), 'HANDLER_FAILED');
  });

  test('a broadcast reaches every client once', async assert => {
    const { front, addWorker, run, runs } = await start();
    await addWorker('a');
    await addWorker('b', {}, front);
    front.broadcast('work', 'news');
    await run(1);
    await front.gather('name');
    assert.deepEqual(runs.map(({ worker, data }) => `${worker} ${data}`).sort(), ['a news', 'b news']);
  });
}
