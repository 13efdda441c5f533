// Jobs when the line to Redis is slow, or breaks at the worst moment.
import { randomBytes } from 'node:crypto';
import QUnit from 'qunit';
import { eventually } from '../../../test/support/eventually.ts';
import { startRedis } from '../../../test/support/redis.ts';
import { moduleNeeding } from '../../../test/support/tools.ts';
import { closeAll, closeLater, deferred, failureOf, hurry, startServer } from '../support/peers.ts';
import { startRedisLine } from '../support/redis-line.ts';
import { startSystem } from './harness.ts';

const { test } = QUnit;
const keep = true;

moduleNeeding('redis-server', 'jobs on a bad line to Redis', hooks => {
  let redis;
  let line;
  hooks.before(async () => void (redis = await startRedis()));
  hooks.after(() => redis.kill());
  hooks.beforeEach(async () => {
    line = await startRedisLine(redis.port);
    closeLater(line.close);
  });
  hooks.afterEach(closeAll);

  test('8 MB arrive at 10 Mbit/s, while other jobs pass', async assert => {
    const { back, addWorker, run } = await startSystem(line.url);
    await addWorker('a', { concurrency: 2 });
    line.throttle(1_250_000);
    const bytes = randomBytes(8_000_000);
    let hasArrived = false;
    const large = back.dispatch('work', 0, { keep }).finally(() => (hasArrived = true));
    (await run(0)).finish(bytes);
    let passed = 0;
    while (!hasArrived) passed = await back.dispatch('echo', passed + 1);
    assert.true(bytes.equals(await large) && passed > 1);
    assert.deepEqual(
      back.log.lines.filter(text => /Redis is down/.test(text)),
      [],
    );
  });

  test('a value that cannot arrive in time fails its job alone, and is sent no further', async assert => {
    const { back, addWorker, run, idle } = await startSystem(line.url);
    await addWorker('a', { concurrency: 2 });
    line.throttle(500_000);
    const late = failureOf(back.dispatch('work', 0, { timeout: 1000 }));
    (await run(0)).finish(randomBytes(15_000_000));
    const lateData = failureOf(back.dispatch('work', randomBytes(15_000_000), { timeout: 1000 }));
    assert.deepEqual([(await late).code, (await lateData).code], ['TIMEOUT', 'TIMEOUT']);
    assert.equal(await back.dispatch('echo', 1), 1);
    await idle();
    await eventually(async () => (await redis.use(client => client.keys('*:extra:*'))).length === 0);
  });

  const steps = { added: /"terms"/, started: /Attempt 1 started/, completed: /returnvalue/ };
  const cuts = Object.entries(steps).flatMap(([step, pattern]) =>
    [true, false].map(isExecuted => [
      `${isExecuted ? 'after' : 'before'} it is ${step}`,
      { pattern, isExecuted },
    ]),
  );
  test.each(
    'a job runs once and is answered if the line is cut',
    Object.fromEntries(cuts),
    async (assert, { pattern, isExecuted }) => {
      const { front, addWorker, run, runs } = await startSystem(line.url);
      await addWorker('a', { concurrency: 2 });
      // Redis learns BullMQ's scripts first, since their text would spring the trap.
      await front.dispatch('echo');
      const cut = line.cutAt(pattern, { isExecuted });
      void run(0).then(({ finish }) => finish('done'));
      const [result] = await Promise.all([front.dispatch('work', 0, { keep }), cut]);
      assert.deepEqual([result, runs.length], ['done', 1]);
    },
  );

  test('a server that was cut off past its locks does not start a job that another has run', async assert => {
    const { front, shared, addWorker, run, runs } = await startSystem(redis.url);
    const remote = await startServer({}, { ...shared, redisUrl: line.url });
    await addWorker('far', {}, remote);
    const cut = line.cutAt(/Attempt 1 started/, { isExecuted: false });
    const result = front.dispatch('work', 0, { keep });
    await cut;
    line.setDown(true);
    await addWorker('near');
    const { worker, finish } = await run(0);
    line.setDown(false);
    await eventually(() => remote.jobs!.isReady && remote.jobs!.counts().tracked === 0);
    finish('once');
    assert.deepEqual([await result, worker, runs.length], ['once', 'near', 1]);
    assert.equal(await remote.dispatch('name', 0, { where: { name: 'far' } }), 'far');
  });

  test('a job that was lost on its way starts when its worker comes to another server', async assert => {
    const { front, addWorker, run, runs } = await startSystem(redis.url);
    const { client, proxy } = await addWorker('a');
    hurry(client);
    proxy.tamper('down', () => []);
    const started = deferred();
    const result = front.dispatch('work', 'x', { keep, onStart: started.resolve });
    await started;
    proxy.target = front.port!;
    proxy.cut();
    proxy.tamper('down');
    (await run(0)).finish('done');
    assert.deepEqual([await result, runs.length, runs[0].data, runs[0].job.attempt], ['done', 1, 'x', 1]);
  });

  test('a queued job that is cancelled in an outage does not start after it', async assert => {
    const { front, addWorker, enqueue, run, runs } = await startSystem(line.url);
    await addWorker('a');
    const [running, controller] = [front.dispatch('work', 1), new AbortController()];
    const { finish } = await run(0);
    const queued = failureOf((await enqueue(2, { signal: controller.signal })).result);
    line.setDown(true);
    await eventually(() => !front.jobs!.isReady);
    finish();
    controller.abort();
    assert.equal((await queued).code, 'CANCELLED');
    line.setDown(false);
    await running;
    assert.true(await eventually(() => front.dispatch('echo', true).catch(() => false)));
    assert.equal(runs.length, 1);
  });

  test("a queued job never starts once its cancel's first command is in Redis, even if no other follows", async assert => {
    const { back, shared, addWorker, run, runs } = await startSystem(redis.url);
    await addWorker('a');
    const remote = await startServer({}, { ...shared, redisUrl: `${line.url}?connectionName=remote` });
    const running = back.dispatch('work', 1, { keep });
    const { finish } = await run(0);
    const [queued, controller] = [deferred(), new AbortController()];
    const options = { id: 'unwanted', keep, signal: controller.signal, onQueued: queued.resolve };
    const cancelled = failureOf(remote.jobs!.dispatch('work', 2, options));
    await queued;
    await eventually(() => remote.jobs!.isReady);

    const cut = line.cutAt(/unwanted/, { isExecuted: true });
    controller.abort();
    await cut;
    line.setDown(true);
    assert.equal((await cancelled).code, 'CANCELLED');
    // Redis has run all that a connection sent by the time that it drops it.
    await eventually(() => redis.use(async client => !(await client.client('LIST')).includes('name=remote')));
    finish();
    await running;
    const ending = await Promise.race([failureOf(back.jobs!.follow('unwanted', 'work')), run(1)]);
    assert.deepEqual([ending.code, runs.length], ['CANCELLED', 1]);
    if (runs.length === 1) assert.equal(await back.dispatch('echo', 'next'), 'next');
  });

  test('a job that is cancelled just after a server has taken it does not start', async assert => {
    const { front, shared, addWorker, runs } = await startSystem(redis.url);
    const remote = await startServer({}, { ...shared, redisUrl: line.url });
    await addWorker('a', { concurrency: 2 }, remote);
    const held = line.holdAt(/Attempt 1 started/);
    const cancelled = failureOf(front.jobs!.dispatch('work', 0, { id: 'taken', keep }));
    const release = await held;
    assert.true(await front.jobs!.cancel('taken', 'work'));
    assert.equal((await cancelled).code, 'CANCELLED');
    release();
    await eventually(() => remote.jobs!.counts().tracked === 0);
    assert.deepEqual([await front.dispatch('echo', 'next'), runs.length], ['next', 0]);
  });

  test('a cancel that the result overtakes says so, and leaves the result', async assert => {
    const { front, shared, addWorker, run } = await startSystem(redis.url);
    const remote = await startServer({}, { ...shared, redisUrl: line.url });
    await addWorker('a');
    const dispatch = (id: string, options = {}) => front.jobs!.dispatch('work', id, { id, keep, ...options });
    async function overtake(id: string, step: RegExp, finishJob: () => Promise<unknown>) {
      const held = line.holdAt(step);
      const cancelled = remote.jobs!.cancel(id, 'work');
      const release = await held;
      await finishJob();
      release();
      assert.deepEqual([await cancelled, await front.jobs!.follow(id, 'work')], [false, id]);
    }
    const finishRun = (index: number) => run(index).then(({ data, finish }) => finish(data));

    const running = dispatch('running');
    await run(0);
    await overtake('running', /CANCELLED/, () => Promise.all([finishRun(0), running]));

    const first = dispatch('first');
    await run(1);
    const queued = deferred();
    const second = dispatch('queued', { onQueued: queued.resolve });
    await queued;
    await overtake('queued', /may not start/, () => Promise.all([finishRun(1), finishRun(2), first, second]));
  });

  test('a demoted Redis refuses jobs, and those in flight end once it is a primary again', async assert => {
    const { front, back, addWorker, enqueue, run, runs } = await startSystem(redis.url);
    await addWorker('a');
    const running = front.dispatch('work', 1, { keep });
    const { finish } = await run(0);
    const waiting = await enqueue(2);
    await redis.demote();
    finish('first');
    assert.equal((await failureOf(front.dispatch('echo'))).code, 'NOT_SENT');
    await eventually(() => !front.jobs!.isReady && !back.jobs!.isReady);
    await redis.promote();
    (await run(1)).finish('second');
    assert.deepEqual([await running, await waiting.result, runs.length], ['first', 'second', 2]);
  });
});
