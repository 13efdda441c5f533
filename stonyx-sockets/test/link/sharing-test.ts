// These tests judge by the bytes that a slow line has carried, not by the clock, so they hold on a busy machine.
import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import QUnit from 'qunit';
import { ServerSession } from '../../src/server/session.ts';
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
} from '../support/peers.ts';

const { module, test } = QUnit;
const KB = 1000;
const MB = 1000 * KB;
const large = randomBytes(8 * MB);
const echo = { server: data => data, client: data => data };
const make = { client: (bytes: number) => large.subarray(0, bytes) };

async function slowLink(handlers = {}, { bytesPerSecond = 200 * KB, settings = {} } = {}) {
  const server = await startServer({ echo, ...handlers }, settings);
  const proxy = await proxyFor(server);
  const setSpeed = (speed: number) => (['up', 'down'] as const).forEach(way => proxy.throttle(way, speed));
  setSpeed(bytesPerSecond);
  const worker = await startClient(proxy, { echo, make, ...handlers }, settings);
  return { server, proxy, worker, setSpeed };
}

module('a slow link', hooks => {
  hooks.afterEach(closeAll);

  const transfers = {
    "a job's result": { way: 'up', start: ({ server }, options) => server.dispatch('make', 8 * MB, options) },
    "a kept job's result": {
      way: 'up',
      start: ({ server }, options) => server.dispatch('make', 8 * MB, { ...options, keep: true }),
    },
    "a job's data": { way: 'down', start: ({ server }, options) => server.dispatch('echo', large, options) },
    "a request's result": {
      way: 'up',
      start: ({ server }, options) => server.request(1, 'make', 8 * MB, options),
    },
    "a request's data": { way: 'up', start: ({ worker }, options) => worker.request('echo', large, options) },
  } as const;

  for (const [name, { way, start }] of Object.entries(transfers)) {
    test(`a small job and its progress overtake ${name}, and a cancel stops it`, async assert => {
      const link = await slowLink({ step: { client: (_data, job) => job.progress('half') ?? 'done' } });
      const { server, proxy, worker } = link;
      const controller = new AbortController();
      const transfer = failureOf(start(link, { signal: controller.signal }));
      await proxy.whenCarried(way, 100 * KB);

      const steps: unknown[] = [];
      const result = await server.dispatch('step', null, { onProgress: step => steps.push(step) });
      assert.deepEqual([steps, result], [['half'], 'done']);

      controller.abort();
      assert.strictEqual((await transfer).code, 'CANCELLED');
      // The answer comes behind whatever was still on its way, in both directions.
      await server.request(1, 'echo');
      assert.deepEqual([worker.socket!.bufferedAmount, server.clientMap.get(1)!.bufferedAmount], [0, 0]);
      assert.true(proxy.carried[way] < MB, `${proxy.carried[way]} bytes were carried`);
    });
  }

  test('a timeout stops a transfer too, and its handler never starts', async assert => {
    let runs = 0;
    const { server, proxy } = await slowLink({ count: { client: () => ++runs } });
    assert.strictEqual((await failureOf(server.dispatch('count', large, { timeout: 200 }))).code, 'TIMEOUT');
    assert.strictEqual(await server.dispatch('count'), 1);
    assert.true(server.clientMap.get(1)!.bufferedAmount === 0 && proxy.carried.down < MB);
  });

  test('transfers take turns, also with a stream of small messages', async assert => {
    let notes = 0;
    const { server, proxy, worker } = await slowLink(
      {
        note: {
          server() {
            notes++;
          },
        },
      },
      { bytesPerSecond: MB },
    );
    void server.dispatch('make', 8 * MB).catch(() => {});
    await proxy.whenCarried('up', 100 * KB);
    for (let count = 0; count < 4000; count++) worker.send({ request: 'note', data: 'x'.repeat(KB) });
    const before = proxy.carried.up;
    const result = (await server.dispatch('make', 500 * KB)) as Buffer;

    assert.true(result.equals(large.subarray(0, 500 * KB)));
    const carried = proxy.carried.up - before;
    assert.true(carried > 1.2 * MB && carried < 3 * MB, `${carried} bytes were carried`);
    assert.true(notes > 300 && notes < 1500, `${notes} messages arrived`);
  });

  test('more large results than may be open at once all arrive', async assert => {
    const settings = { concurrency: 100, maxMessageBytes: 300 * KB };
    const { server } = await slowLink({}, { bytesPerSecond: 20 * MB, settings });
    for (const [count, bytes] of [
      [100, 9 * KB],
      [10, 290 * KB],
    ]) {
      const results = await Promise.all(Array.from({ length: count }, () => server.dispatch('make', bytes)));
      assert.true(results.every(result => large.subarray(0, bytes).equals(result as Buffer)));
    }
  });

  test('of the progress that the line cannot carry only the newest is sent, before the result', async assert => {
    const paint = async (_data, job) => {
      for (let step = 1; step <= 12; step++) {
        job.progress({ step, preview: large.subarray(0, 200 * KB) });
        await sleep(110);
      }
    };
    const hasPainted = deferred();
    const { server, proxy, setSpeed } = await slowLink({
      paint: { client: (data, job) => paint(data, job).then(hasPainted.resolve) },
    });
    const steps: number[] = [];
    proxy.stall('up');
    const done = server.dispatch('paint', null, { onProgress: ({ step }) => steps.push(step) });
    await hasPainted;
    setSpeed(20 * MB);
    proxy.flow();
    await done;
    assert.deepEqual(steps, [12]);
  });

  test('a handler that never awaits still gets its progress out', async assert => {
    const busy = (_data, job) => {
      for (let step = 1; step <= 25; step++) {
        job.progress({ step, label: 'x'.repeat(4000) });
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 105);
      }
    };
    const server = await startServer();
    await startClient(server, { busy: { client: busy } });
    let reports = 0;
    await server.dispatch('busy', null, { onProgress: () => reports++ });
    assert.strictEqual(reports, 25);
  });

  test('a transfer that lasts many heartbeats keeps its link', async assert => {
    const { server } = await slowLink({}, { bytesPerSecond: 100 * KB, settings: { heartBeatInterval: 600 } });
    assert.strictEqual(((await server.dispatch('make', 400 * KB)) as Buffer).length, 400 * KB);
  });

  test('a request that was not sent whole when its link ended is NOT_SENT', async assert => {
    const { proxy, worker } = await slowLink();
    const failure = failureOf(worker.request('echo', large));
    await proxy.whenCarried('up', 20 * KB);
    proxy.cut();
    assert.strictEqual((await failure).code, 'NOT_SENT');
  });

  test('a worker that drains waits for a job that is on its way, and for its own result', async assert => {
    const { server, proxy, worker } = await slowLink({}, { bytesPerSecond: MB });
    const result = server.dispatch('make', MB);
    const refused = failureOf(server.request(1, 'missing'));
    const late = server.dispatch('echo', large.subarray(0, 1.5 * MB));
    await Promise.all([refused, proxy.whenCarried('down', 20 * KB)]);
    await startClient(server, { echo: { client: () => 'elsewhere' } });
    await worker.drain();
    assert.deepEqual([((await result) as Buffer).length, await late], [MB, 'elsewhere']);
  });
});

module('the order of messages', hooks => {
  hooks.afterEach(closeAll);

  test('sends, broadcasts and requests of any size arrive as they were made', async assert => {
    let arrivals: number[] = [];
    const note = ({ index }) => void arrivals.push(index);
    const { server, worker } = await slowLink(
      { note: { server: note, client: note } },
      { bytesPerSecond: 50 * MB },
    );
    const ways: Record<string, ((data: object) => unknown)[]> = {
      up: [data => worker.send({ request: 'note', data }), data => worker.request('note', data)],
      down: [
        data => server.sendTo(1, 'note', data),
        data => server.request(1, 'note', data),
        data => server.broadcast('note', data),
      ],
    };
    const steps = fc.array(fc.tuple(fc.nat(5), fc.constantFrom(0, 3000, 5000, 40 * KB, 600 * KB)), {
      maxLength: 25,
    });
    const property = fc.asyncProperty(fc.constantFrom(ways.up, ways.down), steps, async (senders, plan) => {
      arrivals = [];
      const sent = plan.map(([way, bytes], index) =>
        senders[way % senders.length]({ index, bytes: large.subarray(0, bytes) }),
      );
      await Promise.all([...sent, senders[1]({ index: plan.length })]);
      return arrivals.length === plan.length + 1 && arrivals.every((index, at) => index === at);
    });
    assert.strictEqual(await fc.assert(property, { seed: 2667, numRuns: 30 }), undefined);
  });

  test('a reply keeps its place among messages, and overtakes another reply', async assert => {
    const events: string[] = [];
    const bytes = large.subarray(0, 300 * KB);
    const last = deferred();
    const { worker } = await slowLink(
      {
        snapshot: { server: () => bytes },
        change: { server: (_data, client) => client.send({ request: 'news', data: 'change' }) },
        announce: { server: (_data, client) => client.send({ request: 'news', data: bytes }) ?? 'announced' },
        news: {
          client: data => queueMicrotask(() => last.resolve(events.push(data === 'change' ? data : 'news'))),
        },
      },
      { bytesPerSecond: MB },
    );
    const ask = (name: string) => worker.request(name).then(() => events.push(name));
    const asked = [ask('snapshot'), ask('echo')];
    worker.send({ request: 'change' });
    await Promise.all([...asked, last]);
    await ask('announce');
    assert.deepEqual(events, ['echo', 'snapshot', 'change', 'news', 'announce']);
  });

  test('bytes that have to wait are read when the call is made, and close() sends them', async assert => {
    const received: Buffer[] = [];
    const { server, worker } = await slowLink(
      { keep: { server: data => void received.push(data) } },
      { bytesPerSecond: 20 * MB },
    );
    const values = [Buffer.alloc(MB, 1), Buffer.alloc(10, 1)];
    for (const data of values) worker.send({ request: 'keep', data });
    for (const data of values) data.fill(2);
    worker.close();
    await nextCall(server, 'onClientDisconnect');
    assert.deepEqual(
      received.map(bytes => [bytes.length, bytes.includes(2)]),
      [
        [MB, false],
        [10, false],
      ],
    );
  });

  test('an end that has stopped reading still sends, although it hears no acknowledgement', async assert => {
    const arrived = deferred<Buffer>();
    const hold = { server: (_data, _client, job) => Promise.race([arrived, whenAborted(job.signal)]) };
    const server = await startServer({ hold }, { maxRequestsInFlight: 1 });
    const client = await startClient(server, { news: { client: arrived.resolve } });
    for (const data of [1, 2]) client.send({ request: 'hold', data });
    while (!server.clientMap.get(1)!.isPaused) await new Promise(setImmediate);
    server.sendTo(1, 'news', large);
    assert.true(large.equals(await arrived));
  });
});

module("a kept job's result whose upload was cut", hooks => {
  hooks.afterEach(closeAll);

  const SIZE = 2 * MB;
  const job = { id: 'upload', attempt: 1 };
  const call = (server, identity: object) =>
    ServerSession.of([...server.clientMap.values()].at(-1))!.peer.outgoing.request('result', null, {
      job: { ...job, ...identity },
    }) as Promise<Buffer>;

  async function cutUpload(result: Buffer, whileAway = (_proxy: { target: number }) => {}) {
    const link = await slowLink({ result: { client: () => result } }, { bytesPerSecond: 2 * MB });
    const { server, proxy } = link;
    const worker = hurry(link.worker);
    const cutAt = async (bytes: number, pending: Promise<unknown>) => {
      const failure = failureOf(pending);
      await proxy.whenCarried('up', bytes);
      const back = nextCall(worker, 'onReconnected');
      proxy.cut();
      whileAway(proxy);
      await Promise.all([failure, back]);
    };
    await cutAt(SIZE / 3, call(server, { keep: true }));
    return { server, proxy, cutAt };
  }

  test('carries on from where it was, however often it is cut', async assert => {
    const result = large.subarray(0, SIZE);
    const { server, proxy, cutAt } = await cutUpload(result);
    await cutAt(0, call(server, { resume: true }));
    await cutAt(SIZE * 0.7, call(server, { resume: true }));
    assert.true(result.equals(await call(server, { resume: true })));
    assert.true(proxy.carried.up < SIZE * 1.3, `${proxy.carried.up} bytes were carried`);
  });

  for (const [loss, drop] of Object.entries({
    'both ends see the loss': proxy => proxy.cut(),
    'the new link replaces one that the server still holds': proxy => proxy.cutFor('client'),
  })) {
    test(`carries on for a dispatched job, when ${loss}`, async assert => {
      let runs = 0;
      const once = { client: () => ++runs && large.subarray(0, SIZE) };
      const link = await slowLink({ once }, { bytesPerSecond: MB });
      hurry(link.worker);
      const result = link.server.dispatch('once', null, { keep: true });
      await link.proxy.whenCarried('up', SIZE / 2);
      drop(link.proxy);
      assert.true(large.subarray(0, SIZE).equals((await result) as Buffer));
      assert.deepEqual([runs, link.proxy.connections], [1, 2]);
      assert.true(link.proxy.carried.up < SIZE * 1.3, `${link.proxy.carried.up} bytes were carried`);
    });
  }

  test('starts again on a server that has restarted', async assert => {
    const result = large.subarray(0, SIZE);
    const restarted = await startServer();
    await cutUpload(result, proxy => (proxy.target = restarted.port!));
    assert.true(result.equals(await call(restarted, { resume: true })));
  });

  test('starts again if the handler has changed its bytes meanwhile', async assert => {
    const result = Buffer.alloc(SIZE, 1);
    const { server } = await cutUpload(result, () => result.fill(2));
    assert.true(result.equals(await call(server, { resume: true })));
  });
});
