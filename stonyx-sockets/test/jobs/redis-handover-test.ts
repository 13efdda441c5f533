import { Worker } from 'bullmq';
import QUnit from 'qunit';
import sinon from 'sinon';
import { eventually } from '../../../test/support/eventually.ts';
import { startRedis } from '../../../test/support/redis.ts';
import { moduleNeeding } from '../../../test/support/tools.ts';
import { BullStore } from '../../src/bullmq/store.ts';
import { RETENTION_MS } from '../../src/jobs/job-record.ts';
import { SocketError } from '../../src/errors.ts';
import { Link } from '../../src/link/link.ts';
import { authKey, closeAll, deferred, failureOf, hurry, startClient, startServer } from '../support/peers.ts';
import { startSystem } from './harness.ts';

const { test } = QUnit;
/** A job that nobody settles ends with this timeout, and so with the wrong code. */
const timeout = 12_000;

moduleNeeding('redis-server', 'jobs that change hands', hooks => {
  let redis;
  hooks.before(async () => void (redis = await startRedis()));
  hooks.after(() => redis.kill());
  hooks.afterEach(closeAll);
  hooks.afterEach(() => sinon.restore());

  test('a kept job that could not be asked for again is not taken for one that never started', async assert => {
    const { front, addWorker, run, runs } = await startSystem(redis.url, { workerGrace: 1000 });
    const { client, proxy } = await addWorker('a');
    const result = front.jobs!.dispatch('work', 0, { keep: true, timeout }).catch(error => error.code);
    await run(0);
    await addWorker('b');
    const full = new SocketError('NOT_SENT', { problem: 'The send buffer is full.' });
    const send = sinon.stub(Link.prototype, 'send').callThrough();
    const resume = send.withArgs(sinon.match({ job: { resume: true } })).throws(full);
    hurry(client);
    proxy.cut();
    const outcome = await Promise.race([result, run(1).then(() => 'a second start')]);
    assert.deepEqual([outcome, runs.length, resume.called], ['OUTCOME_UNKNOWN', 1, true]);
  });

  test('attemptTimeout also holds for a job that a worker brings back', async assert => {
    const { front, addWorker, run } = await startSystem(redis.url);
    const { client, proxy } = await addWorker('a', { concurrency: 2 });
    const result = front.jobs!.dispatch('work', 0, {
      keep: true,
      attempts: 2,
      attemptTimeout: 1500,
      timeout,
    });
    await run(0);
    hurry(client);
    proxy.cut();
    void run(1).then(({ finish }) => finish('second'));
    assert.equal(await result, 'second');
  });

  test('a result that fits the link but cannot be stored fails its job at once', async assert => {
    const { front, addWorker, run } = await startSystem(redis.url);
    await addWorker('a');
    const result = failureOf(front.dispatch('work', 0, { timeout }));
    (await run(0)).finish(JSON.parse(`${'['.repeat(64)}${']'.repeat(64)}`));
    assert.equal((await result).code, 'TOO_LARGE');
  });

  test('a job that is being taken as its server begins to drain still runs', async assert => {
    const { front, back, addWorker } = await startSystem(redis.url);
    await addWorker('a');
    const draining = deferred();
    const claim = sinon.stub(Worker.prototype, 'getNextJob').callsFake(function (this: Worker, ...args) {
      const claimed = claim.wrappedMethod.apply(this, args);
      draining.resolve(back.drain());
      return claimed;
    });
    assert.equal(await front.dispatch('echo', 'last', { timeout }), 'last');
    await draining;
  });

  test('a job is followed however many queues are in use, since it may have started', async assert => {
    const { front, back, addWorker, run } = await startSystem(redis.url);
    await addWorker('a');
    const kept = front.jobs!.dispatch('work', 0, { id: 'kept', keep: true });
    const { finish } = await run(0);
    const others = Array.from({ length: 256 }, (_, index) =>
      failureOf(back.dispatch(`unserved${index}`, 0, { waitForWorker: timeout })),
    );
    assert.true(/256 different pairs/.test((await Promise.race(others)).message));
    const started = deferred();
    const followed = back.jobs!.follow('kept', 'work', { onStart: started.resolve });
    await started;
    finish('done');
    assert.deepEqual([await followed, await kept], ['done', 'done']);
  });

  test('jobs that nobody comes for are deleted a day after they ended, or after their time ran out', async assert => {
    const { front, addWorker } = await startSystem(redis.url);
    const add = sinon.spy(BullStore.prototype, 'add');
    const { client } = await addWorker('a');
    await front.jobs!.dispatch('echo', 0, { id: 'ended', keep: true });
    client.close();
    await eventually(async () => (await front.workers()).length === 0);
    for (const [id, waitForWorker] of Object.entries({ brief: 60_000, patient: 2 * RETENTION_MS }))
      front.jobs!.dispatch('echo', 0, { id, keep: true, waitForWorker }).catch(() => {});
    const { thisValue: store, firstArg: queue } = add.firstCall;
    await eventually(() => queue.counts.prioritized === 2);
    const leftAfter = async (ms: number) => {
      const clock = sinon.useFakeTimers({ toFake: ['Date'], now: Date.now() + ms });
      await store.expire(queue).finally(() => clock.restore());
      return (await queue.jobs.getJobs()).map(job => job.id).sort();
    };
    assert.deepEqual(await leftAfter(RETENTION_MS - 60_000), ['brief', 'ended', 'patient']);
    assert.deepEqual(await leftAfter(RETENTION_MS + 3_600_000), ['patient']);
  });

  const rotated = { authKey: 'the new key, at last', previousAuthKeys: [authKey] };

  test('a server that lacks the new key leaves its jobs to one that has it', async assert => {
    const { back, shared, addWorker } = await startSystem(redis.url);
    await addWorker('old');
    await back.dispatch('name');
    const renewed = await startServer({}, { ...shared, ...rotated });
    const result = renewed.dispatch('name', 0, { timeout });
    await back.log.line(/Job .* could not be/);
    await startClient(renewed, { name: { client: () => 'new' } });
    assert.equal(await result, 'new');
  });

  test('an outcome that was sealed with an unknown key ends its job at once', async assert => {
    const { front, shared, addWorker, run } = await startSystem(redis.url);
    const { client, proxy } = await addWorker('a');
    const renewed = await startServer({}, { ...shared, ...rotated });
    const result = failureOf(front.jobs!.dispatch('work', 0, { keep: true, timeout }));
    const { finish } = await run(0);
    proxy.target = renewed.port!;
    hurry(client);
    proxy.cut();
    finish('sealed with the new key');
    const { code, message } = await result;
    assert.deepEqual([code, /another key/.test(message)], ['OUTCOME_UNKNOWN', true]);
  });
});
