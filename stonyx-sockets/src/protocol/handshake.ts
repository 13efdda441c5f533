// This is the handshake Noise_NNpsk0_25519_AESGCM_SHA256. In Noise's notation, the initiator sends "psk, e"
// and the responder answers "e, ee".
import {
  createHash,
  createHmac,
  createPrivateKey,
  createPublicKey,
  diffieHellman,
  randomBytes,
  type KeyObject,
} from 'node:crypto';
import { RecordOpener, RecordSealer } from './cipher-state.ts';
import { KEY_BYTES, TAG_BYTES } from './gcm.ts';

export type HandshakeRole = 'initiator' | 'responder';

export interface HandshakeOptions {
  role: HandshakeRole;
  psk: Buffer;
  prologue: Buffer;
  /** The ephemeral private key. It is passed only to reproduce a test vector. */
  ephemeral?: Buffer;
}

export interface CipherPair {
  sealer: RecordSealer;
  opener: RecordOpener;
  /** A secret that both ends share. It is never used to encrypt a record. */
  exportedKey: Buffer;
}

/** The name is exactly 32 bytes long, so Noise uses it as the first hash without padding or hashing it. */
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

/**
 * Each side writes one message and reads one, and the initiator writes first. After that, `split` returns the
 * ciphers for the link.
 */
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

  /** Returns this side's message, or undefined if the peer's public key yields no shared secret. */
  write(payload: Buffer = EMPTY): Buffer | undefined {
    const seed = this.#options.ephemeral ?? randomBytes(KEY_BYTES);
    const der = Buffer.concat([X25519_PKCS8_PREFIX, seed]);
    this.#privateKey = createPrivateKey({ key: der, format: 'der', type: 'pkcs8' });
    const { x = '' } = createPublicKey(this.#privateKey).export({ format: 'jwk' });
    const publicKey = Buffer.from(x, 'base64url');
    if (!this.#mixEphemeral(publicKey)) return undefined;

    const sealed = new RecordSealer(this.#key).seal(payload, this.hash);
    this.#mixHash(sealed);
    return Buffer.concat([publicKey, sealed]);
  }

  /** Returns the payload, or undefined if the message was not made with the same key and prologue. */
  read(message: Buffer): Buffer | undefined {
    if (message.length < KEY_BYTES + TAG_BYTES) return undefined;
    this.#remoteKey = message.subarray(0, KEY_BYTES);
    if (!this.#mixEphemeral(this.#remoteKey)) return undefined;

    const sealed = message.subarray(KEY_BYTES);
    const payload = new RecordOpener(this.#key).open(sealed, this.hash);
    this.#mixHash(sealed);
    return payload;
  }

  split(): CipherPair {
    const [first, second, exportedKey] = hkdf(this.#chainingKey, EMPTY);
    const [sending, receiving] = this.#options.role === 'initiator' ? [first, second] : [second, first];
    return { sealer: new RecordSealer(sending), opener: new RecordOpener(receiving), exportedKey };
  }

  /** Performs Noise's step `e`, and then its step `ee` if both ephemeral keys are known. */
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
