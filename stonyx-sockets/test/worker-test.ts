import { withDeadline } from '@stonyx/internal';
import QUnit from 'qunit';
import sinon from 'sinon';
import { LinkLost, RunningJob } from '../src/requests/job.ts';
import { KEEP_MS, KeptJobs } from '../src/worker/kept-jobs.ts';
import { socketsApp, startWorker } from './support/apps.ts';
import {
  closeAll,
  deferred,
  failureOf,
  hurry,
  nextCall,
  proxyFor,
  startClient,
  startServer,
  whenAborted,
} from './support/peers.ts';

const { module, test } = QUnit;

/** Lets a test stand in for the pool: each worker that joins is recorded, and is also a member as usual. */
function spyOnJoins(server) {
  const join = sinon.spy(server.jobs, 'join');
  return () => join.lastCall.args[0];
}

module('a worker', hooks => {
  hooks.afterEach(closeAll);

  test('is in the pool when init resolves, and what the auth handler says of it outranks its labels', async assert => {
    const auth = {
      server: (_data, client) => Object.assign(client.meta, { region: 'eu', tier: 2, user: { id: 1 } }),
    };
    const server = await startServer({ auth });
    const settings = { name: 'attic', labels: { region: 'us', gpu: true } };
    await startClient(
      server,
      { work: { client: (_data, { id, attempt }) => ({ id, attempt }) }, auth: { client() {} } },
      settings,
    );

    const [{ name, labels, handlers }] = await server.workers();
    assert.deepEqual([name, labels, handlers], ['attic', { region: 'eu', gpu: 'true', tier: '2' }, ['work']]);
    const job = (await server.dispatch('work', null, { where: { region: 'eu' } })) as {
      id: string;
      attempt: number;
    };
    assert.deepEqual([job.id.length > 8, job.attempt], [true, 1]);
  });

  test('cannot choose its name when the auth handler gives it one', async assert => {
    const auth = { server: (_data, connection) => (connection.meta = { name: 'guest' }) };
    const server = await startServer({ auth });
    await startClient(server, { echo: { client: data => data } }, { name: 'vault' });
    const refused = await failureOf(server.dispatch('echo', 1, { where: { name: 'vault' } }));
    assert.equal(refused.code, 'NO_WORKER');
    assert.equal(await server.dispatch('echo', 1, { where: { name: 'guest' } }), 1);
  });

  test("keeps to a handler's own concurrency whatever the server sends", async assert => {
    const server = await startServer();
    const peer = spyOnJoins(server);
    const [gate, started] = [deferred(), [] as unknown[]];
    class Model {
      static concurrency = 1;
      client = data => (started.push(data), gate);
    }
    await startClient(server, { model: Model, echo: { client: data => data } }, { concurrency: 1 });
    const send = (name, id) => peer().request(name, id, { job: { id, attempt: 1 } });
    const jobs = [send('model', 'a'), send('model', 'b')];
    assert.deepEqual([await send('echo', 'quick'), started], ['quick', ['a']]);
    gate.resolve();
    await Promise.all(jobs);
    assert.deepEqual(started, ['a', 'b']);
  });

  test('keeps to its concurrency while a cancelled handler runs on, and still answers a gather', async assert => {
    const server = await startServer();
    const [started, gate] = [deferred(), deferred()];
    const ran: string[] = [];
    const work = name => (ran.push(name), started.resolve(), gate);
    await startClient(
      server,
      { work: { client: work }, status: { client: () => [...ran] } },
      { concurrency: 1 },
    );

    for (const name of ['stubborn', 'cancelled while it waits']) {
      const controller = new AbortController();
      const job = failureOf(server.dispatch('work', name, { signal: controller.signal }));
      await Promise.all([started, server.gather('status')]);
      controller.abort();
      await job;
    }
    const next = server.dispatch('work', 'next');
    assert.propContains((await server.gather('status'))[0], { ok: true, value: ['stubborn'] });
    gate.resolve();
    await next;
    assert.deepEqual(ran, ['stubborn', 'next']);
  });

  test('refuses jobs past its small waiting room as not sent', async assert => {
    const server = await startServer();
    const joined = spyOnJoins(server);
    const gate = deferred();
    await startClient(server, { work: { client: () => gate } }, { concurrency: 1 });
    const jobs = Array.from({ length: 18 }, (_job, index) =>
      joined().request('work', null, { job: { id: `j${index}`, attempt: 1 } }),
    );
    assert.strictEqual((await failureOf(jobs.pop())).code, 'NOT_SENT');
    gate.resolve('done');
    assert.deepEqual(await Promise.all(jobs), Array(17).fill('done'));
  });

  test('while draining it finishes its job, and new ones go elsewhere', async assert => {
    const server = await startServer();
    const [started, gate] = [deferred(), deferred()];
    const leaving = await startClient(server, { work: { client: () => (started.resolve(), gate) } });
    const running = server.dispatch('work');
    await started;
    await startClient(server, { work: { client: () => 'spare' } });

    const drained = leaving.drain();
    assert.deepEqual(await Promise.all([1, 2, 3].map(() => server.dispatch('work'))), [
      'spare',
      'spare',
      'spare',
    ]);
    assert.strictEqual((await failureOf(server.request(1, 'work'))).code, 'NOT_SENT');
    assert.strictEqual((await server.workers()).filter(({ draining }) => draining).length, 1);
    gate.resolve(Buffer.alloc(5_000_000));
    assert.strictEqual(((await running) as Buffer).length, 5_000_000);
    await drained;
    assert.strictEqual(leaving.socket, null);
  });

  test('a job that was on its way when an idle worker began to drain goes elsewhere', async assert => {
    const server = await startServer();
    const proxy = await proxyFor(server);
    const leaving = await startClient(proxy, { work: { client: () => 'leaving' } });
    proxy.stall('down');
    const job = server.dispatch('work');
    const drained = leaving.drain();
    await startClient(server, { work: { client: () => 'spare' } });
    assert.strictEqual(await withDeadline(drained, 100, () => 'still there'), 'still there');
    proxy.flow();
    assert.strictEqual(await job, 'spare');
    await drained;
  });

  test('a draining server waits for the answers to its own requests', async assert => {
    const [started, gate] = [deferred(), deferred()];
    const server = await startServer();
    await startClient(server, { slow: { client: () => (started.resolve(), gate) } }, { name: 'a' });
    const gathered = server.gather('slow');
    await started;
    const drained = server.drain();
    await new Promise(setImmediate);
    gate.resolve('answer');
    assert.deepEqual(await gathered, [{ worker: 'a', ok: true, value: 'answer' }]);
    await drained;
  });

  test('a draining server serves requests until its jobs end, then refuses them as not sent', async assert => {
    const [started, gate] = [deferred(), deferred()];
    const server = await startServer({ echo: { server: data => data }, slow: { server: () => gate } });
    const worker = await startClient(server, {
      work: { client: () => started.then(() => worker.request('echo', 'served')) },
    });
    const slow = worker.request('slow');
    await worker.request('echo');
    const job = server.dispatch('work');
    const drained = server.drain();
    started.resolve();
    assert.strictEqual(await job, 'served');
    await new Promise(setImmediate);
    assert.strictEqual((await failureOf(worker.request('echo'))).code, 'NOT_SENT');
    gate.resolve('finished');
    assert.strictEqual(await slow, 'finished');
    await drained;
  });

  for (const side of ['server', 'worker']) {
    test(`a job that outlasts the ${side}'s drainTimeout is aborted`, async assert => {
      const server = await startServer({}, { drainTimeout: 30 });
      const started = deferred<AbortSignal>();
      const work = (_data, job) => (started.resolve(job.signal), deferred());
      const worker = await startClient(server, { work: { client: work } }, { drainTimeout: 30 });
      const job = failureOf(server.dispatch('work'));
      const signal = await started;
      await (side === 'server' ? server : worker).drain();
      await whenAborted(signal);
      assert.strictEqual((await job).code, 'OUTCOME_UNKNOWN');
    });
  }

  test('with the log on, it notes the start and end of a job', async assert => {
    const server = await startServer();
    const worker = await startClient(server, { work: { client() {} } }, { log: true });
    await server.dispatch('work');
    assert.deepEqual(worker.log.lines.slice(-2), ['debug: Job "work" started.', 'debug: Job "work" ended.']);
  });
});

module('a job that is kept', hooks => {
  hooks.afterEach(closeAll);
  const ticket = { id: 'kept', attempt: 1, keep: true };

  async function startKeptJob() {
    const server = await startServer();
    const joined = spyOnJoins(server);
    const proxy = await proxyFor(server);
    const [started, gate] = [deferred<RunningJob>(), deferred()];
    const work = sinon.spy((_data, job) => (started.resolve(job), gate));
    const worker = await startClient(proxy, { work: { client: work } }, { reconnectBaseDelay: 60_000 });
    const first = joined().request('work', null, { job: ticket });
    first.catch(() => {});
    const job = await started;
    const resume = (options = {}, job = ticket) =>
      joined().request('', undefined, { ...options, job: { ...job, resume: true } });
    const dropLink = (whileAway = () => {}) => {
      worker.onDisconnect = whileAway;
      proxy.cut();
      return nextCall(worker, 'onReconnected');
    };
    return { worker, joined, work, job, gate, first, resume, dropLink };
  }

  test('runs on through a lost link, is back within two seconds, and reports to the request that resumes it', async assert => {
    const { worker, joined, work, job, gate, resume, dropLink } = await startKeptJob();
    const retry = nextCall(worker, 'onReconnecting');
    await dropLink();
    assert.true(((await retry)[1] as number) < 2000);
    assert.deepEqual(
      [joined().held, job.signal.aborted],
      [[{ id: 'kept', attempt: 1, running: true, handler: 'work' }], false],
    );

    const result = resume({ onProgress: gate.resolve });
    assert.strictEqual((await failureOf(resume({}, { ...ticket, attempt: 2 }))).code, 'OUTCOME_UNKNOWN');
    job.progress('half');
    assert.deepEqual([await result, work.callCount], ['half', 1]);
  });

  test('repeats its latest progress to the request that resumes it', async assert => {
    const { job, gate, resume, dropLink } = await startKeptJob();
    await dropLink(() => job.progress('while away'));
    gate.resolve();
    const progress: unknown[] = [];
    await resume({ onProgress: value => progress.push(value) });
    assert.deepEqual(progress, ['while away']);
  });

  test('is still delivered by a worker that began to drain while it had no link', async assert => {
    const { worker, gate, resume, dropLink } = await startKeptJob();
    hurry(worker);
    await dropLink(() => void worker.drain());
    gate.resolve('done');
    assert.strictEqual(await resume(), 'done');
  });

  test('holds a failure that came while there was no link', async assert => {
    const { worker, gate, resume, dropLink } = await startKeptJob();
    hurry(worker);
    await dropLink(() => gate.reject(new Error('out of paint')));
    assert.true((await failureOf(resume())).message.includes('out of paint'));
  });

  test('can be collected again when its answer may have died with the server', async assert => {
    const { worker, gate, first, resume, dropLink } = await startKeptJob();
    gate.resolve('done');
    await first;
    hurry(worker);
    await dropLink();
    assert.strictEqual(await resume(), 'done');
  });

  test('is aborted by cancelling the request that resumed it, or by close()', async assert => {
    const cancelled = await startKeptJob();
    hurry(cancelled.worker);
    await cancelled.dropLink();
    await failureOf(cancelled.resume({ timeout: 1 }));
    await whenAborted(cancelled.job.signal);
    assert.strictEqual((await failureOf(cancelled.resume())).code, 'OUTCOME_UNKNOWN');

    const closed = await startKeptJob();
    closed.worker.close();
    assert.true(closed.job.signal.aborted);
  });

  test('is aborted two minutes after the drop, and answered ones are bounded and expire', async assert => {
    const clock = sinon.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    const kept = new KeptJobs(2);
    const requestFor = (id: string) => new RunningJob(undefined, 0, { id, attempt: 1, keep: true });
    const orphan = requestFor('orphan');
    let signal!: AbortSignal;
    void kept.start(orphan, job => whenAborted((signal = job.signal)));
    orphan.abort(new LinkLost('cut'));
    for (const id of 'abcdefg') {
      const request = requestFor(id);
      await kept.start(request, () => id);
      request.onAnswered!();
    }

    clock.tick(KEEP_MS - 1);
    assert.deepEqual(
      [kept.list().map(({ id }) => id), signal.aborted],
      [['orphan', 'g', 'f', 'e', 'd'], false],
    );
    clock.tick(1);
    assert.deepEqual([kept.size, signal.aborted, clock.countTimers()], [0, true, 0]);
    clock.restore();
  });
});

module('a handler that runs in threads', hooks => {
  hooks.afterEach(closeAll);

  const files = {
    'socket-handlers/heavy.ts': `import { isMainThread } from 'node:worker_threads';
      import { Handler, type Job } from '@stonyx/sockets';
      import { z } from 'zod';
      export default class Heavy extends Handler {
        static threads = true;
        static schema = z.object({ task: z.string().default('reverse'), bytes: z.any().optional() });
        client({ task, bytes }: { task: string; bytes: Buffer }, job: Job) {
          if (task === 'throw') throw new RangeError('too heavy');
          if (task === 'exit') process.exit(1);
          for (let turn = 0; task === 'spin'; turn++) job.progress(turn);
          for (const step of [1, 2, 3]) job.progress(step);
          return { isMainThread, attempt: job.attempt, text: bytes.reverse().toString() };
        }
      }`,
  };

  test('gets checked input with its bytes, reports progress, and may fail or exit without harm', async assert => {
    const server = await startServer();
    const worker = await startWorker(server, socketsApp(files));
    assert.strictEqual((await failureOf(server.dispatch('heavy', 'text'))).code, 'INVALID_DATA');
    assert.true((await failureOf(server.dispatch('heavy', { task: 'throw' }))).message.includes('too heavy'));
    assert.strictEqual((await failureOf(server.dispatch('heavy', { task: 'exit' }))).code, 'HANDLER_FAILED');

    const steps: unknown[] = [];
    const result = await server.dispatch(
      'heavy',
      { bytes: Buffer.from('abc') },
      { onProgress: step => steps.push(step) },
    );
    assert.deepEqual([result, steps.at(-1)], [{ isMainThread: false, attempt: 1, text: 'cba' }, 3]);
    assert.strictEqual((await worker.stop()).code, 0);
  });

  test('an endless loop outlasts the heartbeat deadline, and a cancel ends it and frees its slot', async assert => {
    const server = await startServer({}, { heartBeatInterval: 1000 });
    await startWorker(server, socketsApp(files), { SOCKET_CONCURRENCY: '1' });
    const controller = new AbortController();
    let reports = 0;
    const onProgress = () => (++reports === 25 ? controller.abort() : undefined);
    const error = await failureOf(
      server.dispatch('heavy', { task: 'spin' }, { signal: controller.signal, onProgress }),
    );
    assert.strictEqual(error.code, 'CANCELLED');
    assert.propContains(await server.dispatch('heavy', { bytes: Buffer.from('ab') }), { text: 'ba' });
  });
});
