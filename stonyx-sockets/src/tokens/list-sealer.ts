// How the list is encrypted in Redis. This file does no I/O.
//
// A random list key seals the list. Beside the list are that key's wraps: copies of it, each sealed with one
// shared key. Format 1 is the JSON `{ version, wraps, list }`, with the sealed values in base64.
import { randomBytes } from 'node:crypto';
import { isRecord } from '@stonyx/internal';
import { Sealer } from '@stonyx/internal/redis';
import { acceptedKeys, DEFAULT_AUTH_KEY, type SocketSettings } from '../config/socket-settings.ts';
import type { SocketError } from '../errors.ts';
import { isCount } from '../protocol/login.ts';
import { unreadableList } from './list.ts';

const VERSION = 1;
const KEY_BYTES = 32;
const MAX_WRAPS = 16;

export interface OpenList {
  text: string;
  key: Buffer;
  wraps: string[];
}

function tryToOpen(sealer: Sealer, sealed: string, label: string): Buffer | undefined {
  try {
    return sealer.open(Buffer.from(sealed, 'base64'), label);
  } catch {
    return undefined;
  }
}

function tryToParse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

export class ListSealer {
  /** One for each accepted shared key, with the current one first. */
  readonly #wrappers: [Sealer, ...Sealer[]];
  readonly #hasDefaultKey: boolean;
  /** It is part of every label, so that a list cannot be copied to another prefix. */
  readonly #redisKey: string;

  static async create(settings: SocketSettings, redisKey: string): Promise<ListSealer> {
    const [current, ...previous] = await Promise.all(
      acceptedKeys(settings).map(secret => Sealer.fromSecrets([secret], 'tokens')),
    );
    if (!current) throw new TypeError('The list needs a shared key.');
    return new ListSealer([current, ...previous], settings.authKey === DEFAULT_AUTH_KEY, redisKey);
  }

  private constructor(wrappers: [Sealer, ...Sealer[]], hasDefaultKey: boolean, redisKey: string) {
    this.#wrappers = wrappers;
    this.#hasDefaultKey = hasDefaultKey;
    this.#redisKey = redisKey;
  }

  /** Every new list gets a new key, so starting afresh shuts out whoever had the last one. */
  start(text: string): OpenList {
    const key = randomBytes(KEY_BYTES);
    return { text, key, wraps: [this.#wrap(key)] };
  }

  seal({ text, key, wraps }: OpenList): string {
    const list = Sealer.fromKey(key).seal(Buffer.from(text), `${this.#redisKey} list`);
    return JSON.stringify({ version: VERSION, wraps, list: list.toString('base64') });
  }

  /** Throws unless the list opens with one of `spareKeys`, or with a key that an accepted shared key unwraps. */
  open(stored: string, spareKeys: Buffer[]): OpenList {
    const { list, wraps } = this.#parse(stored);
    for (const key of [...wraps.flatMap(wrap => this.#unwrap(wrap, this.#wrappers)), ...spareKeys]) {
      const text = tryToOpen(Sealer.fromKey(key), list, `${this.#redisKey} list`);
      if (text) return { text: text.toString(), key, wraps };
    }
    throw this.#refusal(
      'was encrypted under another shared key, or was altered',
      'Put the earlier key in SOCKET_PREVIOUS_AUTH_KEYS, or run "stonyx worker:list" with the new key on a machine that has opened the list before.',
    );
  }

  /** Returns the wraps with one for the current shared key, and if asked, with none for keys that are not accepted. */
  rewrap({ key, wraps }: OpenList, { dropsOthers }: { dropsOthers: boolean }): string[] {
    const opensWith = (wrappers: Sealer[]) => (wrap: string) =>
      this.#unwrap(wrap, wrappers).some(unwrapped => unwrapped.equals(key));
    const kept = dropsOthers ? wraps.filter(opensWith(this.#wrappers)) : wraps;
    if (kept.some(opensWith([this.#wrappers[0]]))) return kept;
    // Everyone knows the default key, so a command that is run without its .env must not publish the list key.
    return this.#hasDefaultKey ? wraps : [this.#wrap(key), ...kept].slice(0, MAX_WRAPS);
  }

  #wrap(key: Buffer): string {
    return this.#wrappers[0].seal(key, `${this.#redisKey} key`).toString('base64');
  }

  #unwrap(wrap: string, wrappers: Sealer[]): Buffer[] {
    return wrappers.flatMap(wrapper => tryToOpen(wrapper, wrap, `${this.#redisKey} key`) ?? []);
  }

  #parse(stored: string): { list: string; wraps: string[] } {
    const value = tryToParse(stored);
    const { version, list, wraps } = isRecord(value) ? value : {};
    if (isCount(version, 1) && version !== VERSION) {
      const why = `has format ${version}, and this release reads format ${VERSION}`;
      throw this.#refusal(why, 'Run the release that wrote it.');
    }
    if (version !== VERSION || typeof list !== 'string' || !Array.isArray(wraps))
      throw this.#refusal('is damaged, or was not written by this app', 'Restore it from a backup.');
    return { list, wraps: wraps.slice(0, MAX_WRAPS).filter(wrap => typeof wrap === 'string') };
  }

  #refusal(why: string, fix: string): SocketError {
    const afresh = `To start afresh, run "DEL ${this.#redisKey}" in Redis, and add the workers again.`;
    return unreadableList('Redis', why, `${fix} ${afresh}`);
  }
}
