import { randomBytes } from 'node:crypto';
import { Writable } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import QUnit from 'qunit';
import { writeRecord } from '../../src/link/record-writer.ts';

const { module, test } = QUnit;

/** The headers that RFC 6455 gives a final binary frame of each length, from a server and from a client. */
const headers: [number, string, string][] = [
  [16, '8210', '829000000000'],
  [125, '827d', '82fd00000000'],
  [126, '827e007e', '82fe007e00000000'],
  [2047, '827e07ff', '82fe07ff00000000'],
  [2048, '827e0800', '82fe080000000000'],
  [65_535, '827effff', '82feffff00000000'],
];

function written(ciphertext: Buffer, tag: Buffer, isClient: boolean) {
  let hex = '';
  const transport = new Writable({
    write(chunk, _encoding, done) {
      hex += chunk.toString('hex');
      done();
    },
  });
  writeRecord(transport, [ciphertext, tag], isClient);
  return hex;
}

module('a record', () => {
  test('of any length is written as one WebSocket frame', assert => {
    for (const [length, ...expected] of headers) {
      const record = randomBytes(length);
      const frames = [false, true].map(isClient =>
        written(record.subarray(0, -16), record.subarray(-16), isClient),
      );
      assert.deepEqual(
        frames,
        expected.map(header => header + record.toString('hex')),
      );
    }
  });

  test('is freed once the socket has taken it, and no sooner', async assert => {
    const ciphertext = Buffer.alloc(60_000);
    let finish = () => {};
    const transport = new Writable({ writev: (_chunks, done) => (finish = done) });
    writeRecord(transport, [ciphertext, Buffer.alloc(16)], true);
    await nextTurn();
    assert.strictEqual(ciphertext.length, 60_000);
    finish();
    await nextTurn();
    assert.strictEqual(ciphertext.length, 0);
  });
});
