// What BullMQ's own API shows of our jobs, and what holds across servers.
import { randomBytes } from 'node:crypto';
import { Queue } from 'bullmq';
import QUnit from 'qunit';
import { eventually } from '../../../test/support/eventually.ts';
import { startRedis } from '../../../test/support/redis.ts';
import { moduleNeeding } from '../../../test/support/tools.ts';
import { closeAll, closeLater, deferred, failureOf, hurry, startServer } from '../support/peers.ts';
import { startSystem } from './harness.ts';

const { test } = QUnit;
const keep = true;

moduleNeeding('redis-server', 'jobs in BullMQ', hooks => {
  let redis;
  hooks.before(async () => void (redis = await startRedis()));
  hooks.after(() => redis.kill());
  hooks.afterEach(closeAll);

  /** The queue as the manual says to open it. */
  function queueOf({ redisPrefix }, name = 'work') {
    const connection = { host: '127.0.0.1', port: redis.port };
    const queue = new Queue(name, { connection, prefix: `${redisPrefix}:sockets:2:queue` });
    closeLater(() => queue.close());
    return queue;
  }
  const keysOf = ({ redisPrefix }): Promise<string[]> => redis.use(client => client.keys(`${redisPrefix}:*`));

  test("BullMQ tells each job's state, progress and outcome, and shows nothing private", async assert => {
    const { front, shared, addWorker, run } = await startSystem(redis.url);
    const queue = queueOf(shared);
    const states = () => Promise.all(['a', 'b', 'c'].map(id => queue.getJobState(id)));
    await addWorker('secret-worker');
    const dispatch = (id: string) => front.jobs!.dispatch('work', 'secret', { id, keep, owner: 'secret' });
    const [a, b, c] = [dispatch('a'), failureOf(dispatch('b')), failureOf(dispatch('c'))];
    const first = await run(0);
    await eventually(async () => (await queue.count()) === 2);
    assert.deepEqual(await states(), ['active', 'prioritized', 'prioritized']);

    first.job.progress({ done: 1, total: 4, label: 'secret' });
    await eventually(async () => ((await queue.getJob('a'))!.progress as { progress }).progress === 25);
    await front.jobs!.cancel('c', 'work');
    first.finish('secret');
    await run(1);
    await front.jobs!.cancel('b', 'work');
    assert.deepEqual([await a, (await b).code, (await c).code], ['secret', 'CANCELLED', 'CANCELLED']);
    assert.deepEqual(await states(), ['completed', 'failed', 'unknown']);
    assert.propContains(await queue.getJobCounts(), { active: 0, prioritized: 0, completed: 1, failed: 1 });
    assert.true((await queue.getJob('b'))!.failedReason.startsWith('CANCELLED '));
    assert.equal((await failureOf(front.jobs!.follow('c', 'work'))).code, 'CANCELLED');

    await redis.use(async client => {
      await client.config('SET', 'rdbcompression', 'no');
      const keys = await keysOf(shared);
      const dumps = await Promise.all(keys.map(key => client.dumpBuffer(key)));
      assert.false([...keys, ...dumps].some(bytes => bytes?.includes('secret')));
      for (const key of keys.filter(each => !each.includes(':queue')))
        assert.true((await client.pttl(key)) > 0, key);
    });
    const { data, returnvalue } = (await queue.getJob('a'))!;
    assert.equal(data.version, 2);
    assert.false([data.terms, data.data, returnvalue].some(text => atob(text).includes('secret')));
  });

  test('a lost attempt is a retry in BullMQ, and a retry from its tools cannot add an attempt', async assert => {
    const { front, shared, addWorker, run, runs } = await startSystem(redis.url);
    const queue = queueOf(shared);
    await addWorker('a', { concurrency: 3 });
    const options = { id: 'slow', keep, attempts: 2, attemptTimeout: 300 };
    const result = failureOf(front.jobs!.dispatch('work', 0, options));
    await run(1);
    assert.equal((await result).code, 'TIMEOUT');
    const job = (await queue.getJob('slow'))!;
    assert.propContains(job, { attemptsStarted: 2, attemptsMade: 2 });
    assert.deepEqual(
      (await queue.getJobLogs('slow')).logs.map(line => line.replace(/ \S+$/, '')),
      ['1 Attempt 1 started.', '2 Attempt 1 was lost.', '3 Attempt 2 started.', '4 It failed with TIMEOUT.'],
    );

    await job.retry();
    await eventually(async () => (await queue.getJob('slow'))!.attemptsMade === 3);
    assert.deepEqual([await job.getState(), runs.length], ['failed', 2]);
  });

  test("a job whose handler failed is not started again by BullMQ's retry", async assert => {
    const { front, shared, addWorker } = await startSystem(redis.url);
    const queue = queueOf(shared, 'fail');
    await addWorker('a');
    await failureOf(front.jobs!.dispatch('fail', 0, { id: 'once', keep }));
    await (await queue.getJob('once'))!.retry();
    await eventually(async () => (await queue.getJob('once'))!.attemptsMade === 2);
    assert.equal((await queue.getJobLogs('once')).logs.filter(line => line.includes(' started. ')).length, 1);
  });

  test("queued jobs outlast the drain of their worker's server", async assert => {
    const { front, back, addWorker, enqueue, run } = await startSystem(redis.url, { workerGrace: 1000 });
    const { client, proxy } = await addWorker('a');
    const running = front.dispatch('work', 1, { keep });
    const { finish } = await run(0);
    const [queued, marker] = [await enqueue(2, { keep }), await enqueue(3, { timeout: 2500 })];
    const drained = back.drain();
    assert.equal((await failureOf(marker.result)).code, 'TIMEOUT');
    finish();
    await Promise.all([running, drained]);
    proxy.target = front.port!;
    hurry(client);
    await back.close();
    (await run(1)).finish('ran');
    assert.equal(await queued.result, 'ran');
  });

  test('a queue that is paused in BullMQ holds its jobs, and a job that is removed there ends', async assert => {
    const { front, shared, addWorker, run, runs } = await startSystem(redis.url);
    const queue = queueOf(shared);
    await addWorker('a');
    await queue.pause();
    const held = front.dispatch('work', 'held');
    const removed = failureOf(front.jobs!.dispatch('work', 'removed', { id: 'removed', keep }));
    await eventually(async () => (await queue.count()) === 2);
    await queue.remove('removed');
    assert.deepEqual([(await removed).code, runs.length], ['OUTCOME_UNKNOWN', 0]);
    await queue.resume();
    (await run(0)).finish('ran');
    assert.equal(await held, 'ran');
  });

  test('queues that fall idle leave no keys, and work again afterwards', async assert => {
    const { front, shared, addWorker, enqueue, run } = await startSystem(redis.url);
    await addWorker('a', { labels: { gpu: true } });
    const large = randomBytes(600_000);
    assert.deepEqual(
      await front.dispatch('echo', large.toString('hex'), { where: { gpu: true }, owner: 'x' }),
      large.toString('hex'),
    );
    await failureOf(front.dispatch('fail'));
    const controller = new AbortController();
    const running = failureOf(front.dispatch('work', large, { signal: controller.signal }));
    const { finish } = await run(0);
    const waiting = failureOf((await enqueue(large, { signal: controller.signal, owner: 'x' })).result);
    controller.abort();
    await Promise.all([running, waiting]);
    await eventually(async () => !(await keysOf(shared)).some(key => key.endsWith(':prioritized')));
    finish();

    const isLasting = (key: string) => /:(server|known-workers)\b/.test(key);
    await eventually(async () => (await keysOf(shared)).every(isLasting));
    assert.equal(await front.dispatch('echo', 1, { where: { gpu: true } }), 1);
  });

  test('jobs that follow one another do not each wait for a survey of their queue', async assert => {
    const { front, addWorker } = await startSystem(redis.url);
    await addWorker('a', { concurrency: 4 });
    await redis.use(client => client.config('RESETSTAT'));
    for (let index = 0; index < 20; index++) await front.dispatch('echo', index);
    const stats = await redis.use(client => client.info('commandstats'));
    // A survey of a queue that has no jobs lists it with this command.
    const surveys = Number(/hsetnx:calls=(\d+)/.exec(stats)?.[1]);
    assert.true(surveys < 10, `${surveys} surveys`);
  });

  test('limits, turns and places in the queue are shared by all servers', async assert => {
    const settings = { maxQueuedJobs: 3, maxJobsPerOwner: 2 };
    const { front, back, addWorker, enqueue, run, runs } = await startSystem(redis.url, settings);
    await addWorker('a');
    const jobs = [front.dispatch('work', 'a1', { owner: 'a' })];
    await run(0);
    jobs.push((await enqueue('a2', { owner: 'a' })).result);
    assert.equal((await failureOf(back.dispatch('work', 'a3', { owner: 'a' }))).code, 'TOO_MANY_JOBS');
    for (const [index, owner] of ['b', 'c'].entries()) {
      const position = deferred();
      jobs.push(back.dispatch('work', `${owner}1`, { owner, onQueued: position.resolve }));
      assert.equal(await position, index + 1);
    }
    assert.equal((await failureOf(front.dispatch('work'))).code, 'QUEUE_FULL');
    for (let index = 0; index < 4; index++) (await run(index)).finish();
    await Promise.all(jobs);
    assert.deepEqual(
      runs.map(each => each.data),
      ['a1', 'b1', 'c1', 'a2'],
    );
  });

  test("a worker that is busy with one handler leaves another handler's job to a free server", async assert => {
    const { front, shared, addWorker, run } = await startSystem(redis.url);
    await addWorker('busy', {}, front);
    void front.dispatch('work').catch(() => {});
    await run(0);
    const waiting = Promise.all([1, 2, 3].map(() => front.dispatch('name')));
    await eventually(async () => (await queueOf(shared, 'name').getJobCounts()).prioritized === 3);
    await addWorker('free');
    assert.deepEqual(await waiting, ['free', 'free', 'free']);
  });

  test('a job that ends with no server to follow it stops counting against its owner', async assert => {
    const { front, back, shared, addWorker, run } = await startSystem(redis.url, { maxJobsPerOwner: 1 });
    await addWorker('a');
    const handedOver = failureOf(front.jobs!.dispatch('work', 0, { id: 'left', keep, owner: 'x' }));
    const { finish } = await run(0);
    await Promise.all([front.close(), handedOver]);
    assert.equal((await failureOf(back.dispatch('echo', 0, { owner: 'x' }))).code, 'TOO_MANY_JOBS');
    finish();
    await eventually(async () => !(await keysOf(shared)).some(key => key.includes(':owner:')));
    assert.equal(await back.dispatch('echo', 1, { owner: 'x' }), 1);
  });

  test('apps with one prefix on two databases stay apart', async assert => {
    const one = await startSystem(`${redis.url}/1`);
    const other = await startServer({}, { ...one.shared, redisUrl: `${redis.url}/2` });
    await one.addWorker('a');
    assert.deepEqual(await other.workers(), []);
    other.broadcast('work', 'from the other app');
    await other.workers();
    one.front.broadcast('work', 'from its own');
    assert.equal((await one.run(0)).data, 'from its own');
  });
});
