import { once } from 'node:events';
import QUnit from 'qunit';
import sinon from 'sinon';
import { Assembler } from '../../src/protocol/pieces.ts';
import { CutResults } from '../../src/requests/cut-results.ts';
import { connectMinimalClient } from '../support/minimal-client.ts';
import { authKey, closeAll, startServer } from '../support/peers.ts';

const { module, test } = QUnit;
const LIMIT = 1 << 20;

function frameOf(...messages: object[]) {
  const json = Buffer.from(JSON.stringify(messages));
  const frame = Buffer.concat([Buffer.alloc(8), json]);
  frame.writeUInt32BE(json.length);
  return frame;
}

async function connect(abilities?: string[]) {
  const server = await startServer({ echo: { server: data => data } }, { maxMessageBytes: LIMIT });
  const client = await connectMinimalClient(`ws://127.0.0.1:${server.port}`, authKey);
  const limits = { maxMessageBytes: LIMIT, maxRequestsInFlight: 8 };
  if (abilities) client.send({ request: 'auth', data: { authKey }, limits, abilities });
  const sendPiece = (fields: object, bytes = Buffer.alloc(1)) =>
    client.send({ ...fields, data: null, attachments: [[['data'], 'buffer', bytes.length]] }, bytes);
  const closed = once(client.socket, 'close').then(([code]) => code);
  return { client, sendPiece, closed, answer: abilities && (await client.next()) };
}

module('pieces, from a client that follows the protocol page', hooks => {
  hooks.afterEach(closeAll);

  test('travel in both directions, with marks that are echoed', async assert => {
    const { client, sendPiece, answer } = await connect(['pieces', 'telepathy']);
    assert.deepEqual(answer!.abilities, ['pieces']);

    const data = Array.from({ length: 50_000 }, (_item, index) => index);
    const frame = frameOf({ request: 'echo', call: 1, data });
    sendPiece({ piece: 1, size: 100 });
    sendPiece({ piece: 2, size: frame.length }, frame.subarray(0, 1000));
    client.send({ piece: 1, dropped: true });
    client.send({ mark: 7 });
    assert.deepEqual(await client.next(), { seen: 7 });
    sendPiece({ piece: 2 }, frame.subarray(1000));

    let [size, bytes] = [Infinity, Buffer.alloc(0)];
    while (bytes.length < size) {
      const message = await client.next();
      size = message.size ?? size;
      if (message.mark === undefined) bytes = Buffer.concat([bytes, message.data]);
      else client.send({ seen: message.mark });
    }
    assert.true(bytes.equals(frameOf({ reply: 1, response: data })));
  });

  test('are not sent to a client that did not list the ability', async assert => {
    const { client } = await connect([]);
    client.send({ request: 'echo', call: 1, data: 'x'.repeat(900_000) });
    assert.strictEqual(String((await client.next()).response).length, 900_000);
  });

  test('are refused before the login', async assert => {
    const { sendPiece, closed } = await connect();
    sendPiece({ piece: 1, size: LIMIT });
    assert.strictEqual(await closed, 4003);
  });

  const openings = (count: number, size: number) =>
    Array.from({ length: count }, (_item, piece) => ({ piece, size }));
  const faults: Record<string, [number, object[]]> = {
    'a transfer past the size limit': [1009, openings(1, LIMIT + 1)],
    'open transfers past twice that limit': [1009, [...openings(2, LIMIT), { piece: 9, size: 2 }]],
    'a 65th open transfer': [1009, openings(65, 100)],
    'a piece of no transfer': [1002, [{ piece: 1 }]],
    'a transfer that is opened twice': [1002, [...openings(1, 100), ...openings(1, 100)]],
    'a size that is no count': [1002, [{ piece: 1, size: 1.5 }]],
    'an offset in a transfer that answers nothing': [1002, [{ piece: 1, size: 100, from: 5 }]],
    'bytes that are no frame': [1002, openings(1, 1)],
  };
  for (const [name, [code, pieces]] of Object.entries(faults)) {
    test(`${name} closes the link`, async assert => {
      const { sendPiece, closed } = await connect(['pieces']);
      for (const piece of pieces) sendPiece(piece);
      assert.strictEqual(await closed, code);
    });
  }
});

module('the start of a cut result', () => {
  const frame = frameOf({ response: 'whole' });
  const rest = { piece: 1, size: frame.length, answers: 4, from: 10, data: frame.subarray(10) };
  const start = (size = frame.length) => ({
    bytes: Buffer.concat([frame.subarray(0, 10)], size),
    filled: 10,
  });

  test('is completed only from the place where it ends', assert => {
    const assembler = new Assembler(LIMIT);
    assembler.expect(4, start());
    assert.deepEqual(assembler.add(rest), { reply: 4, response: 'whole' });
    assert.strictEqual(
      assembler.add(rest),
      undefined,
      'the rest of a result that is not expected is discarded',
    );
    assembler.expect(4, start());
    assert.throws(() => assembler.add({ ...rest, from: 11 }), /wrong place/);
    assert.throws(() => assembler.add({ piece: 2, size: 1, data: frame }), /invalid piece/);
  });

  test('is forgotten after two minutes, or when newer ones need its room', assert => {
    const clock = sinon.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    const results = new CutResults(100);
    for (const id of 'abcd') results.put({ id, attempt: 1 }, start(60));
    const holds = (id: string, attempt = 1) => results.take({ id, attempt }) !== undefined;
    assert.deepEqual([holds('a'), holds('b', 2), holds('b'), holds('b')], [false, false, true, false]);
    clock.tick(119_999);
    assert.true(holds('c'));
    clock.tick(1);
    assert.deepEqual([holds('d'), clock.countTimers()], [false, 0]);
    clock.restore();
  });
});
