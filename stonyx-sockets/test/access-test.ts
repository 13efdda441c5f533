import { once } from 'node:events';
import { createServer } from 'node:http';
import { connect, type AddressInfo } from 'node:net';
import { join } from 'node:path';
import fc from 'fast-check';
import QUnit from 'qunit';
import { WebSocket, WebSocketServer } from 'ws';
import { z } from 'zod';
import { tempFolder } from '../../test/support/folders.ts';
import { Admission } from '../src/server/admission.ts';
import { loopbackCertificate } from './support/certificate.ts';
import { olderClient } from './support/older-release.ts';
import {
  authKey,
  closeAll,
  closeLater,
  deferred,
  failureOf,
  makeClient,
  makeServer,
  nextCall,
  proxyFor,
  startClient,
  startServer,
} from './support/peers.ts';

const { module, test } = QUnit;
const echo = { server: data => data };
const loginFailure = (server, settings = {}, handlers = {}) =>
  failureOf(makeClient(server, handlers, settings).init());

module('logging in', hooks => {
  hooks.afterEach(closeAll);

  for (const settings of [{ protocol: '2' }, { protocol: '1' }, { encryption: false }]) {
    const mode = JSON.stringify(settings);

    test(`the current and earlier keys are accepted, and no other, with ${mode}`, async assert => {
      const server = await startServer({ echo }, { ...settings, previousAuthKeys: ['the key of last year'] });
      for (const key of [authKey, 'the key of last year']) {
        assert.strictEqual(
          await (await startClient(server, {}, { ...settings, authKey: key })).request('echo', 1),
          1,
        );
      }
      assert.strictEqual((await loginFailure(server, { ...settings, authKey: 'a guess' })).code, 'WRONG_KEY');
      assert.strictEqual(server.clientMap.size, 2);
      await server.log.line(/Refused a connection from 127.0.0.1: wrong key/);
    });

    test(`the log names whoever still has an earlier key, with ${mode}`, async assert => {
      const previousAuthKeys = ['the key of last year'];
      const server = await startServer({ auth: { server: () => true } }, { ...settings, previousAuthKeys });
      // An encrypted link shows its key even if the login holds none.
      const authData = 'encryption' in settings ? {} : { authKey: 'not sent' };
      await startClient(server, { echo }, { ...settings, name: 'new' });
      await startClient(
        server,
        { echo },
        { ...settings, name: 'old', authKey: previousAuthKeys[0], authData },
      );
      const named = server.log.lines.flatMap(
        line => /^warn: (.*) at .* with a previous key/.exec(line)?.[1] ?? [],
      );
      assert.deepEqual(named, ['old']);
    });

    test(`only a truthy answer from the auth handler admits a client, with ${mode}`, async assert => {
      const refusals = [
        () => false,
        () => undefined,
        async () => 0,
        (_data, client) => client.close(),
        (_data, client) => client.close() ?? true,
        (_data, client) => client.send({ request: 'notice', response: 'no' }),
      ];
      for (const refuse of refusals) {
        const server = await startServer({ auth: { server: refuse } }, settings);
        const eager = {
          auth: {
            client() {
              this.client.promise.resolve();
            },
          },
        };
        const client = makeClient(server, eager, settings);
        client.onReconnecting = () => assert.true(false, 'a refused login is not tried again');
        assert.strictEqual((await failureOf(client.init())).code, 'LOGIN_REFUSED', String(refuse));
        assert.deepEqual([server.clientMap.size, await server.workers()], [0, []]);
      }
    });
  }

  test('an auth handler that throws is logged, and its client tries again', async assert => {
    const server = await startServer({ auth: { server: () => Promise.reject(new Error('database down')) } });
    const { code, message } = await loginFailure(server);
    assert.deepEqual([code, message.includes('database')], ['CONNECT_FAILED', false]);
    await server.log.line(/auth handler failed.*\n.*database down/);
  });

  test('the auth handler may have a schema', async assert => {
    const server = await startServer({
      auth: { schema: z.object({ room: z.number() }), server: ({ room }) => room },
    });
    assert.strictEqual((await loginFailure(server)).code, 'LOGIN_REFUSED');
    await startClient(server, {}, { authData: { room: 1 } });
  });

  test('nothing runs while the auth handler is deciding, and a second login is refused', async assert => {
    let runs = 0;
    const server = await startServer({
      auth: { server: () => deferred() },
      secret: { server: () => ++runs },
    });
    for (const request of ['secret', 'auth']) {
      const client = await olderClient(server);
      client.send({ request: 'auth' });
      client.send({ request });
      assert.deepEqual([await client.closed, runs], [[4003, 'log in first'], 0]);
    }
  });

  test('a client that left while the auth handler was deciding does not stay in clientMap', async assert => {
    const [asked, decided] = [deferred(), deferred()];
    const auth = {
      async server(_data, connection) {
        asked.resolve();
        await decided;
        server.clientMap.set(connection.id, connection);
        return true;
      },
    };
    const server = await startServer({ auth });
    const client = makeClient(server);
    const refused = failureOf(client.init());
    await asked;
    client.close();
    await Promise.all([refused, nextCall(server, 'onClientDisconnect')]);
    decided.resolve();
    await new Promise(setImmediate);
    assert.equal(server.clientMap.size, 0);
  });

  test('a stranger is not told what a skipAuth handler threw', async assert => {
    const handlers = {
      open: { skipAuth: true, server: () => JSON.parse('private detail') },
      auth: { server: () => deferred() },
    };
    const server = await startServer(handlers);
    const client = await olderClient(server);
    client.send({ request: 'auth', limits: { maxMessageBytes: 2000, maxRequestsInFlight: 1 } });
    const reply = await client.ask({ request: 'open', call: 1 });
    assert.deepEqual(reply, { reply: 1, error: { code: 'HANDLER_FAILED', message: 'The handler threw.' } });
    await server.log.line(/private/);
  });

  test('ends that disagree on the protocol or on encryption say so', async assert => {
    const pairs = [
      [{ protocol: '2' }, { protocol: '1' }],
      [{ protocol: '1' }, { protocol: '2' }],
      [{}, { encryption: false }],
      [{ encryption: false }, {}],
    ];
    for (const [server, client] of pairs) {
      const { code, message } = await loginFailure(await startServer({}, server), client);
      assert.deepEqual([code, message.includes('SOCKET_ENCRYPTION')], ['PROTOCOL_MISMATCH', true]);
    }
  });

  test('an offer of protocol 2 that is removed on the way is noticed', async assert => {
    const proxy = await proxyFor(await startServer());
    proxy.rewriteHead = head => head.replace(',stonyx.2', '');
    const { code, message } = await loginFailure(proxy);
    assert.deepEqual([code, message.includes('changed on the way')], ['PROTOCOL_MISMATCH', true]);
  });

  test('an invalid announcement is refused before the auth handler runs', async assert => {
    let runs = 0;
    const server = await startServer({ auth: { server: () => ++runs } });
    const limits = { maxMessageBytes: 2000, maxRequestsInFlight: 1 };
    const worker = { name: 'a', labels: {}, handlers: [], concurrency: 1 };
    const logins: [field: string, login: object][] = [
      ['worker', { worker: 'attic' }],
      ['worker.name', { worker: { name: 'a\nb' } }],
      ['worker.labels', { worker: { labels: { a: {} } } }],
      ['worker.labels', { worker: { labels: ['gpu'] } }],
      ['worker.handlers', { worker: { handlers: 'all' } }],
      ['worker.handlers[1]', { worker: { handlers: ['draw', 7] } }],
      ['worker.concurrency', { worker: { concurrency: 0 } }],
      ['limits.maxMessageBytes', { limits: { maxMessageBytes: 1 } }],
      ['held[0]', { held: [7] }],
      ['held[0].attempt', { held: [{ id: 'a' }] }],
    ];
    for (const [field, login] of logins) {
      const client = await olderClient(server);
      await client.logIn({}, { limits, worker, ...login });
      const [code, reason] = await client.closed;
      assert.deepEqual([code, String(reason).split(' must be ')[0], runs], [4003, field, 0]);
    }
  });

  test('what an announcement leaves out has a default', async assert => {
    const server = await startServer({ auth: { server: () => true } });
    const logins = [
      { worker: { handlers: ['draw'] } },
      { worker: { name: 'x', labels: null, handlers: null, concurrency: 2 }, limits: {}, held: null },
      { worker: { name: 'y', labels: { gpu: true, cores: 8, region: null } }, limits: null },
      { worker: null },
    ];
    for (const login of logins) await (await olderClient(server)).logIn({}, login);
    assert.strictEqual(server.clientMap.size, 4);
    assert.deepEqual(
      (await server.workers()).map(({ name, labels, handlers, concurrency }) => [
        name,
        labels,
        handlers,
        concurrency,
      ]),
      [
        ['worker-1', {}, ['draw'], 1],
        ['x', {}, [], 2],
        ['y', { gpu: 'true', cores: '8' }, [], 1],
      ],
    );
  });
});

module('limits before login', hooks => {
  hooks.afterEach(closeAll);

  test('any first message from a stranger closes its link and harms nobody', async assert => {
    let runs = 0;
    const server = await startServer(
      { echo, auth: { server: () => ++runs } },
      { maxLoginFailures: Infinity },
    );
    const member = await startClient(server);
    const payload = fc.oneof(fc.uint8Array({ maxLength: 80 }), fc.json());
    const property = fc.asyncProperty(
      payload,
      fc.boolean(),
      fc.subarray(['stonyx.2']),
      async (bytes, binary, offer) => {
        const socket = new WebSocket(`ws://127.0.0.1:${server.port}`, offer);
        await once(socket, 'open');
        // Sent as text, most of these bytes are not even UTF-8.
        socket.send(bytes, { binary });
        await once(socket, 'close');
      },
    );
    await fc.assert(property, { seed: 2667, numRuns: 100 });
    assert.deepEqual([runs, await member.request('echo', 1)], [1, 1]);
    assert.true(
      server.log.lines.filter(line => /^(warn|error)/.test(line)).length < 5,
      'the log is not flooded',
    );
  });

  test('a link that does not log in is closed at the deadline, upgraded or not', async assert => {
    const server = await startServer({}, { loginTimeout: 100 });
    assert.deepEqual(await (await olderClient(server)).closed, [4008, 'no login in time']);
    await once(connect(server.port!, '127.0.0.1').resume(), 'close');
  });

  test('a large message is cut off before login, even unfinished, and accepted after it', async assert => {
    const server = await startServer({ echo: { ...echo, skipAuth: true } });
    const stranger = await olderClient(server);
    stranger.socket.send(Buffer.alloc(40_000), { fin: false });
    assert.strictEqual((await stranger.closed)[0], 1006);
    await server.log.line(/too much data before login/);

    const member = await olderClient(server);
    await member.logIn();
    assert.strictEqual(
      (await member.ask({ request: 'echo', data: 'x'.repeat(100_000) })).response.length,
      100_000,
    );
  });

  test('a client whose login would pass that limit is told so itself', async assert => {
    const { code, message } = await loginFailure(await startServer(), {
      authData: { token: 'x'.repeat(40_000) },
    });
    assert.deepEqual([code, message.includes('sockets.authData')], ['INVALID_DATA', true]);
  });

  test('pending logins are capped, and a finished one frees its place', async assert => {
    const server = await startServer({}, { maxPendingLogins: 8 });
    const [first] = [await olderClient(server), await olderClient(server)];
    await assert.rejects(olderClient(server), /503/);
    await first.logIn();
    await olderClient(server);
  });

  test('an address that keeps failing is refused, and its logged-in clients carry on', async assert => {
    const server = await startServer({ echo }, { maxLoginFailures: 2 });
    const member = await startClient(server);
    for (let count = 0; count < 3; count++) {
      const healthCheck = await olderClient(server);
      healthCheck.socket.close();
      await healthCheck.closed;
    }
    for (const guess of ['one', 'two'])
      assert.strictEqual((await loginFailure(server, { authKey: guess })).code, 'WRONG_KEY');
    assert.true((await loginFailure(server)).message.includes('HTTP 429'));
    assert.strictEqual(await member.request('echo', 1), 1);
  });

  test('an auth handler that refuses by throwing does not allow endless guesses', async assert => {
    const server = await startServer({ auth: { server: () => JSON.parse('no') } }, { maxLoginFailures: 1 });
    await (await olderClient(server)).logIn();
    await assert.rejects(olderClient(server), /429/);
  });

  test('failures count for one address and one minute, and the total of pending logins is capped too', assert => {
    const admission = new Admission({ maxLoginFailures: 1, maxPendingLogins: 4, allowedOrigins: [] });
    const statusOf = (address, now) => admission.check(address, undefined, now)?.status;
    admission.begin('a');
    admission.finish('a', true, 0);
    assert.deepEqual(
      [statusOf('a', 59_999), statusOf('b', 59_999), statusOf('a', 60_000)],
      [429, undefined, undefined],
    );
    for (const address of 'abcd') admission.begin(address);
    assert.strictEqual(statusOf('e', 0), 503);
  });

  test('a browser is refused unless its origin is listed', async assert => {
    await assert.rejects(olderClient(await startServer(), { origin: 'https://app.example' }), /403/);
    const server = await startServer({}, { allowedOrigins: 'https://App.example/' });
    await assert.rejects(olderClient(server, { origin: 'https://app.example.test' }), /403/);
    assert.ok(await (await olderClient(server, { origin: 'https://app.example' })).logIn());
  });

  test('X-Forwarded-For counts only behind a trusted proxy, and only its last entry', async assert => {
    const headers = { 'X-Forwarded-For': '192.0.2.1, 192.0.2.2' };
    for (const [trustProxy, ip] of [
      [false, '127.0.0.1'],
      [true, '192.0.2.2'],
    ]) {
      const server = await startServer({}, { trustProxy });
      await (await olderClient(server, { headers })).logIn();
      assert.strictEqual(server.clientMap.get(1)?.ip, ip);
    }
    await assert.rejects(
      olderClient(await startServer({}, { trustProxy: true, authKey: 'AUTH_KEY' }), { headers }),
      /403/,
    );
  });
});

module('where the server listens', hooks => {
  hooks.afterEach(closeAll);

  test('wss works with a certificate that the client trusts, and with no other', async assert => {
    const folder = tempFolder({ ...loopbackCertificate(), other: loopbackCertificate().key });
    const [tlsCert, tlsKey] = [join(folder, 'cert'), join(folder, 'key')];
    const server = await startServer({ echo }, { tlsCert, tlsKey });
    const address = `wss://127.0.0.1:${server.port}`;
    assert.true((await loginFailure(server)).message.includes('with wss://'), 'ws:// to a TLS server');
    const plain = await startServer();
    const mistaken = await loginFailure(plain, { address: `wss://127.0.0.1:${plain.port}` });
    assert.true(mistaken.message.includes('with ws://'), mistaken.message);
    const client = await startClient(server, {}, { address, tlsCa: tlsCert });
    assert.strictEqual(await client.request('echo', 'x'.repeat(200_000)), 'x'.repeat(200_000));
    assert.true((await loginFailure(server, { address })).message.includes('SOCKET_TLS_CA'));

    for (const name of ['other', 'missing']) {
      const { code, message } = await failureOf(startServer({}, { tlsCert, tlsKey: join(folder, name) }));
      assert.deepEqual([code, message.includes(name)], ['INVALID_CERTIFICATE', true]);
    }
  });

  test("it shares the app's HTTP server, and leaves it running", async assert => {
    const http = createServer((_request, response) => response.setHeader('Connection', 'close').end('home'));
    closeLater(() => http.close());
    await once(http.listen(0, '127.0.0.1'), 'listening');
    const { port } = http.address() as AddressInfo;
    const server = makeServer({ echo });
    await server.init({ server: http, path: '/workers' });

    const client = await startClient(server, {}, { address: `ws://127.0.0.1:${port}/workers?from=test` });
    assert.deepEqual([await client.request('echo', 1), server.port], [1, port]);
    assert.true((await loginFailure(server)).message.includes('HTTP 404'));

    const chat = new WebSocketServer({ noServer: true });
    http.on('upgrade', (request, socket, head) =>
      chat.handleUpgrade(request, socket, head, each => each.close(4999)),
    );
    assert.strictEqual((await (await olderClient(server)).closed)[0], 4999);

    await server.close();
    assert.strictEqual(await (await fetch(`http://127.0.0.1:${port}`)).text(), 'home');
  });

  test('a proxy that drops the Upgrade header is named as the cause', async assert => {
    const proxy = await proxyFor(await startServer());
    proxy.rewriteHead = head => head.replace(/^Upgrade:.*\r\n/m, '');
    assert.true((await loginFailure(proxy)).message.includes('must pass on the Upgrade'));
  });
});
