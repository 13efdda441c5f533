import { createCipheriv, createDecipheriv, type CipherGCM, type DecipherGCM } from 'node:crypto';

export const KEY_BYTES = 32;
export const NONCE_BYTES = 12;
export const TAG_BYTES = 16;

/** Without a stated length, Node would accept a shortened tag. */
const FULL_TAG = { authTagLength: TAG_BYTES };

export type Sealed = [ciphertext: Buffer, tag: Buffer];

export function cipherFor(key: Buffer, nonce: Buffer): CipherGCM {
  return createCipheriv('aes-256-gcm', key, nonce, FULL_TAG);
}

export function decipherFor(key: Buffer, nonce: Buffer): DecipherGCM {
  return createDecipheriv('aes-256-gcm', key, nonce, FULL_TAG);
}

export function encrypt(cipher: CipherGCM, plaintext: Buffer): Sealed {
  const ciphertext = cipher.update(plaintext);
  cipher.final();
  return [ciphertext, cipher.getAuthTag()];
}

/** Returns the plaintext, or undefined if the tag does not match. */
export function decrypt(decipher: DecipherGCM, ciphertext: Buffer, tag: Buffer): Buffer | undefined {
  try {
    decipher.setAuthTag(tag);
    const plaintext = decipher.update(ciphertext);
    decipher.final();
    return plaintext;
  } catch {
    return undefined;
  }
}
