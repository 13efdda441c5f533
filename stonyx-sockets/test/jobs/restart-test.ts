// Stored jobs and known workers across the end of the server's process.
import { setTimeout as delay } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import QUnit from 'qunit';
import sinon from 'sinon';
import { eventually } from '../../../test/support/eventually.ts';
import { tempFolder } from '../../../test/support/folders.ts';
import { startProcess } from '../../../test/support/processes.ts';
import { startRedis } from '../../../test/support/redis.ts';
import { moduleNeeding } from '../../../test/support/tools.ts';
import { RETENTION_MS } from '../../src/jobs/job-record.ts';
import { JobStore } from '../../src/jobs/job-store.ts';
import { valueCodec } from '../../src/protocol/frames.ts';
import { authFile, socketsApp } from '../support/apps.ts';
import {
  authKey,
  closeAll,
  closeLater,
  deferred,
  failureOf,
  hurry,
  nextCall,
  proxyFor,
  startClient,
  startServer,
  whenAborted,
} from '../support/peers.ts';
import { giveStore, manualHandler, startSystem } from './harness.ts';

const { module, test } = QUnit;
const codeOf = async (promise: Promise<unknown>) => (await failureOf(promise)).code;

/** A server with a store. It dispatches what each line of its input says, and prints what becomes of it. */
const SERVER = `
  import { createInterface } from 'node:readline';
  import { openStore } from '@stonyx/internal/store';
  import { SocketServer } from '@stonyx/sockets';
  import { serverJobs } from '@stonyx/sockets/internal';
  await new SocketServer().init();
  const store = await openStore({ folder: process.argv[2], secrets: [process.env.SOCKET_AUTH_KEY], log: console });
  await serverJobs().useStore(store);
  console.log('port', SocketServer.instance.port, 'ready');
  for await (const line of createInterface(process.stdin)) {
    const [name, id, options] = JSON.parse(line);
    const job = serverJobs().dispatch(name, { id, bytes: Buffer.from([1]) }, { id: options.isAnonymous ? undefined : id, keep: true, ...options });
    job.then(() => console.log(id, 'ended'), error => console.log(id, 'ended', error.code));
    await store.section('test').put('flush', Buffer.alloc(0));
    console.log(id, 'accepted');
  }`;

/** Starts that server in a process of its own, with one worker in this one. */
async function startDoomed(workerSettings = {}) {
  const folder = tempFolder();
  const server = startProcess(process.execPath, ['server.js', folder], {
    cwd: socketsApp({ ...authFile, 'server.js': SERVER }),
    env: { SOCKET_AUTH_KEY: authKey, SOCKET_PORT: '0', SOCKET_HOST: '127.0.0.1' },
  });
  closeLater(() => server.stop('SIGKILL'));
  const proxy = await proxyFor({ port: Number((await server.waitFor(/port (\d+) ready/))[1]) });
  const manual = manualHandler();
  const client = await startClient(proxy, manual.handlersFor('a'), {
    name: 'a',
    concurrency: 2,
    ...workerSettings,
  });

  async function dispatch(name: string, id: string, options = {}) {
    server.child.stdin.write(`${JSON.stringify([name, id, options])}\n`);
    await server.waitFor(new RegExp(`${id} accepted`));
  }
  /** Kills the server, and starts the next one. The worker reaches it after `letWorkerIn`. */
  async function restart(settings = {}) {
    proxy.refuse();
    await server.stop('SIGKILL');
    const next = await startServer({}, settings);
    proxy.target = next.port!;
    return next;
  }
  function letWorkerIn() {
    proxy.refuse(false);
    return nextCall(hurry(client), 'onReconnected');
  }
  return { server, folder, proxy, client, dispatch, restart, letWorkerIn, ...manual };
}

module('jobs in the embedded store, across a restart', hooks => {
  hooks.afterEach(() => sinon.restore());
  hooks.afterEach(closeAll);

  test.each('jobs in every state survive kill -9', ['store first', 'worker first'], async (assert, order) => {
    const { server, folder, dispatch, restart, letWorkerIn, run, runs, handlersFor } = await startDoomed();
    await dispatch('echo', 'finished');
    await dispatch('fail', 'failed');
    await server.waitFor(/finished ended[^]*failed ended/);
    for (const id of ['ends-meanwhile', 'still-running', 'queued-1', 'queued-2']) await dispatch('work', id);
    await dispatch('name', 'held', { where: { name: 'attic' }, waitForWorker: 600_000 });
    await run(1);

    const next = await restart();
    const jobs = next.jobs!;
    runs[0].finish('ended meanwhile');
    if (order === 'worker first') await letWorkerIn();
    assert.false(jobs.isDurable);
    await giveStore(next, folder);
    assert.true(jobs.isDurable);
    if (order === 'store first') await letWorkerIn();

    const echoed = await jobs.follow('finished', 'echo');
    assert.true(isDeepStrictEqual(echoed, { id: 'finished', bytes: Buffer.from([1]) }));
    assert.true(/out of tea/.test((await failureOf(jobs.follow('failed', 'fail'))).message));
    assert.equal(await jobs.follow('ends-meanwhile', 'work'), 'ended meanwhile');
    for (const index of [1, 2, 3]) await run(index).then(({ data, finish }) => finish(data.id));
    for (const id of ['still-running', 'queued-1', 'queued-2'])
      assert.equal(await jobs.follow(id, 'work'), id);
    assert.deepEqual(
      runs.map(({ job }) => `${job.id} ${job.attempt}`),
      ['ends-meanwhile 1', 'still-running 1', 'queued-1 1', 'queued-2 1'],
    );

    const waiting = deferred();
    const held = jobs.follow('held', 'name', { onWaiting: waiting.resolve });
    await waiting;
    await startClient(next, handlersFor('attic'), { name: 'attic' });
    assert.equal(await held, 'attic');
    await jobs.forget('finished');
    assert.equal(await codeOf(jobs.follow('finished', 'echo')), 'NOT_SENT');
  });

  test('an attempt that died with its worker still counts', async assert => {
    const { folder, client, dispatch, restart, run, runs, handlersFor } = await startDoomed();
    await dispatch('work', 'once');
    await dispatch('work', 'twice', { attempts: 2 });
    await run(1);
    const next = await restart({ workerGrace: 300 });
    client.close();
    await startClient(next, handlersFor('a'), { name: 'a' });
    await giveStore(next, folder);
    (await run(2)).finish('second attempt');
    assert.equal(await next.jobs!.follow('twice', 'work'), 'second attempt');
    assert.equal(await codeOf(next.jobs!.follow('once', 'work')), 'OUTCOME_UNKNOWN');
    assert.deepEqual([runs.length, runs[2].job.attempt], [3, 2]);
  });

  test('an attempt that was counted but never arrived runs once', async assert => {
    const { folder, proxy, dispatch, restart, letWorkerIn } = await startDoomed();
    await dispatch('echo', 'warm');
    proxy.tamper('down', () => []);
    await dispatch('name', 'lost');
    const next = await restart();
    proxy.tamper('down');
    await giveStore(next, folder);
    await letWorkerIn();
    assert.equal(await next.jobs!.follow('lost', 'name'), 'a');
  });

  test('the grace starts with the new server, and new jobs wait for the workers that were online', async assert => {
    const { server, folder, dispatch, restart, letWorkerIn, run } = await startDoomed();
    await dispatch('work', 'running', { attempts: 2 });
    const { finish } = await run(0);
    await server.stop('SIGKILL');
    const next = await restart({ workerGrace: 4000 });
    await delay(4000);
    await giveStore(next, folder);
    assert.propContains((await next.workers({ offline: true }))[0], { name: 'a', online: false });
    assert.equal(await codeOf(next.dispatch('unknown')), 'NO_WORKER');
    const fresh = next.dispatch('name');
    finish('first attempt');
    await letWorkerIn();
    assert.deepEqual([await next.jobs!.follow('running', 'work'), await fresh], ['first attempt', 'a']);
  });

  test('a restored job can be cancelled, and what no record claims is aborted', async assert => {
    const { folder, dispatch, restart, letWorkerIn, run, runs } = await startDoomed();
    await dispatch('work', 'cancelled');
    await dispatch('work', 'not-stored', { isAnonymous: true });
    await run(1);
    const next = await restart();
    const store = await giveStore(next, folder);
    assert.deepEqual(
      [await next.jobs!.cancel('cancelled', 'work'), await next.jobs!.cancel('cancelled', 'work')],
      [true, false],
    );
    await letWorkerIn();
    await Promise.all(runs.map(({ job }) => whenAborted(job.signal)));
    assert.equal(await codeOf(next.jobs!.follow('cancelled', 'work')), 'CANCELLED');

    const jobs = new JobStore(store, { codec: valueCodec, maxMessageBytes: 1000 });
    await jobs.load();
    jobs.expire(Date.now() + RETENTION_MS - 600_000);
    assert.true(jobs.has('cancelled'));
    jobs.expire(Date.now() + RETENTION_MS);
    for (const name of ['sockets-jobs', 'sockets-job-values'])
      assert.deepEqual(await store.section(name).entries(), []);
  });

  test('a worker is not sent a job before the attempt is on disk', async assert => {
    const { front, addWorker, runs, run } = await startSystem(undefined);
    await addWorker('a');
    await giveStore(front);
    const flushed = deferred();
    const journalFor = sinon.stub(JobStore.prototype, 'journalFor').callsFake(function (
      this: JobStore,
      order,
    ) {
      const journal = journalFor.wrappedMethod.call(this, order);
      return { ...journal, save: job => journal.save(job).then(() => flushed) };
    });
    const result = front.jobs!.dispatch('work', 0, { id: 'slow disk', keep: true });
    await front.gather('name');
    await delay(200);
    assert.equal(runs.length, 0);
    flushed.resolve();
    (await run(0)).finish('done');
    assert.equal(await result, 'done');
  });

  test.each(
    'jobs are handed over when something closes',
    ['server', 'store', 'drain'],
    async (assert, what) => {
      const folder = tempFolder();
      const { front, addWorker, run, runs } = await startSystem(undefined, { drainTimeout: 300 });
      const { client, proxy } = await addWorker('a');
      const dispatch = (id: string) => codeOf(front.jobs!.dispatch('work', id, { id, keep: true }));
      // The first is dispatched before there is a store.
      const ends = [dispatch('running')];
      const store = await giveStore(front, folder);
      ends.push(dispatch('queued'));
      const { finish } = await run(0);
      await { server: () => front.close(), store: () => store.close(), drain: () => front.drain() }[what]!();
      assert.deepEqual(await Promise.all(ends), ['HANDED_OVER', 'HANDED_OVER']);
      finish('first');
      if (what === 'store') await front.dispatch('echo');
      await Promise.all([front.close(), store.close()]);

      const next = await startServer();
      await giveStore(next, folder);
      proxy.target = next.port!;
      hurry(client);
      (await run(1)).finish('second');
      const results = await Promise.all(['running', 'queued'].map(id => next.jobs!.follow(id, 'work')));
      assert.deepEqual([results, runs.length], [['first', 'second'], 2]);
    },
  );
});

moduleNeeding('redis-server', 'jobs in Redis, across a restart', hooks => {
  let redis;
  hooks.before(async () => void (redis = await startRedis()));
  hooks.after(() => redis.kill());
  hooks.afterEach(closeAll);

  test('the grace starts with the new server, and jobs wait for known workers and for absent ones', async assert => {
    const { front, back, shared, addWorker, run, runs, handlersFor } = await startSystem(redis.url, {
      workerGrace: 5000,
    });
    const { client, proxy } = await addWorker('a');
    const dispatch = (name, id, options = {}) =>
      codeOf(front.jobs!.dispatch(name, 0, { id, keep: true, ...options }));
    const ends = [
      dispatch('work', 'running'),
      dispatch('name', 'held', { where: { name: 'attic' }, waitForWorker: 600_000, timeout: 4000 }),
    ];
    const { finish } = await run(0);
    await eventually(() => front.jobs!.counts().inFlight === 2);
    proxy.refuse();
    await Promise.all([front.close(), back.close()]);
    assert.deepEqual(await Promise.all(ends), ['HANDED_OVER', 'HANDED_OVER']);
    finish('finished meanwhile');
    await delay(5500);

    const next = await startServer({}, shared);
    const results = [
      next.jobs!.follow('running', 'work'),
      next.jobs!.follow('held', 'name'),
      next.dispatch('name', 0, { where: { name: 'a' } }),
    ];
    // This worker makes the new server look at the running job before its own worker is back.
    await startClient(next, handlersFor('attic'), { name: 'attic' });
    await results[1];
    proxy.target = next.port!;
    hurry(client);
    proxy.refuse(false);
    assert.deepEqual([await Promise.all(results), runs.length], [['finished meanwhile', 'attic', 'a'], 1]);
  });

  test('a new link to another server replaces the old one', async assert => {
    const { front, back, addWorker, run, idle } = await startSystem(redis.url);
    const { client, proxy } = await addWorker('a');
    // Each server hears of the login by itself, and that is not a change to count.
    await Promise.all([front.workers(), back.workers()]);
    const changes: unknown[] = [];
    for (const server of [front, back]) server.jobs!.watchWorkers(change => changes.push(change));
    const result = front.dispatch('work', 0, { keep: true });
    const { job, finish } = await run(0);
    proxy.target = front.port!;
    hurry(client);
    proxy.cutFor('client');
    await eventually(async () => back.clientMap.size === 0 && (await front.workers()).length === 1);
    finish('done');
    assert.deepEqual([await result, job.signal.aborted, changes], ['done', false, []]);
    await idle();
  });
});
