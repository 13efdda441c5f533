import { createHash, createHmac, scrypt, timingSafeEqual } from 'node:crypto';
import { promisify } from 'node:util';
import { KEY_BYTES } from './gcm.ts';

export interface Keys {
  /** The key that encrypts the login under protocol 1. */
  globalKey: Buffer;
  /** The pre-shared key of protocol 2. */
  psk: Buffer;
}

// scrypt is slow on purpose, so a process runs it once for each key that it was configured with.
const derived = new Map<string, Promise<Keys>>();

async function derive(authKey: string): Promise<Keys> {
  const globalKey = (await promisify(scrypt)(authKey, 'stonyx-sockets', KEY_BYTES)) as Buffer;
  return { globalKey, psk: createHmac('sha256', globalKey).update('stonyx.2 psk').digest() };
}

export function deriveKeys(authKey: string): Promise<Keys> {
  const keys = derived.get(authKey) ?? derive(authKey);
  derived.set(authKey, keys);
  return keys;
}

function digestOf(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}

/**
 * Compares in constant time, so that timing reveals nothing about the accepted keys. It compares digests,
 * which all have the same length, and it never stops at the first match.
 */
export function isAcceptedKey(offered: unknown, accepted: readonly string[]): boolean {
  if (typeof offered !== 'string') return false;
  const digest = digestOf(offered);
  return accepted.filter(key => timingSafeEqual(digest, digestOf(key))).length > 0;
}
