// Noise_NNpsk0_25519_AESGCM_SHA256:  -> psk, e   <- e, ee
import {
  createHash,
  createHmac,
  createPrivateKey,
  createPublicKey,
  diffieHellman,
  randomBytes,
  type KeyObject,
} from 'node:crypto';
import { Opener, Sealer } from './cipher-state.ts';
import { KEY_BYTES, TAG_BYTES } from './gcm.ts';

export type Role = 'initiator' | 'responder';

export interface HandshakeOptions {
  role: Role;
  psk: Buffer;
  prologue: Buffer;
  /** The ephemeral private key. Given only to reproduce a test vector. */
  ephemeral?: Buffer;
}

export interface Channel {
  sealer: Sealer;
  opener: Opener;
  /** A secret that both ends share, and that no record is sealed with. */
  exportedKey: Buffer;
}

/** Exactly 32 bytes, so it is the first hash as it stands. */
const PROTOCOL_NAME = Buffer.from('Noise_NNpsk0_25519_AESGCM_SHA256');
const X25519_PKCS8_PREFIX = Buffer.from('302e020100300506032b656e04220420', 'hex');
const EMPTY = Buffer.alloc(0);

function hkdf(chainingKey: Buffer, input: Buffer): [Buffer, Buffer, Buffer] {
  const secret = createHmac('sha256', chainingKey).update(input).digest();
  const expand = (previous: Buffer, index: number): Buffer =>
    createHmac('sha256', secret).update(previous).update(Uint8Array.of(index)).digest();
  const first = expand(EMPTY, 1);
  const second = expand(first, 2);
  return [first, second, expand(second, 3)];
}

/** Each side writes one message and reads one, the initiator writing first. Then `split`. */
export class Handshake {
  hash: Buffer = PROTOCOL_NAME;
  #chainingKey: Buffer = PROTOCOL_NAME;
  #key: Buffer;
  #privateKey: KeyObject | undefined;
  #remoteKey: Buffer | undefined;
  readonly #options: HandshakeOptions;

  constructor(options: HandshakeOptions) {
    this.#options = options;
    this.#mixHash(options.prologue);
    const [chainingKey, hashInput, key] = hkdf(this.#chainingKey, options.psk);
    this.#chainingKey = chainingKey;
    this.#key = key;
    this.#mixHash(hashInput);
  }

  /** Undefined when the peer's public key is one that yields no secret. */
  write(payload: Buffer = EMPTY): Buffer | undefined {
    const seed = this.#options.ephemeral ?? randomBytes(KEY_BYTES);
    const der = Buffer.concat([X25519_PKCS8_PREFIX, seed]);
    this.#privateKey = createPrivateKey({ key: der, format: 'der', type: 'pkcs8' });
    const { x = '' } = createPublicKey(this.#privateKey).export({ format: 'jwk' });
    const publicKey = Buffer.from(x, 'base64url');
    if (!this.#mixEphemeral(publicKey)) return undefined;

    const sealed = new Sealer(this.#key).seal(payload, this.hash);
    this.#mixHash(sealed);
    return Buffer.concat([publicKey, sealed]);
  }

  /** The payload, or undefined when the message was not made with the same key and prologue. */
  read(message: Buffer): Buffer | undefined {
    if (message.length < KEY_BYTES + TAG_BYTES) return undefined;
    this.#remoteKey = message.subarray(0, KEY_BYTES);
    if (!this.#mixEphemeral(this.#remoteKey)) return undefined;

    const sealed = message.subarray(KEY_BYTES);
    const payload = new Opener(this.#key).open(sealed, this.hash);
    this.#mixHash(sealed);
    return payload;
  }

  split(): Channel {
    const [first, second, exportedKey] = hkdf(this.#chainingKey, EMPTY);
    const [sending, receiving] = this.#options.role === 'initiator' ? [first, second] : [second, first];
    return { sealer: new Sealer(sending), opener: new Opener(receiving), exportedKey };
  }

  /** The token `e`, followed by `ee` once both keys are known. */
  #mixEphemeral(key: Buffer): boolean {
    this.#mixHash(key);
    this.#mixKey(key);
    if (!this.#privateKey || !this.#remoteKey) return true;
    try {
      const jwk = { kty: 'OKP', crv: 'X25519', x: this.#remoteKey.toString('base64url') };
      const publicKey = createPublicKey({ key: jwk, format: 'jwk' });
      this.#mixKey(diffieHellman({ privateKey: this.#privateKey, publicKey }));
      return true;
    } catch {
      return false;
    }
  }

  #mixHash(data: Buffer): void {
    this.hash = createHash('sha256').update(this.hash).update(data).digest();
  }

  #mixKey(input: Buffer): void {
    [this.#chainingKey, this.#key] = hkdf(this.#chainingKey, input);
  }
}
