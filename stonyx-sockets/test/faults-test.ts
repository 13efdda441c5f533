import { once } from 'node:events';
import QUnit from 'qunit';
import sinon from 'sinon';
import { z } from 'zod';
import { startHeartbeat } from '../src/link/heartbeat.ts';
import { socketsApp, startWorker } from './support/apps.ts';
import { olderClient } from './support/older-release.ts';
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
const MIB = 1024 * 1024;
const echo = { server: data => data, client: data => data };
const stayAway = { reconnectBaseDelay: 600_000, reconnectMaxDelay: 600_000 };

module('records that are tampered with', hooks => {
  hooks.afterEach(closeAll);

  const flip = (record: Buffer) => [record.map((byte, at) => (at === 9 ? byte ^ 1 : byte)) as Buffer];
  const cases = {
    replayed: { runs: ['first'], tamper: (first, second) => [first, first, second] },
    reordered: { runs: [], tamper: (first, second) => [second, first] },
    dropped: { runs: [], tamper: (_first, second) => [second] },
    altered: { runs: [], tamper: (first, second) => [...flip(first), second] },
    shortened: { runs: [], tamper: (first, second) => [first.subarray(0, -4), second] },
  };
  for (const [name, { runs, tamper }] of Object.entries(cases)) {
    for (const direction of ['up', 'down'] as const) {
      test(`a record ${name} on the way ${direction} closes the link and runs nothing`, async assert => {
        const ran: unknown[] = [];
        const pay = { server: data => void ran.push(data), client: data => void ran.push(data) };
        const server = await startServer({ pay });
        const proxy = await proxyFor(server);
        const client = await startClient(proxy, { pay }, stayAway);
        const held: Buffer[] = [];
        proxy.tamper(direction, record => (held.push(record) === 2 ? tamper(held[0], held[1]) : []));

        const ends = Promise.all([nextCall(client, 'onDisconnect'), nextCall(server, 'onClientDisconnect')]);
        for (const data of ['first', 'second']) {
          if (direction === 'up') client.send({ request: 'pay', data });
          else server.sendTo(1, 'pay', data);
          await new Promise(setImmediate);
        }
        assert.deepEqual((await ends)[0], [1002, 'invalid record']);
        assert.deepEqual(ran, runs);
      });
    }
  }

  test('a record reflected to its sender closes the link and runs nothing', async assert => {
    let runs = 0;
    const proxy = await proxyFor(await startServer());
    const client = await startClient(proxy, { pay: { client: () => ++runs } }, stayAway);
    proxy.tamper('up', record => proxy.inject('down', record) ?? []);
    client.send({ request: 'pay' });
    assert.deepEqual([await nextCall(client, 'onDisconnect'), runs], [[1002, 'invalid record'], 0]);
  });

  test('messages of one tick travel in one record, which shows nothing of them', async assert => {
    const proxy = await proxyFor(await startServer({ echo }));
    const client = await startClient(proxy);
    const records: Buffer[] = [];
    proxy.tamper('up', record => (records.push(record), [record]));
    await Promise.all([1, 2, 3].map(() => client.request('echo', 'confidential')));
    assert.deepEqual([records.length, records[0].includes('confidential')], [1, false]);
  });
});

module('a half-open link', hooks => {
  hooks.afterEach(closeAll);

  for (const direction of ['both', 'up', 'down'] as const) {
    test(`stalled ${direction}: both ends drop it, and its job moves on`, async assert => {
      const settings = { heartBeatInterval: 200, ...stayAway };
      const server = await startServer({}, settings);
      const proxy = await proxyFor(server);
      const [started, aborted] = [deferred(), deferred()];
      const hang = (_data, job) => (started.resolve(), whenAborted(job.signal).then(aborted.resolve));
      const stuck = await startClient(proxy, { work: { client: hang } }, { ...settings, name: 'stuck' });

      const safe = server.dispatch('work', null, { attempts: 2 });
      const unsafe = failureOf(server.dispatch('work'));
      await started;
      await startClient(server, { work: { client: (_data, job) => job.attempt } }, { name: 'spare' });
      const ends = Promise.all([nextCall(stuck, 'onDisconnect'), nextCall(server, 'onClientDisconnect')]);
      proxy.stall(direction);

      assert.true((await ends).some(args => args.at(-1) === 'unresponsive'));
      assert.deepEqual([await safe, (await unsafe).code], [2, 'OUTCOME_UNKNOWN']);
      assert.deepEqual(
        (await server.workers()).map(({ name }) => name),
        ['spare'],
      );
      await aborted;
    });
  }

  test('an idle older client, which knows of no server heartbeat, is kept', async assert => {
    const server = await startServer({ echo }, { heartBeatInterval: 100 });
    const client = await olderClient(server);
    await client.logIn();
    for (let count = 0; count < 8; count++) await once(client.socket, 'ping');
    assert.strictEqual((await client.ask({ request: 'echo', data: 1 })).response, 1);
  });
});

module('the heartbeat', hooks => {
  let clock;
  hooks.beforeEach(() => (clock = sinon.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] })));
  hooks.afterEach(() => clock.restore());

  const watch = () => {
    const pulse = {
      bytes: 0,
      bytesHeard: () => pulse.bytes,
      ping: sinon.spy(),
      beat: sinon.spy(),
      dead: sinon.spy(),
    };
    return Object.assign(pulse, { stop: startHeartbeat(1000, pulse) });
  };
  const pass = async (ms: number) => {
    clock.tick(ms);
    await new Promise(setImmediate);
  };

  test('gives up within two intervals of the last byte, and not within one and a half', async assert => {
    const pulse = watch();
    await pass(1);
    pulse.bytes++;
    await pass(1500);
    assert.false(pulse.dead.called);
    await pass(499);
    assert.deepEqual([pulse.dead.callCount, pulse.beat.callCount], [1, 2]);
    pulse.stop();
    assert.strictEqual(clock.countTimers(), 0);
  });

  test('reads what is waiting before it evicts anyone', async assert => {
    const pulse = watch();
    clock.tick(1500);
    pulse.bytes++;
    await pass(0);
    assert.false(pulse.dead.called);
  });
});

module('a blocked event loop', hooks => {
  hooks.afterEach(closeAll);

  const INTERVAL = 1000;
  const DEADLINE = 2 * INTERVAL;
  const block = `ms => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms)`;
  const app = () => socketsApp({ 'socket-handlers/block.js': `export default class { client = ${block}; }` });

  test('a short block changes nothing, and a long one is "unresponsive", then a clean rejoin', async assert => {
    const server = await startServer({}, { heartBeatInterval: INTERVAL });
    const env = { SOCKET_HEARTBEAT_INTERVAL: String(INTERVAL), SOCKET_RECONNECT_BASE_DELAY: '1' };
    const worker = await startWorker(server, app(), env);
    assert.strictEqual(await server.dispatch('block', DEADLINE / 2), 'timed-out');

    const ended = nextCall(server, 'onClientDisconnect');
    const { code, message } = await failureOf(server.request(1, 'block', DEADLINE * 2));
    assert.deepEqual(
      [code, message.includes('unresponsive'), (await ended)[2]],
      ['OUTCOME_UNKNOWN', true, 'unresponsive'],
    );

    await worker.waitFor(/Lost the link[^]*Connected to/);
    assert.strictEqual(await server.dispatch('block', 0), 'timed-out');
    assert.strictEqual((await server.workers()).length, 1);
  });

  test('a server that was blocked itself evicts nobody', async assert => {
    const server = await startServer({}, { heartBeatInterval: INTERVAL });
    await startWorker(server, app());
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, DEADLINE * 2);
    await once(server.clientMap.get(1)!, 'pong');
    assert.strictEqual(await server.request(1, 'block', 0), 'timed-out');
  });
});

module('a link that is cut', hooks => {
  hooks.afterEach(closeAll);

  test('before sending: NOT_SENT', async assert => {
    const server = await startServer({ echo });
    const proxy = await proxyFor(server);
    const client = await startClient(proxy, { echo }, stayAway);
    proxy.cut();
    await Promise.all([nextCall(client, 'onDisconnect'), nextCall(server, 'onClientDisconnect')]);
    assert.strictEqual((await failureOf(client.request('echo'))).code, 'NOT_SENT');
    assert.strictEqual((await failureOf(server.request(1, 'echo'))).code, 'NOT_SENT');
    client.send({ request: 'echo' });
    await client.log.line(/send\(\) drops messages, starting with "echo"/);
  });

  for (const moment of ['while the handler runs', 'when the result is on its way']) {
    test(`${moment}: OUTCOME_UNKNOWN, and only a job that allows it runs again`, async assert => {
      const server = await startServer();
      const proxy = await proxyFor(server);
      const runs: string[] = [];
      const work = (name, job) => {
        runs.push(name);
        if (job.attempt > 1) return proxy.tamper('up') ?? 'again';
        if (moment === 'while the handler runs') return proxy.cut() ?? whenAborted(job.signal);
        proxy.tamper('up', () => proxy.tamper('up') ?? proxy.cut() ?? []);
        return 'lost';
      };
      const worker = hurry(await startClient(proxy, { work: { client: work } }));

      for (const call of [
        () => server.request(1, 'work', 'request'),
        () => server.dispatch('work', 'once'),
      ]) {
        const back = nextCall(worker, 'onReconnected');
        assert.strictEqual((await failureOf(call())).code, 'OUTCOME_UNKNOWN');
        await back;
      }
      assert.strictEqual(await server.dispatch('work', 'safe', { attempts: 2 }), 'again');
      assert.deepEqual(runs, ['request', 'once', 'safe', 'safe']);
      assert.deepEqual(server.jobs?.counts(), { queued: 0, inFlight: 0, tracked: 0 });
    });
  }

  test('no timer outlives its link', async assert => {
    const timers = () => process.getActiveResourcesInfo().filter(kind => kind === 'Timeout').length;
    await new Promise(setImmediate);
    const before = timers();
    const server = await startServer({ hang: { server: (_data, _client, job) => whenAborted(job.signal) } });
    const client = await startClient(server);
    const pending = Promise.all([1, 2, 3].map(() => failureOf(client.request('hang'))));
    const closed = once(client.socket!, 'close');
    client.close();
    await Promise.all([pending, closed, server.close()]);
    assert.strictEqual(timers(), before);
  });
});

module('a slow consumer', hooks => {
  hooks.afterEach(closeAll);

  test('its queue stays within the cap, sends fail by name, and a healthy client is unaffected', async assert => {
    const server = await startServer({}, { maxBufferedBytes: MIB });
    let received = 0;
    const slow = await startClient(server, { echo, chunk: { client: () => ++received } });
    const news = deferred<Buffer>();
    await startClient(server, { echo, news: { client: news.resolve } });
    slow.socket!.pause();

    const chunk = Buffer.alloc(64 * 1024);
    const failures = new Set();
    let [accepted, mostQueued] = [0, 0];
    for (let offered = 0; offered < 32 * MIB; offered += chunk.length) {
      try {
        server.sendTo(1, 'chunk', chunk);
        accepted++;
      } catch ({ code, message }) {
        failures.add(`${code} ${message.includes('send buffer is full')}`);
      }
      mostQueued = Math.max(mostQueued, server.clientMap.get(1)!.bufferedAmount);
    }
    assert.deepEqual([...failures], ['NOT_SENT true']);
    assert.true(mostQueued > MIB / 2 && mostQueued <= MIB, `${mostQueued} bytes were queued`);
    assert.strictEqual((await failureOf(server.request(1, 'echo', chunk))).code, 'NOT_SENT');

    server.broadcast('news', chunk);
    assert.strictEqual((await news).length, chunk.length);
    await server.log.line(/broadcast "news" missed 1 of the clients/);
    assert.strictEqual(await server.request(2, 'echo', 'well'), 'well');

    slow.socket!.resume();
    while (server.clientMap.get(1)!.bufferedAmount > 0) await once(slow.socket!, 'message');
    await server.request(1, 'echo');
    assert.strictEqual(received, accepted, 'all that was accepted arrives');
  });

  test("a job's result waits for room, and a request's result fails by name", async assert => {
    const server = await startServer();
    const big = { client: () => Buffer.alloc(900_000) };
    const worker = await startClient(
      server,
      { big, last: { client: () => server.clientMap.get(1)!.resume() } },
      { maxBufferedBytes: MIB, concurrency: 32 },
    );
    server.clientMap.get(1)!.pause();
    const jobs = Array.from({ length: 32 }, () => server.dispatch('big'));
    const request = failureOf(server.request(1, 'big'));
    server.sendTo(1, 'last');

    assert.true((await request).message.includes('its result was dropped because the send buffer is full'));
    assert.true(worker.socket!.bufferedAmount <= MIB);
    assert.true((await Promise.all(jobs)).every(result => (result as Buffer).length === 900_000));
  });

  test('messages past the limit in flight wait their turn, and none is lost', async assert => {
    const order: number[] = [];
    let [running, mostRunning] = [0, 0];
    const done = deferred();
    const store = async index => {
      mostRunning = Math.max(mostRunning, ++running);
      if (order.push(index) === 2000) done.resolve();
      await new Promise(setImmediate);
      running--;
    };
    const client = await startClient(
      await startServer({ store: { server: store }, echo }, { maxRequestsInFlight: 5 }),
    );
    for (let index = 0; index < 2000; index++) client.send({ request: 'store', data: index });
    await done;
    assert.deepEqual([order, mostRunning], [[...Array(2000).keys()], 5]);
    assert.strictEqual(await client.request('echo', 1), 1);
  });
});

module('large and deep data', hooks => {
  hooks.afterEach(closeAll);

  test('the default limit is 32 MiB', async assert => {
    const client = await startClient(await startServer({ echo }));
    const almost = Buffer.alloc(32 * MIB - 10_000, 'pattern');
    assert.true(almost.equals((await client.request('echo', almost)) as Buffer));
    assert.strictEqual((await failureOf(client.request('echo', Buffer.alloc(32 * MIB)))).code, 'TOO_LARGE');
  });

  test('an oversize job or result is not tried again', async assert => {
    let runs = 0;
    const server = await startServer({}, { maxMessageBytes: 2000 });
    await startClient(server, { work: { client: () => ++runs && 'é'.repeat(1000) } });
    for (const data of ['é'.repeat(1000), 'small']) {
      assert.strictEqual((await failureOf(server.dispatch('work', data, { attempts: 3 }))).code, 'TOO_LARGE');
    }
    assert.throws(() => server.broadcast('work', 'é'.repeat(1000)), /the limit is 2000/);
    assert.deepEqual([runs, server.clientMap.size], [1, 1]);
  });

  test("a peer's text that a schema quotes is escaped and shortened in the log", async assert => {
    const server = await startServer({ strict: { schema: z.strictObject({}), server() {} } });
    const client = await startClient(server);
    client.send({ request: 'strict', data: { [`\n\u001b[2J${'x'.repeat(10_000)}`]: 1 } });
    const line = await server.log.line(/Ignored "strict"/);
    assert.deepEqual([/\p{Cc}/u.test(line), line.length < 1000], [false, true]);
  });

  test('deep data from a peer that does not check it is refused, and the link lives on', async assert => {
    const server = await startServer({ echo }, { encryption: false });
    const client = await olderClient(server, { encryption: false });
    await client.logIn({}, { limits: { maxMessageBytes: MIB, maxRequestsInFlight: 1 } });
    const deep = '['.repeat(100_000) + ']'.repeat(100_000);
    client.socket.send(`{"request":"echo","data":${deep}}`);
    client.socket.send(`{"request":"echo","call":1,"data":${deep}}`);
    assert.propContains(await client.next(), { reply: 1, error: { code: 'TOO_LARGE' } });
    assert.deepEqual(await client.ask({ request: 'echo', call: 2, data: 1 }), { reply: 2, response: 1 });
  });
});
