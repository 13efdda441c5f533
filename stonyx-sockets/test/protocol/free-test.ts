import { randomBytes } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import QUnit from 'qunit';
import { encodeMessage } from '../../src/protocol/encoding.ts';
import { buildFrame, FrameReader, valueCodec } from '../../src/protocol/frames.ts';
import { free } from '../../src/protocol/free.ts';
import { closeAll, startClient, startServer } from '../support/peers.ts';

const { module, test } = QUnit;
const echo = { server: data => data };
/** Node 24 cuts buffers of up to 32 KiB from a pool, and those are never freed. */
const text = 'x'.repeat(40_000);
const frameOf = (data: unknown) => buildFrame([encodeMessage({ data }, 'attached')]);

function read(...chunks: Buffer[]) {
  const reader = new FrameReader();
  const values: unknown[] = [];
  for (const chunk of chunks) reader.read(chunk, 1 << 24, ({ data }) => values.push(data));
  return values;
}

module('freeing buffers', hooks => {
  hooks.afterEach(closeAll);

  test('takes only a long buffer that has its memory to itself', assert => {
    const buffers = [Buffer.alloc(20_000), Buffer.alloc(20_000).subarray(1), Buffer.alloc(100)];
    for (const buffer of buffers) free(buffer);
    assert.deepEqual(
      buffers.map(({ length }) => length),
      [0, 19_999, 100],
    );
  });

  test('takes a chunk that has been read, unless a message holds its bytes', assert => {
    const bytes = randomBytes(100);
    const copied = frameOf([text, Uint8Array.of(1)]);
    assert.true(isDeepStrictEqual(read(copied), [[text, Uint8Array.of(1)]]));
    assert.strictEqual(copied.length, 0);
    const held = Buffer.concat([frameOf([bytes, text]), frameOf(text)]);
    assert.true(isDeepStrictEqual(read(held), [[bytes, text], text]));
  });

  test('loses nothing, wherever long chunks are cut', assert => {
    const sent = [text, randomBytes(40_000), text];
    const stream = Buffer.concat(sent.map(frameOf));
    const firstEnd = frameOf(text).length;
    for (const cut of [35_000, firstEnd, firstEnd + 3, firstEnd + 35_000, stream.length - 35_000]) {
      const chunks = [stream.subarray(0, cut), stream.subarray(cut)].map(part => Buffer.from(part));
      assert.true(isDeepStrictEqual(read(...chunks), sent), `cut at ${cut}`);
    }
  });

  test('leaves a stored value as it was', assert => {
    const stored = valueCodec.encode(text);
    assert.deepEqual([valueCodec.decode(stored), valueCodec.decode(stored)], [text, text]);
  });

  for (const protocol of ['1', '2']) {
    test(`spares what an app sends, receives or overhears, in protocol ${protocol}`, async assert => {
      const client = await startClient(await startServer({ echo }, { protocol }), {}, { protocol });
      const sent = [20_000, 70_000, 600_000].flatMap(size => [randomBytes(size), 'é'.repeat(size)]);
      const echoAll = () => Promise.all(sent.map(data => client.request('echo', data)));
      assert.true(isDeepStrictEqual(await echoAll(), sent));
      assert.true(sent.every(({ length }) => length > 0));

      const overheard: Buffer[] = [];
      client.socket?.on('message', payload => overheard.push(payload as Buffer));
      await echoAll();
      assert.true(overheard.length > 0 && overheard.every(({ length }) => length > 0));
    });
  }
});
