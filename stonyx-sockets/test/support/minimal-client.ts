// A protocol 2 client that follows docs/protocol.md section by section, and imports nothing from src.
import * as crypto from 'node:crypto';
import { on, once } from 'node:events';
import { WebSocket } from 'ws';

const NOTHING = Buffer.alloc(0);

function hkdf(salt: Buffer, input: Buffer) {
  const output = Buffer.from(crypto.hkdfSync('sha256', input, salt, '', 96));
  return [0, 32, 64].map(start => output.subarray(start, start + 32));
}

function nonce(n: bigint) {
  const bytes = Buffer.alloc(12);
  bytes.writeBigUInt64BE(n, 4);
  return bytes;
}

function seal(key: Buffer, n: bigint, associated: Buffer, plaintext: Buffer) {
  const cipher = crypto.createCipheriv('aes-256-gcm', key, nonce(n)).setAAD(associated);
  return Buffer.concat([cipher.update(plaintext), cipher.final(), cipher.getAuthTag()]);
}

/** The key and number of each record of one direction. */
function* recordKeys(key: Buffer): Generator<[Buffer, bigint], never> {
  for (let n = 0n; ; n++) {
    if (n > 0n && n % 65_536n === 0n)
      key = seal(key, 2n ** 64n - 1n, NOTHING, Buffer.alloc(32)).subarray(0, 32);
    yield [key, n];
  }
}

async function shakeHands(
  psk: Buffer,
  prologue: string,
  send: (bytes: Buffer) => void,
  receive: () => Promise<Buffer>,
) {
  let h: Buffer = Buffer.from('Noise_NNpsk0_25519_AESGCM_SHA256');
  const mixHash = (data: Buffer | string) =>
    (h = crypto.createHash('sha256').update(h).update(data).digest());
  const [firstCk, t, firstK] = hkdf(h, psk);
  let [ck, k] = [firstCk, firstK];
  const mixKey = (input: Buffer) => ([ck, k] = hkdf(ck, input));
  mixHash(prologue);
  mixHash(t);

  const e = crypto.generateKeyPairSync('x25519');
  const spki = e.publicKey.export({ type: 'spki', format: 'der' });
  const publicKey = spki.subarray(-32);
  mixHash(publicKey);
  mixKey(publicKey);
  const tag = seal(k, 0n, h, NOTHING);
  mixHash(tag);
  send(Buffer.concat([publicKey, tag]));

  const answer = await receive();
  const re = answer.subarray(0, 32);
  const remote = crypto.createPublicKey({
    key: Buffer.concat([spki.subarray(0, -32), re]),
    type: 'spki',
    format: 'der',
  });
  mixHash(re);
  mixKey(re);
  mixKey(crypto.diffieHellman({ privateKey: e.privateKey, publicKey: remote }));
  if (!crypto.timingSafeEqual(answer.subarray(32), seal(k, 0n, h, NOTHING)))
    throw new Error('The handshake failed.');
  return hkdf(ck, NOTHING).map(recordKeys);
}

function messagesOf(json: Buffer, attached: Buffer) {
  let offset = 0;
  return JSON.parse(json.toString()).map(({ attachments = [], ...message }) => {
    for (const [path, kind, length] of attachments as [string[], string, number][]) {
      const bytes = attached.subarray(offset, (offset += length));
      const holder = path.slice(0, -1).reduce((value, key) => value[key], message);
      holder[path.at(-1)!] = kind === 'text' ? bytes.toString() : bytes;
    }
    return message;
  });
}

export function connectMinimalClient(url: string, authKey: string) {
  const globalKey = crypto.scryptSync(authKey, 'stonyx-sockets', 32, { N: 16_384, r: 8, p: 1 });
  const psk = crypto.createHmac('sha256', globalKey).update('stonyx.2 psk').digest();
  return connect(url, 'stonyx.2', psk);
}

export async function connectWithToken(url: string, token: string) {
  const derive = (data: string) => crypto.createHmac('sha256', token.slice(0, 88)).update(data).digest();
  const client = await connect(url, `stonyx.2.token.${token.slice(8, 24)}`, derive('stonyx.token psk'));
  return { ...client, proof: derive('stonyx.token proof').toString('hex') };
}

async function connect(url: string, protocol: string, psk: Buffer) {
  const socket = new WebSocket(url, [protocol], { perMessageDeflate: false });
  const arrivals = on(socket, 'message', { close: ['close'] });
  const receive = async (): Promise<Buffer> => (await arrivals.next()).value[0];
  await once(socket, 'open');
  const [sending, receiving] = await shakeHands(
    psk,
    `${protocol};${protocol}`,
    bytes => socket.send(bytes),
    receive,
  );

  let stream = NOTHING;
  async function take(length: number) {
    while (stream.length < length) {
      const record = await receive();
      const [key, n] = receiving.next().value;
      const decipher = crypto.createDecipheriv('aes-256-gcm', key, nonce(n)).setAuthTag(record.subarray(-16));
      stream = Buffer.concat([stream, decipher.update(record.subarray(0, -16)), decipher.final()]);
    }
    const taken = stream.subarray(0, length);
    stream = stream.subarray(length);
    return taken;
  }

  const unread: object[] = [];
  return {
    socket,
    send(message: object, attached = NOTHING, bytesPerRecord = 65_535 - 16) {
      const json = Buffer.from(JSON.stringify([message]));
      const frame = Buffer.concat([Buffer.alloc(8), json, attached]);
      frame.writeUInt32BE(json.length, 0);
      frame.writeUInt32BE(attached.length, 4);
      for (let start = 0; start < frame.length; start += bytesPerRecord) {
        socket.send(seal(...sending.next().value, NOTHING, frame.subarray(start, start + bytesPerRecord)));
      }
    },
    async next() {
      while (unread.length === 0) {
        const header = await take(8);
        unread.push(...messagesOf(await take(header.readUInt32BE(0)), await take(header.readUInt32BE(4))));
      }
      return unread.shift() as Record<string, never>;
    },
  };
}
