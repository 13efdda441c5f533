// Output and questions across restarts, moves between servers and random cuts.
import { randomUUID } from 'node:crypto';
import fc from 'fast-check';
import QUnit from 'qunit';
import { eventually } from '../../../test/support/eventually.ts';
import { tempFolder } from '../../../test/support/folders.ts';
import { startRedis } from '../../../test/support/redis.ts';
import { moduleNeeding } from '../../../test/support/tools.ts';
import { closeAll, closeLater, failureOf, hurry, nextCall, startServer } from '../support/peers.ts';
import { startRedisLine } from '../support/redis-line.ts';
import { giveStore, startSystem, watchLive } from './harness.ts';

const { module, test } = QUnit;
const keep = true;
type System = Awaited<ReturnType<typeof startSystem>>;

async function takeOffline({ client, proxy }) {
  const dropped = nextCall(hurry(client), 'onDisconnect');
  proxy.refuse();
  proxy.cut();
  await dropped;
}

/** Writes random text while the link is cut at random, and comes back to any of the system's servers. */
async function checkRandomCuts(assert: Assert, { front, back, addWorker, run }: System) {
  const { client, proxy } = await addWorker('a');
  hurry(client);
  const write = fc.tuple(fc.constantFrom('a', 'é"\n', '😀', '€\0'), fc.oneof(fc.nat(5), fc.nat(30_000)));
  const step = fc.record({ write, cut: fc.nat(11), isAwaited: fc.boolean(), isSplit: fc.boolean() });
  const plans = fc.sample(fc.array(step, { minLength: 25, maxLength: 25 }), { seed: 7, numRuns: 2 });
  for (const [index, steps] of plans.entries()) {
    const [id, seen, replayed] = [randomUUID(), watchLive(), watchLive()];
    const result = front.jobs!.dispatch('work', 0, { ...seen.watchers, id, keep });
    const { job, finish } = await run(index);
    let expected = '';
    for (const { write: made, cut, isAwaited, isSplit } of steps) {
      const text = made[0].repeat(made[1]);
      expected += text;
      void job.write(isSplit ? text.slice(0, -1) : '');
      const room = job.write(isSplit ? text.slice(-1) : text);
      if (isAwaited) await room;
      if (cut > 1) continue;
      const reconnected = nextCall(client, 'onReconnected');
      proxy.target = [front, back][cut].port!;
      proxy.cut();
      await reconnected;
    }
    finish('done');
    assert.deepEqual([await result, seen.text === expected], ['done', true]);
    if (front.jobs!.isDurable) {
      await back.jobs!.follow(id, 'work', replayed.watchers);
      assert.true(replayed.text === expected);
    }
    await front.jobs!.forget(id);
  }
}

module('live jobs on one server', hooks => {
  hooks.afterEach(closeAll);

  test.each('output is whole under random cuts', ['memory', 'store'], async (assert, kind) => {
    const system = await startSystem(undefined);
    if (kind === 'store') await giveStore(system.front);
    await checkRandomCuts(assert, system);
  });

  test('output, a question and an answer given with the link down each survive a restart', async assert => {
    const { front, addWorker, run } = await startSystem(undefined);
    const [folder, first, second, third, last] = [
      tempFolder(),
      watchLive(),
      watchLive(),
      watchLive(),
      watchLive(),
    ];
    const worker = await addWorker('a');
    const result = front.jobs!.dispatch('work', 0, { ...first.watchers, id: 'j', keep });
    const { job, finish } = await run(0);
    await job.write('One. ');
    await first.reaches('One. ');
    // What came before there was a store is stored too.
    let [server, store] = [front, await giveStore(front, folder)];
    const restart = async () => {
      await server.close();
      await store.close();
      server = await startServer();
      store = await giveStore(server, folder);
      worker.proxy.target = server.port!;
      return server.jobs!;
    };
    const answer = job.ask('More?', ['Yes', 'No']);
    const { id, until } = await first.question(0);
    await takeOffline(worker);
    void job.write('Two.');

    const handedOver = failureOf(result);
    const followed = failureOf((await restart()).follow('j', 'work', second.watchers));
    const asked = await second.question(0);
    assert.deepEqual([asked.id, asked.until, asked.after], [id, until, 'One. ']);
    asked.answer('No');
    await eventually(() => asked.signal.aborted);

    const ending = failureOf((await restart()).follow('j', 'work', third.watchers));
    worker.proxy.refuse(false);
    assert.equal(await answer, 'No');
    finish(Promise.reject(new Error('out of tea')));
    const codes = (await Promise.all([handedOver, followed, ending])).map(error => error.code);
    assert.deepEqual(codes, ['HANDED_OVER', 'HANDED_OVER', 'HANDLER_FAILED']);
    assert.deepEqual([third.text, third.questions.length], ['One. Two.', 0]);

    const jobs = await restart();
    assert.equal((await failureOf(jobs.follow('j', 'work', last.watchers))).code, 'HANDLER_FAILED');
    assert.deepEqual([last.text, last.events], ['One. Two.', ['output 1']]);
    await jobs.forget('j');
    for (const name of ['logs', 'batches'])
      assert.deepEqual(await store.section(`sockets-job-${name}`).entries(), []);
  });
});

moduleNeeding('redis-server', 'live jobs across servers', hooks => {
  let redis;
  hooks.before(async () => void (redis = await startRedis()));
  hooks.after(() => redis.kill());
  hooks.afterEach(closeAll);

  async function startLine() {
    const line = await startRedisLine(redis.port);
    closeLater(line.close);
    return line;
  }

  test('output is whole under random cuts and moves', async assert => {
    await checkRandomCuts(assert, await startSystem(redis.url));
  });

  test('an answer waits in Redis while both servers are replaced, and all is sealed and removed', async assert => {
    const { front, back, shared, addWorker, run } = await startSystem(redis.url);
    const worker = await addWorker('a');
    const [first, second] = [watchLive(), watchLive()];
    const handedOver = failureOf(front.jobs!.dispatch('work', 0, { ...first.watchers, id: 'j', keep }));
    const { job, finish } = await run(0);
    void job.write('Private. ');
    const answer = job.ask('More?', ['Yes', 'No']);
    const asked = await first.question(0);
    await takeOffline(worker);
    await back.close();
    asked.answer('Yes');
    const stored = () => redis.use(client => client.hgetall(`${shared.redisPrefix}:sockets:2:extra:j`));
    await eventually(async () => (await stored())['live-count'] === '3');
    assert.false(/Private|More/.test(JSON.stringify(await stored())));
    await front.close();

    const next = await startServer({}, shared);
    const result = next.jobs!.follow('j', 'work', second.watchers);
    worker.proxy.target = next.port!;
    worker.proxy.refuse(false);
    void job.write(await answer);
    finish('done');
    assert.deepEqual([await result, second.text, second.questions], ['done', 'Private. Yes', []]);
    assert.equal((await handedOver).code, 'HANDED_OVER');
    await next.jobs!.forget('j');
    assert.deepEqual(await stored(), {});
  });

  test('a caller that missed messages catches up, and a lost reply repeats nothing', async assert => {
    const [callerLine, workerLine] = [await startLine(), await startLine()];
    const { shared, addWorker, run } = await startSystem(workerLine.url);
    await addWorker('a');
    const caller = await startServer({}, { ...shared, redisUrl: callerLine.url });
    const seen = watchLive();
    const result = caller.jobs!.dispatch('work', 0, { ...seen.watchers, id: 'j', keep });
    const { job, finish } = await run(0);
    await job.write('a');
    await seen.reaches('a');
    callerLine.setDown(true);
    const cut = workerLine.cutAt(/extra:j/, { isExecuted: true });
    void job.write('b');
    const answer = job.ask('More?', ['Yes']);
    await cut;
    const key = `${shared.redisPrefix}:sockets:2:extra:j`;
    await eventually(async () => (await redis.use(client => client.hget(key, 'live-count'))) === '4');
    callerLine.setDown(false);
    (await seen.question(0)).answer('Yes');
    finish(await answer);
    assert.deepEqual([await result, seen.text], ['Yes', 'ab']);
  });

  test('a job that writes and asks nothing has no command for either', async assert => {
    const { front, addWorker } = await startSystem(redis.url);
    await addWorker('a');
    const commands: string[] = [];
    await redis.use(async client => {
      const monitor = await client.monitor();
      closeLater(() => monitor.disconnect());
      monitor.on('monitor', (_time, args) => commands.push(args.join(' ')));
      await front.dispatch('echo', 1, watchLive().watchers);
      await client.echo('the end');
    });
    await eventually(() => commands.includes('echo the end'));
    assert.deepEqual(
      commands.filter(command => /live-attempt| live /.test(command)),
      [],
    );
  });
});
