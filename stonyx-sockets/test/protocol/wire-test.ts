import { createCipheriv } from 'node:crypto';
import fc from 'fast-check';
import QUnit from 'qunit';
import { RECORDS_PER_KEY, RecordOpener, RecordSealer } from '../../src/protocol/cipher-state.ts';
import { encodeMessage } from '../../src/protocol/encoding.ts';
import { choose, createWire, offerFor } from '../../src/protocol/negotiation.ts';
import { openMessage, sealMessage } from '../../src/protocol/protocol-1.ts';
import { Violation } from '../../src/protocol/violation.ts';
import { Handshake } from '../../src/protocol/handshake.ts';

const { module, test } = QUnit;
const seeded = { seed: 2667, numRuns: 200 };
const key = Buffer.alloc(32, 1);
const bytes = (limits = {}) => fc.uint8Array(limits).map(array => Buffer.from(array));

function end(role, { chosen = 'stonyx.2', offered = [chosen], secrets = [key] } = {}) {
  const wire = createWire({ role, chosen, offered, keys: secrets.map(psk => ({ psk, globalKey: psk })) });
  const state = {
    wire,
    sent: [] as Buffer[],
    delivered: [] as unknown[],
    send(...messages: object[]) {
      for (const message of messages) wire.write(encodeMessage(message, wire.format));
      wire.flush();
      return state.sent.splice(0);
    },
    /** False when it is refused. Any other error is a crash, and fails the test. */
    accepts(payload: Buffer, isBinary = true) {
      try {
        wire.read(payload, isBinary, 1 << 24);
        return true;
      } catch (error) {
        if (error instanceof Violation) return false;
        throw error;
      }
    },
  };
  wire.start({
    ready() {},
    transmit: payloads =>
      state.sent.push(...payloads.map(parts => Buffer.concat([parts].flat() as Buffer[]))),
    deliver: message => state.delivered.push(message),
  });
  return state;
}

function connected() {
  const [client, server] = [end('initiator'), end('responder')];
  server.accepts(client.sent.pop()!);
  client.accepts(server.sent.pop()!);
  return { client, server };
}

module('any bytes from a stranger', () => {
  const junk = fc.oneof(
    bytes({ maxLength: 200 }),
    bytes({ minLength: 48, maxLength: 48 }),
    fc.constant(Buffer.alloc(48)),
  );
  const targets = {
    'a server that awaits the handshake': () => end('responder'),
    'a client that awaits the handshake': () => end('initiator'),
    'a server after the handshake': () => connected().server,
    'a protocol 1 server': () => end('responder', { chosen: 'stonyx.1' }),
  };
  for (const [name, create] of Object.entries(targets)) {
    test(`are refused by ${name}, which delivers nothing`, assert => {
      const property = fc.property(junk, fc.boolean(), (payload, isBinary) => {
        const target = create();
        return !target.accepts(payload, isBinary) && target.delivered.length === 0;
      });
      assert.strictEqual(fc.assert(property, seeded), undefined);
    });
  }
});

module('protocol 2', () => {
  test('one changed bit in either handshake message or in a record is refused', assert => {
    const property = fc.property(fc.nat(2), fc.nat(), fc.nat(7), (step, at, bit) => {
      const [client, server] = [end('initiator'), end('responder')];
      const steps = [
        () => [server, client.sent.pop()!] as const,
        () => [client, server.sent.pop()!] as const,
        () => [server, client.send({ request: 'pay' })[0]] as const,
      ];
      const accepted = steps.slice(0, step + 1).map((next, index) => {
        const [receiver, payload] = next();
        if (index === step) payload[at % payload.length] ^= 1 << bit;
        return receiver.accepts(payload);
      });
      return accepted.indexOf(false) === step && server.delivered.length === 0;
    });
    assert.strictEqual(fc.assert(property, seeded), undefined);
  });

  test('records are delivered only up to the first that is out of order', assert => {
    const property = fc.property(fc.array(fc.nat(3), { maxLength: 5 }), order => {
      const { client, server } = connected();
      const records = [0, 1, 2, 3].flatMap(index => client.send({ index }));
      order.every(index => server.accepts(records[index]));
      const firstWrong = order.findIndex((index, position) => index !== position);
      return server.delivered.length === (firstWrong < 0 ? order.length : firstWrong);
    });
    assert.strictEqual(fc.assert(property, seeded), undefined);
  });

  test('a recorded session cannot be played to a new server', assert => {
    const [client, server, second] = [end('initiator'), end('responder'), end('responder')];
    const hello = client.sent.pop()!;
    server.accepts(hello);
    client.accepts(server.sent.pop()!);
    const [record] = client.send({ request: 'pay' });
    assert.deepEqual([second.accepts(hello), second.accepts(record), second.delivered], [true, false, []]);
  });

  test('the handshake needs the same key and the same offer', assert => {
    const other = Buffer.alloc(32, 2);
    const accepts = options => end('responder', options).accepts(end('initiator').sent[0]);
    assert.false(accepts({ secrets: [other] }));
    assert.true(accepts({ secrets: [other, key] }));
    assert.false(accepts({ offered: ['stonyx.1', 'stonyx.2'] }));
  });

  test('a public key that yields no secret is refused', assert => {
    const client = new Handshake({ role: 'initiator', psk: key, prologue: Buffer.alloc(0) });
    client.write();
    assert.strictEqual(client.read(Buffer.alloc(48)), undefined);
  });

  test('messages share a record, and a batch leaves early when it is full', assert => {
    const { client, server } = connected();
    const records = client.send({ a: 1 }, { b: Buffer.from('x') }, { c: 3 });
    assert.strictEqual(records.length, 1);
    server.accepts(records[0]);
    assert.strictEqual(server.delivered.length, 3);

    for (let count = 0; count < 100; count++) client.wire.write(encodeMessage({ count }, 'attached'));
    assert.strictEqual(client.sent.length, 3);
  });

  test('a large message spans records, and its stated size is its size on the wire', assert => {
    const { client, server } = connected();
    for (const length of [65_400, 65_450, 65_500, 200_000]) {
      const message = { data: Buffer.alloc(length, 5) };
      const records = client.send(message);
      assert.true(records.every(record => record.length <= 65_535 && server.accepts(record)));
      assert.strictEqual(
        Buffer.concat(records).length,
        client.wire.sizeOf(encodeMessage(message, 'attached')),
      );
      assert.true(message.data.equals((server.delivered.pop() as typeof message).data));
    }
  });

  test('both ends change key on schedule, as Noise defines it, with or without prepared ciphers', assert => {
    const [sealer, opener] = [new RecordSealer(key), new RecordOpener(key)];
    const plaintext = Buffer.from('x');
    let opened = 0;
    let last: Buffer = plaintext;
    for (let count = 0; count <= RECORDS_PER_KEY; count++) {
      if (count % 2 === 0) sealer.prepare();
      last = sealer.seal(plaintext);
      if (opener.open(last)?.equals(plaintext)) opened++;
    }
    assert.strictEqual(opened, RECORDS_PER_KEY + 1);

    const encrypt = (secret, nonce, input) =>
      createCipheriv('aes-256-gcm', secret, Buffer.from(nonce, 'hex')).update(input);
    const nextKey = encrypt(key, '00000000ffffffffffffffff', Buffer.alloc(32));
    const cipher = createCipheriv('aes-256-gcm', nextKey, Buffer.from('000000000000000000010000', 'hex'));
    assert.true(last.equals(Buffer.concat([cipher.update(plaintext), cipher.final(), cipher.getAuthTag()])));
  });
});

module('tags', () => {
  test('only a full-length tag is accepted', assert => {
    const sealed = sealMessage('', key);
    const record = new RecordSealer(key).seal(Buffer.alloc(0));
    assert.ok(openMessage(sealed, key) && new RecordOpener(key).open(record));
    for (const cut of [1, 4, 8, 12]) {
      assert.strictEqual(openMessage(sealed.subarray(0, -cut), key), undefined);
      assert.strictEqual(new RecordOpener(key).open(record.subarray(0, -cut)), undefined);
    }
  });
});

module('negotiation', () => {
  test('picks the best protocol that both ends allow', assert => {
    const choices = ['auto', '1', '2'] as const;
    const table = choices.map(client =>
      choices.map(server =>
        choose(offerFor({ protocol: client, encryption: true }), { protocol: server, encryption: true }),
      ),
    );
    assert.deepEqual(table, [
      ['stonyx.2', 'stonyx.1', 'stonyx.2'],
      ['stonyx.1', 'stonyx.1', undefined],
      ['stonyx.2', undefined, 'stonyx.2'],
    ]);
  });
});
