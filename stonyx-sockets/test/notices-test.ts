import QUnit from 'qunit';
import { eventually } from '../../test/support/eventually.ts';
import { recordingLogger } from '../../test/support/recording-logger.ts';
import { startRedis } from '../../test/support/redis.ts';
import { moduleNeeding } from '../../test/support/tools.ts';
import { NoticeReceiver } from '../src/notices/receiver.ts';
import { connectMinimalClient } from './support/minimal-client.ts';
import { olderServer } from './support/older-release.ts';
import {
  authKey,
  closeAll,
  closeLater,
  failureOf,
  hurry,
  makeClient,
  proxyFor,
  startClient,
  startServer,
} from './support/peers.ts';

const { module, test } = QUnit;
const upTo = (length: number) => Array.from({ length }, (_, index) => index);

async function startListening(settings = {}, heard = [], handlers = {}) {
  const server = await startServer(handlers, settings);
  server.onNotice = notice => heard.push(notice);
  return { server, heard };
}

module('notices', hooks => {
  hooks.afterEach(closeAll);

  test('they wait for the link, keep their order, and are as they were when sent', async assert => {
    const { server, heard } = await startListening();
    const client = makeClient(server, {}, { name: 'attic' });
    assert.strictEqual((await failureOf(client.notify('early'))).code, 'NOT_SENT');
    const started = client.init();
    const data = { count: 0 };
    await Promise.all([
      started,
      ...upTo(20).map(count => client.notify('tick', Object.assign(data, { count }))),
    ]);
    assert.deepEqual(
      heard,
      upTo(20).map(count => ({ worker: 'attic', name: 'tick', data: { count } })),
    );
    await client.notify('bytes', Buffer.from([255]));
    assert.strictEqual(heard.at(-1).data.toString('hex'), 'ff');
  });

  test('one is neither lost nor repeated when the link drops before or after it arrives', async assert => {
    const { server, heard } = await startListening();
    const proxy = await proxyFor(server);
    const client = hurry(await startClient(proxy));
    proxy.stall('down');
    const unconfirmed = client.notify('first');
    await eventually(() => heard.length === 1);
    proxy.cut();
    proxy.flow();
    await unconfirmed;
    proxy.stall('up');
    const unsent = client.notify('second');
    proxy.cut();
    proxy.flow();
    await unsent;
    assert.deepEqual(
      heard.map(({ name }) => name),
      ['first', 'second'],
    );
  });

  test('a bad or large one is refused at once, and so is one past the number or the rate', async assert => {
    const { server } = await startListening();
    const client = await startClient(server);
    const loop = { self: {} };
    loop.self = loop;
    const bad = [[''], [7], ['a\nb'], ['a', 'x'.repeat(70_000)], ['a', loop]];
    const codes = await Promise.all(
      bad.map(async ([name, data]) => (await failureOf(client.notify(name, data))).code),
    );
    assert.deepEqual(codes, [...Array(3).fill('INVALID_ARGUMENT'), 'TOO_LARGE', 'TOO_LARGE']);
    const waiting = upTo(100).map(() => client.notify('a'));
    assert.true((await failureOf(client.notify('a'))).message.includes('100 notices are waiting'));
    await Promise.all(waiting);
    const more = await Promise.allSettled(upTo(100).map(() => client.notify('a')));
    assert.true(more.at(-1).reason.message.includes('10 a second'));
  });

  test('the server names the worker from its login, and checks what it is sent', async assert => {
    const auth = { server: (_data, client) => Boolean((client.meta.name = 'given')) };
    const { server, heard } = await startListening({}, [], { auth });
    const client = await connectMinimalClient(`ws://127.0.0.1:${server.port}`, authKey);
    closeLater(() => client.socket.terminate());
    const answerTo = (message: object) => (client.send(message), client.next());
    await answerTo({ request: 'auth', worker: { name: 'own' }, abilities: ['notices'] });
    assert.deepEqual(await answerTo({ notice: '1', name: 'a', worker: 'another' }), { noticed: '1' });
    assert.strictEqual((await answerTo({ notice: '2', name: 5 })).error.code, 'INVALID_DATA');
    assert.strictEqual(
      (await answerTo({ notice: '3', name: 'a', data: 'x'.repeat(65_520) })).error.code,
      'TOO_LARGE',
    );
    assert.deepEqual(heard, [{ worker: 'given', name: 'a', data: undefined }]);
  });

  test('a drain sends those that wait, and a close rejects them', async assert => {
    const { server, heard } = await startListening();
    const client = await startClient(server);
    await Promise.all([...upTo(50).map(() => client.notify('last')), client.drain()]);
    assert.strictEqual(heard.length, 50);
    await client.init();
    const failures = upTo(2).map(() => failureOf(client.notify('cut')));
    client.close();
    assert.deepEqual(
      (await Promise.all(failures)).map(({ code }) => code),
      ['OUTCOME_UNKNOWN', 'NOT_SENT'],
    );
  });

  test('an older server is sent none, and the worker is told', async assert => {
    const client = await startClient(await olderServer({}));
    const { code, message } = await failureOf(client.notify('a'));
    assert.true(code === 'PROTOCOL_MISMATCH' && message.includes('Upgrade'), message);
  });

  test('the server holds them off while a listener starts or they come too fast, and refuses if none comes', async assert => {
    const log = recordingLogger();
    const receiver = new NoticeReceiver(log, undefined, () => false);
    let state = 'absent';
    let ids = 0;
    receiver.listen({ state: () => state, hear: () => Promise.reject(new Error('a bug')) });
    const at = (nowMs: number, worker = 'attic') =>
      receiver.accept(String(ids++), { worker, name: 'a', data: 1 }, nowMs).then(
        () => 'heard',
        error => error.code,
      );
    assert.deepEqual(
      [await at(0), await at(9000), await at(11_000)],
      ['NOT_SENT', 'NOT_SENT', 'UNKNOWN_HANDLER'],
    );
    state = 'starting';
    assert.deepEqual([await at(12_000), await at(90_000)], ['NOT_SENT', 'NOT_SENT']);
    state = 'ready';
    for (const _ of upTo(100)) await at(200_000);
    assert.deepEqual(
      [await at(200_000), await at(200_000, 'shed'), await at(200_100)],
      ['NOT_SENT', 'heard', 'heard'],
    );
    assert.true(log.lines[0].includes('A listener for notices failed'));
  });
});

moduleNeeding('redis-server', 'notices with Redis', hooks => {
  hooks.afterEach(closeAll);

  test('each is heard by one listener, from a server that has none, across a new link and an outage', async assert => {
    const redis = await startRedis({ appendOnly: true });
    closeLater(() => redis.kill());
    const settings = { redisUrl: redis.url };
    const [first, second] = [await startServer({}, settings), await startServer({}, settings)];
    const proxy = await proxyFor(first);
    const client = hurry(await startClient(proxy));
    const queued = () => redis.use(each => each.llen('stonyx:sockets:2:notices'));

    proxy.stall('down');
    const unconfirmed = client.notify('tick', 0);
    await eventually(async () => (await queued()) === 1);
    proxy.target = second.port;
    proxy.cut();
    proxy.flow();
    await unconfirmed;
    await redis.kill();
    const inOutage = client.notify('tick', 1);
    await redis.start();
    await inOutage;

    const { heard } = await startListening(settings);
    await eventually(() => heard.length >= 2);
    assert.deepEqual(
      heard.map(({ data }) => data),
      [0, 1],
    );
    await startListening(settings, heard);
    await Promise.all(upTo(40).map(count => client.notify('tick', count + 2)));
    await eventually(
      async () => (await redis.use(each => each.keys('*notices:taken*'))).length + (await queued()) === 0,
    );
    assert.deepEqual(
      heard.map(({ data }) => data).sort((a, b) => a - b),
      upTo(42),
    );
  });
});
