import QUnit from 'qunit';
import { olderClient, olderServer } from './support/older-release.ts';
import {
  authKey,
  closeAll,
  deferred,
  failureOf,
  makeClient,
  startClient,
  startServer,
} from './support/peers.ts';

const { module, test } = QUnit;
const echo = { server: data => data };

for (const encryption of [true, false]) {
  module(`older releases, encryption ${encryption ? 'on' : 'off'}`, hooks => {
    hooks.afterEach(closeAll);

    test('an older client logs in, sends, and hears only the fields that it knows', async assert => {
      const server = await startServer({ echo, bytes: { server: () => Buffer.from([1]) } }, { encryption });
      const client = await olderClient(server, { encryption });
      assert.deepEqual(Object.keys(await client.logIn()), [
        'request',
        'response',
        ...(encryption ? ['sessionKey'] : []),
      ]);
      assert.deepEqual(await client.ask({ request: 'heartBeat' }), { request: 'heartBeat', response: true });

      for (const data of [null, undefined]) client.send({ request: 'echo', data });
      client.send({ request: 'missing' });
      assert.deepEqual(await client.ask({ request: 'echo', data: 0, call: 1, attachments: 1 }), {
        request: 'echo',
        response: 0,
      });
      assert.deepEqual((await client.ask({ request: 'bytes' })).response, { type: 'Buffer', data: [1] });
    });

    test('it gets pushes under both names, and no request or job', async assert => {
      const server = await startServer({}, { encryption });
      const client = await olderClient(server, { encryption });
      await client.logIn();
      server.sendTo(1, 'news', 'one');
      server.broadcast('news', 'all');
      assert.deepEqual(await client.next(), { request: 'news', data: 'one', response: 'one' });
      assert.deepEqual(await client.next(), { request: 'news', data: 'all', response: 'all' });
      assert.strictEqual((await failureOf(server.request(1, 'news'))).code, 'NOT_SENT');
      assert.deepEqual(await server.workers(), []);
    });

    test('a skipAuth handler answers before login, and any other closes the link', async assert => {
      let runs = 0;
      const handlers = { version: { skipAuth: true, server: () => 3 }, secret: { server: () => ++runs } };
      const server = await startServer(handlers, { encryption });
      for (const request of ['secret', 'heartBeat', 'missing', 'constructor', undefined]) {
        const client = await olderClient(server, { encryption });
        assert.deepEqual(await client.ask({ request: 'version' }), { request: 'version', response: 3 });
        server.broadcast('news', 'not for strangers');
        assert.strictEqual(await client.ask({ request }), undefined);
        assert.deepEqual(await client.closed, [4003, 'log in first']);
      }
      assert.strictEqual(runs, 0);
    });

    test('our client logs in to an older server, takes pushes in either form, and beats', async assert => {
      const heard: unknown[] = [];
      const done = deferred();
      const server = await olderServer(
        {
          subscribe(_data, peer) {
            peer.send({ request: 'news', data: 'early' });
            peer.send({ request: 'news', response: 'late' });
            peer.socket.on('message', () => setImmediate(done.resolve));
          },
        },
        { encryption },
      );
      const settings = { encryption, heartBeatInterval: 200, authData: { room: 7 } };
      const client = await startClient(server, { news: { client: data => heard.push(data) } }, settings);
      client.send({ request: 'subscribe' });
      await done;
      assert.deepEqual(heard, ['early', 'late']);
      assert.propContains(server.seen[0], { request: 'auth', data: { authKey, room: 7 } });
      assert.deepEqual(server.seen.at(-1), { request: 'heartBeat' });
    });

    test('requests to an older server work one name at a time, and a timeout keeps the link', async assert => {
      const server = await olderServer({ echo: data => data, silent: () => null }, { encryption });
      const client = await startClient(server, {}, { encryption });
      const [first, second] = [client.request('echo', 1), failureOf(client.request('echo', 2))];
      assert.deepEqual([await first, (await second).code], [1, 'NOT_SENT']);
      assert.strictEqual((await failureOf(client.request('silent', null, { timeout: 20 }))).code, 'TIMEOUT');
      assert.strictEqual(await client.request('echo', 3), 3);
    });
  });
}

module('older releases and protocol 2', hooks => {
  hooks.afterEach(closeAll);

  test('a client that requires it never sends its login to an older server', async assert => {
    const server = await olderServer({});
    const { message } = await failureOf(makeClient(server, {}, { protocol: '2' }).init());
    assert.true(message.includes('SOCKET_PROTOCOL is 2'), message);
    assert.deepEqual(server.seen, []);
  });

  test('a server that requires it refuses an older client', async assert => {
    await assert.rejects(olderClient(await startServer({}, { protocol: '2' })), /406/);
  });

  test('one broadcast reaches clients of every kind', async assert => {
    const server = await startServer();
    const older = await olderClient(server);
    await older.logIn();
    const heard = [deferred(), deferred()];
    await startClient(server, { news: { client: heard[0].resolve } }, { protocol: '1' });
    await startClient(server, { news: { client: heard[1].resolve } }, { protocol: '2' });
    server.broadcast('news', Buffer.from('hi'));
    assert.deepEqual((await Promise.all(heard)).map(String), ['hi', 'hi']);
    assert.deepEqual((await older.next()).data, { type: 'Buffer', data: [104, 105] });
  });
});
