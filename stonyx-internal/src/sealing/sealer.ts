import { createCipheriv, createDecipheriv, randomFillSync, scrypt } from 'node:crypto';
import { promisify } from 'node:util';
import { StonyxError } from '../errors/coded-error.ts';

// Format 1: a version byte, a 12-byte nonce, the AES-256-GCM ciphertext, the 16-byte tag.
const VERSION = 1;
const HEADER_BYTES = 13;
const TAG_BYTES = 16;
const COUNTER_OFFSET = 9;
const MAX_COUNTER = 0xffff_ffff;

const deriveKey = promisify<string, string, number, Buffer>(scrypt);

/**
 * Encrypts the values that are kept in Redis or in the embedded store. A value opens only with the `label`
 * that it was sealed with, so it cannot be copied to another place and used there.
 */
export class Sealer {
  readonly #keys: [Buffer, ...Buffer[]];
  readonly #header = Buffer.alloc(HEADER_BYTES, VERSION);
  #counter = MAX_COUNTER;

  private constructor(keys: [Buffer, ...Buffer[]]) {
    this.#keys = keys;
  }

  /** The sealer encrypts with the first secret and decrypts with any of them, so that keys can be rotated. */
  static async fromSecrets(secrets: readonly string[], purpose: string): Promise<Sealer> {
    const [current, ...others] = await Promise.all(
      secrets.map(secret => deriveKey(secret, `stonyx-redis-${purpose}`, 32)),
    );
    if (!current) throw new TypeError('A sealer needs at least one secret.');
    return new Sealer([current, ...others]);
  }

  /** The key must be 32 random bytes, because it is used as it is. */
  static fromKey(key: Buffer): Sealer {
    return new Sealer([key]);
  }

  seal(plain: Uint8Array, label: string): Buffer {
    // A nonce must never repeat. Its random prefix differs between processes, and its counter differs between
    // the values of this process.
    if (this.#counter === MAX_COUNTER) {
      randomFillSync(this.#header, 1, COUNTER_OFFSET - 1);
      this.#counter = 0;
    }
    this.#header.writeUInt32BE(this.#counter++, COUNTER_OFFSET);
    const cipher = createCipheriv('aes-256-gcm', this.#keys[0], this.#header.subarray(1)).setAAD(
      Buffer.from(label),
    );
    return Buffer.concat([this.#header, cipher.update(plain), cipher.final(), cipher.getAuthTag()]);
  }

  open(sealed: Buffer, label: string): Buffer {
    if (sealed[0] !== VERSION) {
      throw new StonyxError('STORED_DATA_UNREADABLE', {
        problem: `A value in Redis has format ${sealed[0]}, and this release reads format ${VERSION}.`,
        fix: 'Run the same release in every process that shares this Redis.',
      });
    }
    for (const key of this.#keys) {
      try {
        const nonce = sealed.subarray(1, HEADER_BYTES);
        const decipher = createDecipheriv('aes-256-gcm', key, nonce, { authTagLength: TAG_BYTES });
        decipher.setAAD(Buffer.from(label)).setAuthTag(sealed.subarray(-TAG_BYTES));
        const plain = decipher.update(sealed.subarray(HEADER_BYTES, -TAG_BYTES));
        decipher.final();
        return plain;
      } catch {
        // This key does not open the value, so the next one is tried.
      }
    }
    throw new StonyxError('STORED_DATA_UNREADABLE', {
      problem: 'A value in Redis was encrypted with another key, or was altered.',
      fix: 'Give all processes of one app the same keys, and each app its own redisPrefix.',
    });
  }
}
