import { readFileSync } from 'node:fs';
import QUnit from 'qunit';
import { RecordSealer } from '../../src/protocol/cipher-state.ts';
import { encodeMessage } from '../../src/protocol/encoding.ts';
import { buildFrame } from '../../src/protocol/frames.ts';
import { cipherFor, encrypt } from '../../src/protocol/gcm.ts';
import { Handshake } from '../../src/protocol/handshake.ts';
import { deriveKeys } from '../../src/protocol/keys.ts';

const page = readFileSync(new URL('../../../docs/protocol.md', import.meta.url), 'utf8');
const block = /## Test vector[^]*?```text([^]*?)```/.exec(page)![1];
const vector = Object.fromEntries(
  [...block.matchAll(/^(.+?) *= (.+)$/gm)].map(([, name, value]) => [name, value]),
);

QUnit.test("every line of the protocol page's vector is what this package makes", async assert => {
  const unchecked = new Set(Object.keys(vector));
  const text = (name: string) => (unchecked.delete(name), vector[name]);
  const bytes = (name: string) => Buffer.from(text(name), 'hex');
  const check = (name: string, made: Buffer) => assert.strictEqual(made.toString('hex'), text(name), name);

  const { psk } = await deriveKeys(text('authKey'));
  check('psk', psk);
  const shared = { psk, prologue: Buffer.from(text('prologue')) };
  const client = new Handshake({ ...shared, role: 'initiator', ephemeral: bytes('client private key') });
  const server = new Handshake({ ...shared, role: 'responder', ephemeral: bytes('server private key') });
  check('client handshake', client.write()!);
  server.read(bytes('client handshake'));
  check('server handshake', server.write()!);
  client.read(bytes('server handshake'));

  const frame = buildFrame([encodeMessage({ cancel: 1 }, 'attached')]);
  check('frame', frame);
  const { sealer, opener } = client.split();
  for (let n = 0; n <= 65_536; n++) {
    const record = sealer.seal(frame);
    if (`record ${n}` in vector) check(`record ${n}`, record);
  }

  // The ciphers keep their keys to themselves, so each key is checked by what it seals.
  check('record 0', new RecordSealer(bytes('sendKey')).seal(frame));
  check('frame', opener.open(new RecordSealer(bytes('receiveKey')).seal(frame))!);
  const nonce = Buffer.from('000000000000000000010000', 'hex');
  check('record 65536', Buffer.concat(encrypt(cipherFor(bytes('sendKey after rekey'), nonce), frame)));
  assert.deepEqual([...unchecked], []);
});
