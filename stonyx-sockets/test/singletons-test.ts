// The published API, under the real host's config and log.
import { once } from 'node:events';
import QUnit from 'qunit';
import Sockets, { Handler, SocketClient, SocketError, SocketServer } from '@stonyx/sockets';
import DefaultClient from '@stonyx/sockets/client';
import DefaultHandler from '@stonyx/sockets/handler';
import DefaultServer from '@stonyx/sockets/server';
import { diagnostics } from '@stonyx/internal';
import { socketsApp } from './support/apps.ts';
import { authKey, deferred, failureOf, nextCall } from './support/peers.ts';

const { module, test } = QUnit;

const app = socketsApp({
  'socket-handlers/auth.js': `import { Handler } from '@stonyx/sockets';
    import config from 'stonyx/config';
    export default class extends Handler {
      static skipAuth = true;
      server(data, client) {
        if (data.authKey !== config.sockets.authKey) return client.close();
        client.meta = { user: data.user };
        this._serverRef.clientMap.set(client.id, client);
        return data.answer ?? 'success';
      }
      client(response) {
        if (response !== 'success') this.client.promise.reject(response);
        this.client.promise.resolve();
      }
    }`,
  'socket-handlers/validate-game.js': `import Handler from '@stonyx/sockets/handler';
    export default class extends Handler {
      #secret = 'private';
      seen = 0;
      describe() { return this.#secret; }
      async server(data, client) { return { data, id: client.id, ip: client.ip, isIn: client.__authenticated }; }
      async client(response) {
        await null;
        this.seen++;
        this.client.app.heard({ response, client: this.client, ref: this._clientRef, secret: this.describe() });
      }
    }`,
  'socket-handlers/server-only.js': `export default class { server() { throw new Error('a bug'); } }`,
  'socket-handlers/client-only.js': `export default class { client() {} }`,
});
process.chdir(app);
const { default: config } = await import('stonyx/config');
await new Sockets().init();
const defaults = { ...config.sockets };

const clients: SocketClient[] = [];

async function startServer() {
  const server = new SocketServer();
  await server.init();
  config.sockets.port = server.port;
  return server;
}

function newClient(authData = {}) {
  SocketClient.instance = null;
  config.sockets.authData = authData;
  const heard = deferred<Record<string, unknown>>();
  const client = Object.assign(new SocketClient(), { heard, app: { heard: heard.resolve } });
  clients.push(client);
  return client;
}

module('the singletons', hooks => {
  hooks.beforeEach(
    () => void Object.assign(config.sockets, { port: 0, host: 'localhost', authKey, encryption: 'true' }),
  );
  hooks.afterEach(async () => {
    for (const client of clients.splice(0)) client.reset();
    await SocketServer.instance?.reset();
  });

  test('the subpaths export the same classes, and the defaults are the documented ones', assert => {
    assert.true(
      DefaultServer === SocketServer && DefaultClient === SocketClient && DefaultHandler === Handler,
    );
    assert.propContains(defaults, {
      port: 2667,
      address: 'ws://localhost:2667',
      authKey: 'AUTH_KEY',
      heartBeatInterval: 30_000,
      handlerDir: './socket-handlers',
      encryption: true,
      log: false,
      logColor: 'white',
      logMethod: 'socket',
      reconnectBaseDelay: 1000,
      reconnectMaxDelay: 60_000,
      maxReconnectAttempts: Infinity,
    });
  });

  test('new returns the one instance and starts nothing', async assert => {
    const [server, client] = [new SocketServer(), newClient()];
    assert.true(server === new SocketServer() && client === new SocketClient());
    assert.deepEqual(
      [server.wss, server.handlers, client.socket, client.reconnectCount],
      [null, {}, null, 0],
    );
    server.broadcast('validateGame');
    assert.throws(() => client.send({ request: 'validateGame' }), /Await client.init\(\) first/);
    const error = await failureOf(server.dispatch('validateGame'));
    assert.true(error instanceof SocketError && error.code === 'NOT_STARTED');
  });

  test('each side holds its own handlers, named after their files', async assert => {
    const states: unknown[] = [];
    const record = change => void states.push(change);
    diagnostics.module.subscribe(record);
    const server = await startServer();
    const client = newClient();
    await Promise.all([client.init(), server.init()]);
    diagnostics.module.unsubscribe(record);

    assert.deepEqual(states, [{ module: 'sockets', state: 'ready', port: server.port }]);
    assert.deepEqual(Object.keys(server.handlers), ['auth', 'serverOnly', 'validateGame']);
    assert.deepEqual(Object.keys(client.handlers), ['auth', 'clientOnly', 'validateGame']);
    assert.true(client.handlers.validateGame instanceof Handler);
    assert.strictEqual(typeof client.handlers.validateGame.client, 'function');
    assert.true(
      server.encryptionEnabled && client.encryptionEnabled && server.globalKey!.equals(client.globalKey!),
    );
    assert.true(server.wss!.clients.has(server.clientMap.get(1)!));
  });

  test("what server() returns reaches client(), where this.client is the client and the handler's own members work", async assert => {
    await startServer();
    const client = newClient();
    await client.init();
    client.send({ request: 'serverOnly' });
    client.send({ request: 'validateGame', data: 7 });

    const heard = await client.heard;
    assert.propContains(heard.response, { data: 7, id: 1, isIn: true });
    assert.true(heard.client === client && heard.ref === client);
    const handler = client.handlers.validateGame as unknown as { seen: number; describe(): string };
    assert.deepEqual([heard.secret, handler.seen, handler.describe()], ['private', 1, 'private']);
  });

  test("the auth handler's client() can reject init with its own reason", async assert => {
    await startServer();
    const client = newClient({ answer: 'too old' });
    assert.deepEqual([await failureOf(client.init()), client.socket], ['too old', null]);
  });

  test('sendTo, sendToByMeta and a connection reach one client, and broadcast all', async assert => {
    const server = await startServer();
    const heard: string[] = [];
    for (const user of ['ann', 'bo', 'bo']) {
      const client = newClient({ user });
      await client.init();
      const id = clients.length;
      client.app.heard = value => void heard.push(`${id} ${String(value?.response)}`);
    }
    server.sendTo(99, 'validateGame', 'nobody');
    server.sendTo(1, 'validateGame', 'by id');
    assert.true(server.sendToByMeta('user', 'bo', 'validateGame', 'by meta'));
    assert.false(server.sendToByMeta('user', 'cy', 'validateGame', 'nobody'));
    server.clientMap.get(3)!.send({ request: 'validateGame', data: 'direct' });
    const misuses = [
      () => server.broadcast({ request: 'validateGame' } as never),
      () => server.sendTo(1, 5 as never),
      () => clients[0].send('validateGame' as never),
    ];
    for (const misuse of misuses) assert.throws(misuse, error => error.code === 'INVALID_ARGUMENT');
    server.broadcast('validateGame', false);
    await server.gather('clientOnly');
    assert.deepEqual(heard.sort(), ['1 by id', '1 false', '2 by meta', '2 false', '3 direct', '3 false']);
  });

  test('both ends hear of a disconnect, with 1006 and no reason when none was given', async assert => {
    const server = await startServer();
    const client = newClient();
    await client.init();
    const connection = server.clientMap.get(1)!;
    const ends = Promise.all([
      nextCall(server, 'onClientDisconnect'),
      nextCall(client, 'onDisconnect'),
      once(connection, 'close'),
    ]);
    assert.strictEqual(connection.terminate(), undefined);
    const [[gone, ...serverEnd], clientEnd] = await ends;
    assert.deepEqual(
      [gone === connection, serverEnd, clientEnd, server.clientMap.size],
      [true, [1006, ''], [1006, ''], 0],
    );
    connection.send({ request: 'validateGame' });
  });

  test('a close code that WebSocket forbids throws, and still ends the link', async assert => {
    const server = await startServer();
    await newClient().init();
    assert.throws(() => server.clientMap.get(1)!.close(1), TypeError);
    assert.strictEqual(server.clientMap.size, 0);
  });

  test('reset closes, empties and forgets, and the port is free at once', async assert => {
    const server = await startServer();
    const client = newClient();
    await client.init();
    client.onDisconnect = client.onReconnecting = () => assert.true(false, 'a cleared hook ran');
    client.reset();
    void server.reset();

    assert.deepEqual(
      [SocketServer.instance, server.wss, server.handlers, server.clientMap.size],
      [null, null, {}, 0],
    );
    assert.deepEqual(
      [SocketClient.instance, client.socket, client.handlers, client.sessionKey],
      [null, null, {}, null],
    );
    assert.strictEqual(client.onDisconnect, null);
    const { port } = config.sockets;
    assert.strictEqual((await startServer()).port, port);
  });

  test('a server that is closed while it starts leaves its port free', async assert => {
    const server = await startServer();
    await server.close();
    void server.init();
    await server.close();
    assert.strictEqual(server.wss, null);
    await server.init();
    assert.strictEqual(server.port, config.sockets.port);
  });

  test("encryption takes the text 'false', and a value that means neither is refused", async assert => {
    config.sockets.encryption = 'maybe';
    assert.strictEqual((await failureOf(startServer())).code, 'INVALID_SETTING');
    config.sockets.encryption = 'false';
    const server = await startServer();
    const client = newClient();
    await client.init();
    assert.deepEqual([server.encryptionEnabled, server.globalKey, client.sessionKey], [false, null, null]);
  });
});
