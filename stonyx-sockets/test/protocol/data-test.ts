import { isDeepStrictEqual } from 'node:util';
import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import QUnit from 'qunit';
import { trimToLimit } from '../../src/protocol/decoded-size.ts';
import { valueCodec } from '../../src/protocol/frames.ts';
import { socketsApp, startWorker } from '../support/apps.ts';
import { connectMinimalClient } from '../support/minimal-client.ts';
import { authKey, closeAll, deferred, failureOf, startClient, startServer } from '../support/peers.ts';

const { module, test } = QUnit;
const echo = { server: data => data, client: data => data };

const bytes = Uint8Array.from({ length: 48 }, (_item, index) => index).buffer;
const views = [
  Int8Array,
  Uint8Array,
  Uint8ClampedArray,
  Int16Array,
  Uint16Array,
  Int32Array,
  Uint32Array,
  Float32Array,
  Float64Array,
  BigInt64Array,
  BigUint64Array,
  DataView,
].map((View): ArrayBufferView => new View(bytes, 8, 3));

module('binary data', hooks => {
  hooks.afterEach(closeAll);

  for (const protocol of ['1', '2']) {
    test(`of any kind arrives as it was sent, in protocol ${protocol}`, async assert => {
      const server = await startServer({}, { protocol });
      await startClient(server, { echo }, { protocol });
      const data = { views, empty: new Float32Array(), long: new Float64Array(100_000).fill(NaN) };
      assert.true(isDeepStrictEqual(await server.dispatch('echo', data), data));
      assert.true(isDeepStrictEqual(await server.dispatch('echo', views[7]), views[7]));
    });
  }

  test('is stored and passed to threads as it was, also from shared memory or another realm', assert => {
    const foreign = runInNewContext('[Uint8Array.of(1), Float32Array.of(0.5), new ArrayBuffer(1)]');
    const shared = new SharedArrayBuffer(4);
    assert.true(
      isDeepStrictEqual(
        valueCodec.decode(valueCodec.encode([views, foreign, shared, new Int32Array(shared)])),
        [
          views,
          [Uint8Array.of(1), Float32Array.of(0.5), Uint8Array.of(0)],
          new Uint8Array(4),
          Int32Array.of(0),
        ],
      ),
    );
  });

  test('goes to a peer without the ability as it always has, in the same broadcast', async assert => {
    const server = await startServer();
    const news = deferred();
    await startClient(server, { news: { client: news.resolve } });
    const older = await connectMinimalClient(`ws://127.0.0.1:${server.port}`, authKey);
    older.send({
      request: 'auth',
      data: { authKey },
      limits: { maxMessageBytes: 1024, maxRequestsInFlight: 1 },
    });
    await older.next();
    server.broadcast('news', Float32Array.of(0.5));
    assert.true(
      isDeepStrictEqual([await news, (await older.next()).response], [Float32Array.of(0.5), { 0: 0.5 }]),
    );
  });
});

module('data that cannot be sent', hooks => {
  hooks.afterEach(closeAll);

  const fail = () => {
    throw new Error('not ready');
  };
  const loop = { name: 'loop', next: {} };
  loop.next = loop;
  const cases: [unknown, string, string][] = [
    [{ rows: [1, { id: 5n }] }, 'INVALID_DATA', 'data.rows[1].id is a BigInt'],
    [{ 'a b': Object(5n), bytes: Buffer.alloc(1) }, 'INVALID_DATA', 'data["a b"] is a BigInt'],
    [5n, 'INVALID_DATA', 'data is a BigInt'],
    [{ file: new Blob(['x']) }, 'INVALID_DATA', 'data.file is a Blob'],
    [{ user: { toJSON: () => ({ flags: 1n }) } }, 'INVALID_DATA', 'data.user.flags is a BigInt'],
    [{ user: { toJSON: fail } }, 'INVALID_DATA', 'data.user could not be read (not ready)'],
    [
      [Object.defineProperty({}, 'size', { get: fail, enumerable: true })],
      'INVALID_DATA',
      'data[0].size could not',
    ],
    [{ list: loop }, 'TOO_LARGE', 'contains itself, at data.list.next.next'],
  ];

  test('is refused with its path, as input and as a result', async assert => {
    const server = await startServer();
    await startClient(server, { echo, make: { client: index => cases[index][0] } });
    for (const [index, [data, code, words]] of cases.entries()) {
      const input = await failureOf(server.dispatch('echo', data));
      const result = await failureOf(server.dispatch('make', index));
      assert.true(input.code === code && input.message.includes(words), input.message);
      assert.true(result.message.includes(words), result.message);
    }
  });
});

module('the limit on decoded size', hooks => {
  hooks.afterEach(closeAll);

  const empty = {};
  const many = (count: number, item: unknown = empty) => Array.from({ length: count }).fill(item);

  for (const protocol of ['1', '2']) {
    test(`fails one job alone, in a process with a heap of 256 MB, in protocol ${protocol}`, async assert => {
      const server = await startServer({}, { protocol });
      const app = socketsApp({
        'socket-handlers/count.js': 'export default class { client = ({ list }) => list.length; }',
      });
      await startWorker(server, app, { NODE_OPTIONS: '--max-old-space-size=256' });
      const { code, message } = await failureOf(
        server.dispatch('count', { list: many(5_000_000), bytes: Buffer.alloc(5) }),
      );
      assert.true(code === 'TOO_LARGE' && message.includes('100663296 bytes of memory'), message);
      assert.strictEqual(await server.dispatch('count', { list: many(1_200_000) }), 1_200_000);
      assert.deepEqual([...server.clientMap.keys()], [1]);
    });
  }

  test('applies to results, progress and messages, and not to text that looks like values', async assert => {
    const list = many(1_500_000);
    const server = await startServer({ note: { server: () => assert.step('ran') } });
    const worker = await startClient(server, {
      echo,
      make: { client: (_data, job) => job.progress(list) ?? list },
    });
    const failure = await failureOf(
      server.dispatch('make', null, { onProgress: () => assert.step('progress') }),
    );
    assert.strictEqual(failure.code, 'TOO_LARGE');
    worker.send({ request: 'note', data: list });
    await server.log.line(/Ignored "note".*so many values/);
    assert.verifySteps([]);

    const text = many(2000, `"\\${'{},'.repeat(1000)}`);
    assert.true(isDeepStrictEqual(await server.dispatch('echo', text), text));
  });

  test('leaves out only the field that is too large, whatever stands around it', assert => {
    const small = fc.jsonValue({ maxDepth: 2 }).filter(value => JSON.stringify(value).length < 200);
    const property = fc.property(small, small, fc.string(), (before, after, key) => {
      const messages = (data: unknown) => [{ data: before }, { data, reply: key }, { data: after }];
      const rest = trimToLimit(Buffer.from(JSON.stringify(messages({ [key]: many(2000) }))), 100_000, true)!;
      return rest.json.toString() === JSON.stringify(messages(null)) && rest.trimmed.join() === '1';
    });
    assert.strictEqual(fc.assert(property, { seed: 2667, numRuns: 200 }), undefined);
  });

  test('refuses a frame that has no such field, and is too large all the same', assert => {
    for (const json of [JSON.stringify(many(100_000)), '['.repeat(100_000)]) {
      assert.throws(() => trimToLimit(Buffer.from(json), 100_000, true), /too many values/);
    }
  });
});
