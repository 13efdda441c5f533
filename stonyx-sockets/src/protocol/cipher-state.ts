// This is the CipherState of the Noise protocol, with one class for sending and one for receiving.
import type { CipherGCM, DecipherGCM } from 'node:crypto';
import {
  cipherFor,
  decipherFor,
  decrypt,
  encrypt,
  KEY_BYTES,
  NONCE_BYTES,
  TAG_BYTES,
  type Sealed,
} from './gcm.ts';

/** The key is replaced after this many records. That is at most 4 GiB, far below the limit of AES-GCM. */
export const RECORDS_PER_KEY = 2 ** 16;

const REKEY_NONCE = Buffer.alloc(NONCE_BYTES).fill(0xff, 4);

abstract class CipherState<Cipher> {
  #key: Buffer;
  #counter = 0;
  #prepared: Cipher | undefined;
  readonly #create: (key: Buffer, nonce: Buffer) => Cipher;

  constructor(key: Buffer, create: (key: Buffer, nonce: Buffer) => Cipher) {
    this.#key = key;
    this.#create = create;
  }

  /**
   * Creates the next cipher ahead of time. That costs more than encrypting a short record, so it is best done
   * while waiting for the peer.
   */
  prepare(): void {
    this.#prepared ??= this.next();
  }

  /** Returns the cipher for the next record. No nonce is ever used twice. */
  protected next(): Cipher {
    const prepared = this.#prepared;
    this.#prepared = undefined;
    if (prepared) return prepared;

    const counter = this.#counter++;
    if (counter > 0 && counter % RECORDS_PER_KEY === 0) {
      [this.#key] = encrypt(cipherFor(this.#key, REKEY_NONCE), Buffer.alloc(KEY_BYTES));
    }
    const nonce = Buffer.allocUnsafe(NONCE_BYTES);
    nonce.writeUInt32BE(0, 0);
    nonce.writeUInt32BE(Math.floor(counter / 2 ** 32), 4);
    nonce.writeUInt32BE(counter % 2 ** 32, 8);
    return this.#create(this.#key, nonce);
  }
}

export class RecordSealer extends CipherState<CipherGCM> {
  constructor(key: Buffer) {
    super(key, cipherFor);
  }

  seal(plaintext: Buffer, associatedData?: Buffer): Buffer {
    return Buffer.concat(this.sealInParts(plaintext, associatedData));
  }

  sealInParts(plaintext: Buffer, associatedData?: Buffer): Sealed {
    const cipher = this.next();
    if (associatedData) cipher.setAAD(associatedData);
    return encrypt(cipher, plaintext);
  }
}

export class RecordOpener extends CipherState<DecipherGCM> {
  constructor(key: Buffer) {
    super(key, decipherFor);
  }

  /** Returns the plaintext, or undefined if the record was changed or is out of order. */
  open(record: Buffer, associatedData?: Buffer): Buffer | undefined {
    const decipher = this.next();
    if (record.length < TAG_BYTES) return undefined;
    if (associatedData) decipher.setAAD(associatedData);
    return decrypt(decipher, record.subarray(0, -TAG_BYTES), record.subarray(-TAG_BYTES));
  }
}
