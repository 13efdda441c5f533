import { isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import QUnit from 'qunit';
import { encodeMessage } from '../../src/protocol/encoding.ts';
import { buildFrame, FrameReader, valueCodec } from '../../src/protocol/frames.ts';
import { Protocol1 } from '../../src/protocol/protocol-1.ts';
import { shortJson } from '../../src/protocol/short-json.ts';
import { Violation } from '../../src/protocol/violation.ts';

const { module, test } = QUnit;
const seeded = { seed: 2667, numRuns: 300 };

const key = fc.oneof(
  fc.string(),
  fc.constantFrom('attachments', '__proto__', 'constructor', 'toJSON', 'length', '0'),
);
const text = fc.oneof(fc.string({ unit: 'binary' }), fc.constantFrom('\ud800', 'a\udc00'));
const { value } = fc.letrec(tie => ({
  value: fc.oneof(
    { maxDepth: 4 },
    fc.constantFrom(null, true, false),
    fc.double({ noNaN: true, noDefaultInfinity: true }).map(number => number + 0),
    text,
    text.map(short => short.repeat(4096).slice(0, 5000)),
    fc.uint8Array(),
    fc.uint8Array().map(bytes => Buffer.from(bytes)),
    fc.array(tie('value'), { maxLength: 4 }),
    fc.array(fc.tuple(key, tie('value')), { maxLength: 4 }).map(Object.fromEntries),
  ),
}));

function read(chunks: Buffer[], maxBytes = 1 << 24) {
  const reader = new FrameReader();
  const messages: unknown[] = [];
  for (const chunk of chunks) reader.read(chunk, maxBytes, message => messages.push(message));
  return messages;
}

function frameOf(messages: unknown, bytes = Buffer.alloc(0)) {
  const json = Buffer.from(JSON.stringify(messages));
  const header = Buffer.alloc(8);
  header.writeUInt32BE(json.length);
  header.writeUInt32BE(bytes.length, 4);
  return Buffer.concat([header, json, bytes]);
}

function isRefused(frame: Buffer) {
  try {
    read([frame]);
    return false;
  } catch (error) {
    if (error instanceof Violation) return true;
    throw error;
  }
}

module('the codec', () => {
  test('any batches of values survive, wherever the stream is cut', assert => {
    const batches = fc.array(
      fc.array(
        value.map(data => ({ data })),
        { minLength: 1, maxLength: 3 },
      ),
      { maxLength: 3 },
    );
    const property = fc.property(batches, fc.array(fc.integer({ min: 0, max: 40 })), (sent, sizes) => {
      const stream = Buffer.concat(
        sent.map(batch => buildFrame(batch.map(message => encodeMessage(message, 'attached')))),
      );
      let offset = 0;
      const chunks = [...sizes, stream.length].map(size => stream.subarray(offset, (offset += size)));
      return isDeepStrictEqual(read(chunks), sent.flat());
    });
    assert.strictEqual(fc.assert(property, seeded), undefined);
  });

  test('a short message is written exactly as JSON.stringify writes it, or is left to it', assert => {
    let written = 0;
    const leaf = fc.oneof(
      fc.string(),
      fc.string({ unit: 'binary-ascii', maxLength: 2 }),
      fc.double(),
      fc.constantFrom(null, undefined, true, -0, 1e21, 'é', new Date(0), () => 1, Symbol('s'), Object(1), []),
    );
    const fields = item => fc.array(fc.tuple(key, item), { maxLength: 3 }).map(Object.fromEntries);
    const property = fc.property(fields(fc.oneof(leaf, fields(leaf))), message => {
      const json = shortJson(message);
      if (json === undefined) return true;
      written++;
      return json === JSON.stringify(message) && json.length === Buffer.byteLength(json);
    });
    fc.assert(property, { ...seeded, numRuns: 3000 });
    assert.true(written > 500, `${written} were written`);
  });

  test('a whole number is written with all its digits', assert => {
    const numbers = [999, 1000, 1009, 1010, 1099, 1100, 1_000_001, -1001, 1000.5, 2 ** 53 - 1, 2 ** 53 + 2];
    for (const call of numbers) assert.strictEqual(shortJson({ call }), JSON.stringify({ call }));
  });

  test('any value survives protocol 1', assert => {
    const property = fc.property(value, data => {
      const wire = Object.assign(new Protocol1([Buffer.alloc(32, 1)]), { format: 'base64' as const });
      const message = encodeMessage({ data }, wire.format);
      let received;
      wire.start({
        ready() {},
        // The limit is the stated size, so a size that was understated fails here.
        transmit: ([payload]) => wire.read(payload as Buffer, true, wire.sizeOf(message)),
        deliver: delivered => (received = delivered),
      });
      wire.write(message);
      return isDeepStrictEqual(received, { data });
    });
    assert.strictEqual(fc.assert(property, seeded), undefined);
  });

  test('a damaged frame is read or refused, and never crashes the reader', assert => {
    let refusals = 0;
    const property = fc.property(value, fc.nat(), fc.integer({ min: 1, max: 255 }), (data, at, flip) => {
      const frame = valueCodec.encode(data);
      frame[at % frame.length] ^= flip;
      if (isRefused(frame)) refusals++;
    });
    fc.assert(property, { ...seeded, numRuns: 1000 });
    assert.true(refusals > 300, `${refusals} refusals`);
  });

  test('an attachment can replace only a null that the message itself holds', assert => {
    const attach = (path, kind: unknown = 'text', length: unknown = 1) =>
      frameOf([{ data: { slot: null, list: [1] }, attachments: [[path, kind, length]] }], Buffer.from('x'));
    assert.deepEqual(read([attach(['data', 'slot'])]), [{ data: { slot: 'x', list: [1] } }]);

    const paths = [
      [],
      'data',
      ['__proto__', '__proto__'],
      ['data', 'list', 'length'],
      ['data', 'list', 0],
      ['data', 'new'],
      [['data'], 'slot'],
    ];
    for (const path of paths) assert.true(isRefused(attach(path)), JSON.stringify(path));
    for (const length of [0, 2, -1, 0.5, '1'])
      assert.true(isRefused(attach(['data', 'slot'], 'text', length)), `length ${length}`);
    assert.true(isRefused(attach(['data', 'slot'], 'function')));
  });

  test('a frame must hold an array of objects', assert => {
    for (const json of [{}, [null], [[]], ['text'], [{ attachments: 1 }]])
      assert.true(isRefused(frameOf(json)));
  });

  test('an oversize frame is refused from its header', assert => {
    const frame = frameOf([{ data: 'x'.repeat(100) }]);
    assert.strictEqual(read([frame], frame.length).length, 1);
    assert.throws(() => read([frame.subarray(0, 8)], frame.length - 1), /too large/);
  });

  test('bytes cost their own length and a short note', assert => {
    assert.true(valueCodec.encode(Buffer.alloc(30_000, 0xff)).length < 30_100);
  });

  test('other values convert as they do in JSON, even beside bytes', assert => {
    const others = [
      new Date(0),
      { toJSON: () => 'built' },
      undefined,
      NaN,
      Object('boxed'),
      { gone: () => {} },
    ];
    const [bytes, inside, ...rest] = valueCodec.decode(
      valueCodec.encode([Uint8Array.of(1).buffer, { toJSON: () => Buffer.from('in') }, ...others]),
    ) as unknown[];
    assert.true(isDeepStrictEqual([bytes, inside], [Uint8Array.of(1), Buffer.from('in')]));
    assert.deepEqual(rest, JSON.parse(JSON.stringify(others)));
  });
});
