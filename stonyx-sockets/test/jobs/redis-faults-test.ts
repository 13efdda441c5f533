import QUnit from 'qunit';
import { eventually } from '../../../test/support/eventually.ts';
import { freePort } from '../../../test/support/processes.ts';
import { startRedis } from '../../../test/support/redis.ts';
import { moduleNeeding } from '../../../test/support/tools.ts';
import { authFile, serve, socketsApp } from '../support/apps.ts';
import {
  authKey,
  closeAll,
  closeLater,
  deferred,
  failureOf,
  startServer,
  whenAborted,
} from '../support/peers.ts';
import { startSystem } from './harness.ts';

const { test } = QUnit;

moduleNeeding('redis-server', 'jobs when Redis or a server fails', hooks => {
  let redis;
  hooks.beforeEach(async () => {
    redis = await startRedis({ appendOnly: true });
    closeLater(() => redis.kill());
  });
  hooks.afterEach(closeAll);

  const jobKeys = () =>
    redis.use(async client =>
      (await client.keys('*')).filter(key =>
        /:(extra|owner):|:queue:[^:]+:(?!(meta|id|events|marker|pc|stalled|stalled-check)$)/.test(key),
      ),
    );
  const startDoomedServer = shared =>
    serve(socketsApp(authFile), {
      SOCKET_REDIS_URL: shared.redisUrl,
      SOCKET_REDIS_PREFIX: shared.redisPrefix,
    });

  test('a Redis that is not there stops the start, and its password is not shown', async assert => {
    const { code, message } = await failureOf(
      startServer({}, { redisUrl: `redis://me:swordfish@127.0.0.1:${await freePort()}` }),
    );
    assert.equal(code, 'REDIS_UNAVAILABLE');
    assert.true(message.includes('SOCKET_REDIS_URL') && !message.includes('swordfish'), message);
  });

  test('a server with another key is ignored, and one that still accepts the old key is not', async assert => {
    const { front, shared, addWorker } = await startSystem(redis.url);
    await addWorker('a');
    const stranger = await startServer({}, { ...shared, authKey: 'another key entirely' });
    assert.deepEqual(await stranger.workers(), []);
    assert.ok(await front.log.line(/Another server on this Redis is ignored[^]*another key/));
    const rotated = await startServer(
      {},
      { ...shared, authKey: 'the new key, at last', previousAuthKeys: [authKey] },
    );
    assert.equal((await rotated.workers()).length, 1);
  });

  test('through an outage longer than every lease, jobs end once and work resumes unaided', async assert => {
    const { front, back, addWorker, enqueue, run, runs, idle } = await startSystem(redis.url);
    await addWorker('a');
    const running = front.dispatch('work', 'running');
    await run(0);
    const waiting = await enqueue('waiting');
    // Its timeout marks the passing of the leases, and must fire although Redis is away.
    const marker = failureOf((await enqueue('marker', { timeout: 8000 })).result);
    await redis.kill();
    await eventually(() => !front.jobs!.isReady && !back.jobs!.isReady);
    assert.equal((await failureOf(front.dispatch('echo'))).code, 'NOT_SENT');
    runs[0].finish('first');
    assert.equal((await marker).code, 'TIMEOUT');

    await redis.start();
    assert.equal(await running, 'first');
    (await run(1)).finish('second');
    assert.equal(await waiting.result, 'second');
    await eventually(() => front.jobs!.isReady && back.jobs!.isReady);
    assert.equal(await front.dispatch('name'), 'a');
    assert.deepEqual(
      runs.map(each => each.data),
      ['running', 'waiting'],
    );
    assert.equal(front.log.lines.filter(line => line.includes('Redis is down')).length, 1);
    await idle();
    await eventually(async () => (await jobKeys()).length === 0);
  });

  test('a Redis that hangs refuses jobs instead of holding them', async assert => {
    const { front, addWorker, runs } = await startSystem(redis.url);
    await addWorker('a');
    await front.dispatch('echo');
    // In the turn in which a result arrives, that result still counts as a sign that Redis answers.
    await new Promise(setImmediate);
    redis.freeze(true);
    assert.equal((await failureOf(front.dispatch('work'))).code, 'NOT_SENT');
    redis.freeze(false);
    await eventually(() => front.dispatch('echo', true).catch(() => false));
    await eventually(async () => (await jobKeys()).length === 0);
    assert.equal(runs.length, 0);
  });

  test('a Redis that comes back empty fails the jobs that it lost, and takes new ones', async assert => {
    const { front, addWorker, run } = await startSystem(redis.url);
    await addWorker('a');
    const result = failureOf(front.dispatch('work'));
    const { job, finish } = await run(0);
    await redis.use(client => client.flushall());
    assert.equal((await result).code, 'OUTCOME_UNKNOWN');
    await whenAborted(job.signal);
    finish();
    assert.true(await eventually(() => front.dispatch('echo', true).catch(() => false)));
  });

  test('a server closes while Redis is away', async assert => {
    const { front, back, addWorker, run } = await startSystem(redis.url);
    await addWorker('a');
    const result = failureOf(front.dispatch('work'));
    await run(0);
    await redis.kill();
    await Promise.all([front.close(), back.close()]);
    assert.equal((await result).code, 'OUTCOME_UNKNOWN');
  });

  test("when a worker's server is killed, only a retry-safe job runs again", async assert => {
    const { front, shared, addWorker, run, runs, idle } = await startSystem(redis.url);
    const doomed = await startDoomedServer(shared);
    await addWorker('a', { concurrency: 2 }, doomed as never);
    const once = failureOf(front.dispatch('work', 'once'));
    const twice = front.dispatch('work', 'twice', { attempts: 2 });
    await run(1);
    await doomed.stop('SIGKILL');
    await addWorker('b');
    const again = await run(2);
    again.finish('ok');
    assert.deepEqual(
      [(await once).code, await twice, again.data, again.job.attempt],
      ['OUTCOME_UNKNOWN', 'ok', 'twice', 2],
    );
    await idle();
    assert.equal(runs.length, 3);
  });

  test('a kept job survives the death of its server, with no second start', async assert => {
    const { front, back, shared, addWorker, run, runs } = await startSystem(redis.url);
    const doomed = await startDoomedServer(shared);
    const { proxy } = await addWorker('a', {}, doomed as never);
    const progressed = deferred();
    const result = front.jobs!.dispatch('work', 0, {
      id: 'kept',
      keep: true,
      onProgress: progressed.resolve,
    });
    const { job, finish } = await run(0);
    proxy.target = back.port!;
    await doomed.stop('SIGKILL');
    await eventually(() => back.jobs!.counts().tracked > 0);
    job.progress('still here');
    assert.equal(await progressed, 'still here');
    finish('survived');
    assert.deepEqual([await result, runs.length], ['survived', 1]);
    await front.jobs!.forget('kept');
    assert.deepEqual(await jobKeys(), []);
  });

  test('another server can follow, cancel and forget kept jobs', async assert => {
    const { front, back, addWorker, run } = await startSystem(redis.url);
    await addWorker('a', { concurrency: 2 });
    const handedOver = ['x', 'y'].map(id => failureOf(front.jobs!.dispatch('work', id, { id, keep: true })));
    const runs = Object.fromEntries([await run(0), await run(1)].map(each => [each.data, each]));
    await front.close();
    assert.deepEqual(
      (await Promise.all(handedOver)).map(error => error.code),
      ['HANDED_OVER', 'HANDED_OVER'],
    );

    runs.x.finish('ended unwatched');
    assert.equal(await back.jobs!.follow('x', 'work'), 'ended unwatched');
    const followed = failureOf(back.jobs!.follow('y', 'work'));
    assert.deepEqual(
      [await back.jobs!.cancel('y', 'work'), await back.jobs!.cancel('x', 'work')],
      [true, false],
    );
    assert.equal((await followed).code, 'CANCELLED');
    await whenAborted(runs.y.job.signal);
    assert.equal((await failureOf(back.jobs!.follow('never', 'work'))).code, 'NOT_SENT');
  });
});
