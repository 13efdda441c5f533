import { setTimeout as delay } from 'node:timers/promises';
import QUnit from 'qunit';
import sinon from 'sinon';
import { eventually } from '../../../test/support/eventually.ts';
import { recordingLogger } from '../../../test/support/recording-logger.ts';
import { KnownWorkers, MAX_OFFLINE_WORKERS, REMEMBER_MS } from '../../src/jobs/known-workers.ts';
import { socketsApp, startWorker } from '../support/apps.ts';
import { closeAll, deferred, failureOf, nextCall, startClient, startServer } from '../support/peers.ts';
import { startSystem } from './harness.ts';
import { declareSurvivalContract } from './survival-contract.ts';

const { module, test } = QUnit;

module('jobs in memory, when things go wrong', hooks => {
  hooks.afterEach(() => sinon.restore());
  hooks.afterEach(closeAll);
  declareSurvivalContract(settings => startSystem(undefined, settings));

  test('a handler that never ends is reported at both ends, and a quiet job keeps its link', async assert => {
    const { front, addWorker, run } = await startSystem(undefined);
    const { client, proxy } = await addWorker('a', { concurrency: 2 });
    const quiet = front.dispatch('work', 0, { keep: true });
    await run(0);
    // The worker's own pings are held up, as they are behind a slow upload.
    proxy.stall('up');
    await failureOf(front.dispatch('work', 1, { timeout: 500 }));
    await client.log.line(/^warn: Handler "work" is still running 10 s after.*job\.signal/);
    await front.log.line(/^warn: a has not ended job .* slot stays taken/);
    proxy.flow();
    (await run(0)).finish('done');
    assert.deepEqual([await quiet, proxy.connections], ['done', 1]);
  });

  test('a worker that falls asleep just as a job is sent does not start it late', async assert => {
    const server = await startServer();
    const cwd = socketsApp({
      'socket-handlers/say.js': `const said = []; export default class { client(word) { said.push(word); return said; } }`,
    });
    const worker = await startWorker(server, cwd);
    await server.dispatch('say', 'awake');
    worker.child.kill('SIGSTOP');
    const late = [false, true].map(keep =>
      failureOf(server.dispatch('say', 'late', { keep, timeout: 2000 })),
    );
    const patient = server.dispatch('say', 'patient');
    assert.deepEqual(
      (await Promise.all(late)).map(error => error.code),
      ['TIMEOUT', 'TIMEOUT'],
    );
    worker.child.kill('SIGCONT');
    assert.deepEqual(await patient, ['awake', 'patient']);
  });

  test('a worker aborts a kept job at its deadline when no server does', async assert => {
    const { front, addWorker, run } = await startSystem(undefined);
    const { kill } = await addWorker('a');
    const result = failureOf(front.dispatch('work', 0, { keep: true, timeout: 1000 }));
    const { job } = await run(0);
    kill();
    assert.equal((await result).code, 'TIMEOUT');
    await eventually(() => job.signal.aborted);
  });

  test('a kept job outlasts a silent outage of several graces, and its caller hears of both ends of it', async assert => {
    const { front, addWorker, run } = await startSystem(undefined, {
      workerGrace: 500,
      heartBeatInterval: 2000,
    });
    const { proxy } = await addWorker('a');
    const [waiting, news] = [deferred(), [] as string[]];
    const result = front.dispatch('work', 0, {
      keep: true,
      onStart: ({ attempt }) => news.push(`attempt ${attempt}`),
      onWaiting: () => waiting.resolve(news.push('waiting')),
    });
    const { finish } = await run(0);
    proxy.stall('both');
    await waiting;
    await delay(1000);
    finish('done');
    proxy.cut();
    proxy.flow();
    assert.deepEqual([await result, news], ['done', ['attempt 1', 'waiting', 'attempt 1']]);
  });

  test('a worker lets go of a result once the server has it', async assert => {
    const server = await startServer();
    const client = await startClient(server, { echo: { client: data => data } }, { drainTimeout: 600_000 });
    assert.equal(await server.dispatch('echo', 1, { keep: true }), 1);
    await client.drain();
  });

  test('a kept job is aborted when its server closes with nowhere to store it', async assert => {
    const { front, addWorker, run } = await startSystem(undefined);
    await addWorker('a');
    const result = failureOf(front.jobs!.dispatch('work', 0, { id: 'kept', keep: true }));
    const { job } = await run(0);
    await front.close();
    assert.equal((await result).code, 'OUTCOME_UNKNOWN');
    await eventually(() => job.signal.aborted);
  });

  test.each(
    'after a long outage a worker is back within seconds, unless the app set its own backoff',
    { default: [{}, true], 'its own': [{ reconnectMaxDelay: 50_000 }, false] } as Record<
      string,
      [object, boolean]
    >,
    async (assert, [settings, isSoon]) => {
      const server = await startServer();
      const client = await startClient(server, { echo: { client: data => data } }, settings);
      client.onDisconnect = () => (client.reconnectCount = 20);
      sinon.stub(client, 'getReconnectDelay').returns(33_000);
      const retry = nextCall(client, 'onReconnecting');
      await server.close();
      assert.equal(((await retry)[1] as number) < 4000, isSoon);
    },
  );

  test('a job with waitForWorker outlasts its timeout when the worker leaves before it starts', async assert => {
    const { front, addWorker, enqueue, run } = await startSystem(undefined, { workerGrace: 0 });
    const { kill } = await addWorker('a');
    front.dispatch('work').catch(() => {});
    await run(0);
    const waiting = deferred();
    const { result } = await enqueue(0, { waitForWorker: 60_000, timeout: 2000, onWaiting: waiting.resolve });
    kill();
    await waiting;
    await delay(2000);
    await addWorker('b');
    (await run(1)).finish('done');
    assert.equal(await result, 'done');
  });
});

test('only the offline workers that were seen last are remembered, and not for ever', assert => {
  const known = new KnownWorkers(0, recordingLogger());
  const visit = (name: string, lastSeen: number) => {
    known.seen({ name, labels: {}, handlers: [], concurrency: 1 });
    known.left(name, lastSeen);
  };
  visit('ancient', Date.now() - REMEMBER_MS);
  assert.deepEqual(known.list([]), []);
  for (let index = 0; index <= MAX_OFFLINE_WORKERS; index++) visit(`w${index}`, Date.now() - 1000 + index);
  assert.deepEqual([known.list([]).length, known.list([])[0].name], [MAX_OFFLINE_WORKERS, 'w1']);
});
