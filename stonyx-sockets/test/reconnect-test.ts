import { once } from 'node:events';
import QUnit from 'qunit';
import sinon from 'sinon';
import { freePort } from '../../test/support/processes.ts';
import { reconnectDelay } from '../src/client/backoff.ts';
import { STABLE_AFTER_MS } from '../src/client/dialer.ts';
import {
  closeAll,
  deferred,
  failureOf,
  hurry,
  makeClient,
  nextCall,
  proxyFor,
  startClient,
  startServer,
} from './support/peers.ts';

const { module, test } = QUnit;
const echo = { server: data => data };
const turn = () => new Promise(setImmediate);

module('reconnecting, on a fake clock', hooks => {
  let clock;
  hooks.beforeEach(() => {
    clock = sinon.useFakeTimers({
      toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval', 'performance'],
    });
  });
  hooks.afterEach(async () => {
    await closeAll();
    clock.restore();
  });

  for (const outage of ['is down', 'accepts and closes at once']) {
    test(`50 clients back off while the server ${outage}, and all return`, async assert => {
      const first = await startServer({}, { port: await freePort() });
      const { port } = first;
      const proxy = await proxyFor(first);
      const target = outage === 'is down' ? { port } : proxy;
      const clients = await Promise.all(
        Array.from({ length: 50 }, () => startClient(target, {}, { reconnectMaxDelay: 16_000 })),
      );
      const delays = clients.map(() => [] as number[]);
      clients.forEach(
        (client, index) => (client.onReconnecting = (_attempt, delay) => delays[index].push(delay)),
      );
      // Time stands still while any client is in the middle of an attempt.
      const settle = async () => {
        while (clients.some(client => client.socket)) await turn();
      };

      proxy.refuse();
      await first.close();
      for (let second = 0; second < 60; second++) await settle().then(() => clock.tick(1000));
      await settle();

      const steps = new Set(
        delays.map(each =>
          each
            .slice(0, 6)
            .map(delay => Math.floor(delay / 1000))
            .join(),
        ),
      );
      assert.deepEqual([...steps], ['1,2,4,8,16,16']);
      assert.true(delays.every(each => each.length <= 7));
      assert.true(new Set(delays.map(([firstDelay]) => firstDelay)).size > 30, 'jitter from the first retry');

      const second = await startServer({}, { port });
      proxy.refuse(false);
      const back = Promise.all(clients.map(client => nextCall(client, 'onReconnected')));
      for (let ms = 0; ms < 17_000; ms += 1000) {
        clock.tick(1000);
        while (clients.some(client => client.socket && client.reconnectCount > 0)) await turn();
      }
      await back;
      assert.strictEqual(second.clientMap.size, 50);
    });
  }

  test('the backoff is reset by a stable session, and not by a login alone', async assert => {
    const proxy = await proxyFor(await startServer());
    const client = await startClient(proxy);
    const attempts: unknown[] = [];
    for (const lifetime of [0, 0, STABLE_AFTER_MS - 1, STABLE_AFTER_MS, 0]) {
      clock.tick(lifetime);
      proxy.cut();
      const [attempt, delay] = await nextCall(client, 'onReconnecting');
      attempts.push(attempt);
      clock.tick(delay);
      await nextCall(client, 'onReconnected');
      assert.strictEqual(client.reconnectCount, 0);
    }
    assert.deepEqual(attempts, [1, 2, 3, 1, 2]);
  });

  test('20 rounds of error and close leave one socket and one timer, and close() leaves none', async assert => {
    // A server that accepts tokens has timers of its own.
    const server = await startServer({ echo }, { acceptTokens: false });
    const proxy = await proxyFor(server);
    const client = hurry(await startClient(proxy));
    const drop = async () => {
      const socket = client.socket!;
      const ended = [nextCall(client, 'onReconnecting'), nextCall(server, 'onClientDisconnect')];
      socket.emit('error', new Error('reset by peer'));
      proxy.cut();
      await Promise.all([...ended, once(socket, 'close')]);
      while (server.wss!.clients.size > 0) await turn();
      return socket;
    };

    for (let round = 0; round < 20; round++) {
      const old = await drop();
      assert.strictEqual(clock.countTimers(), 1, 'the retry');
      clock.tick(1);
      await nextCall(client, 'onReconnected');
      old.emit('close', 1006, Buffer.alloc(0));
      await turn();
      assert.strictEqual(clock.countTimers(), 2, 'one heartbeat at each end');
    }
    assert.deepEqual([proxy.connections, await client.request('echo', 1)], [21, 1]);

    await drop();
    client.close();
    assert.strictEqual(clock.countTimers(), 0);
  });
});

module('reconnecting', hooks => {
  hooks.afterEach(closeAll);

  test('the delay doubles up to the cap, plus up to 999 ms', assert => {
    const settings = { reconnectBaseDelay: 1000, reconnectMaxDelay: 60_000 };
    assert.deepEqual(
      [1, 2, 3, 7, 5000].map(attempt => reconnectDelay(attempt, settings, 0)),
      [1000, 2000, 4000, 60_000, 60_000],
    );
    assert.strictEqual(reconnectDelay(1, settings, 0.99999), 1999);
  });

  for (const protocol of ['1', '2']) {
    test(`the hooks fire in order, and the new link has a new key, under protocol ${protocol}`, async assert => {
      const server = await startServer({ echo });
      const client = hurry(await startClient(server, {}, { protocol }));
      const firstKey = client.sessionKey!;
      const calls: unknown[] = [];
      client.onDisconnect = (...args) => calls.push(args) && Promise.reject(new Error('a faulty hook'));
      client.onReconnecting = (...args) => calls.push(args);
      server.clientMap.get(1)!.close(4100, 'go away');
      await nextCall(client, 'onReconnected');

      assert.deepEqual(calls, [
        [4100, 'go away'],
        [1, 1],
      ]);
      assert.deepEqual([firstKey.length, firstKey.equals(client.sessionKey!)], [32, false]);
      assert.strictEqual(await client.request('echo', 1), 1);
      await client.log.line(/onDisconnect failed/);
    });
  }

  test('init() rejects with an Error while the server is down, and the client still gets there', async assert => {
    const port = await freePort();
    const client = hurry(makeClient({ port }));
    const error = await failureOf(client.init());
    assert.deepEqual([error instanceof Error, error.code], [true, 'CONNECT_FAILED']);
    const connected = nextCall(client, 'onReconnected');
    await startServer({}, { port });
    await connected;
  });

  test('it stops after maxReconnectAttempts, and can be started again', async assert => {
    const proxy = await proxyFor(await startServer());
    const client = hurry(await startClient(proxy, {}, { maxReconnectAttempts: 3 }));
    proxy.refuse();
    proxy.cut();
    await nextCall(client, 'onReconnectFailed');
    assert.strictEqual(proxy.connections, 4);
    await client.log.line(/gave up after 3 attempts/);
    proxy.refuse(false);
    await client.reconnect();
  });

  test('a bare reconnect() while the server is down calls the hook, and gets there later', async assert => {
    const proxy = await proxyFor(await startServer());
    const client = hurry(await startClient(proxy));
    const calls: unknown[] = [];
    client.onReconnecting = (...args) => calls.push(args) === 2 && proxy.refuse(false);
    proxy.refuse();
    void client.reconnect();
    void client.reconnect();
    await nextCall(client, 'onReconnected');
    assert.deepEqual(calls, [
      [1, 0],
      [2, 1],
    ]);

    proxy.refuse();
    assert.strictEqual((await failureOf(client.reconnect())).code, 'CONNECT_FAILED');
    client.close();
    void client.reconnect();
    client.close();
  });

  test('a bare reconnect() that is refused is logged, and calls onReconnectFailed', async assert => {
    let logins = 0;
    const client = await startClient(await startServer({ auth: { server: () => ++logins === 1 } }));
    void client.reconnect();
    await nextCall(client, 'onReconnectFailed');
    await client.log.line(/has stopped/);
    assert.strictEqual(logins, 2);
  });

  test('a server that never answers costs one login deadline', async assert => {
    const proxy = await proxyFor(await startServer());
    proxy.stall('both');
    const { message } = await failureOf(makeClient(proxy, {}, { loginTimeout: 50 }).init());
    assert.true(message.includes('no login within 50 ms'), message);
  });

  test('init and connect share one link, and reconnect replaces it', async assert => {
    const server = await startServer();
    const client = makeClient(server);
    await Promise.all([client.init(), client.init(), client.connect()]);
    await client.init();
    assert.deepEqual([...server.clientMap.keys()], [1]);
    await Promise.all([client.reconnect(), nextCall(server, 'onClientDisconnect')]);
    assert.deepEqual([...server.clientMap.keys()], [2]);
  });

  test("an id that the auth handler chose passes to the client's newer link", async assert => {
    const server = await startServer({ auth: { server: (_data, client) => (client.id = 'mina') } });
    const older = await startClient(server);
    await startClient(server, { which: { client: () => 'newer' } });
    older.close();
    await nextCall(server, 'onClientDisconnect');
    assert.strictEqual(await server.request('mina', 'which'), 'newer');
  });

  test('close() at any stage of init() rejects it and starts nothing', async assert => {
    const asked = deferred();
    const server = await startServer({ auth: { server: () => (asked.resolve(), deferred()) } });
    const proxy = await proxyFor(server);
    for (const stage of [() => undefined, () => proxy.nextConnection(), () => asked]) {
      const client = makeClient(proxy);
      client.onReconnecting = () => assert.true(false, 'no retry');
      const failure = failureOf(client.init());
      await stage();
      client.close();
      assert.deepEqual([(await failure).code, client.socket], ['CANCELLED', null]);
    }
  });

  test('with a list of addresses it skips one that is down or refuses it, and fails over', async assert => {
    const named = (name, settings = {}) => startServer({ name: { server: () => name } }, settings);
    const down = await proxyFor(await startServer());
    down.refuse();
    const servers = [
      down,
      await named('stranger', { authKey: 'another key' }),
      await named('a'),
      await named('b'),
    ];
    const address = servers.map(({ port }) => `ws://127.0.0.1:${port}`).join(', ');
    const client = hurry(await startClient(down, {}, { address }));
    assert.strictEqual(await client.request('name'), 'a');
    await Promise.all([servers[2].close(), nextCall(client, 'onReconnected')]);
    assert.strictEqual(await client.request('name'), 'b');
  });
});
