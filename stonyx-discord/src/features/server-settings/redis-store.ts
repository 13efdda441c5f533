import { setTimeout as delay } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { repeat, type Logger } from '@stonyx/internal';
import { defineScript, type RedisScript } from '@stonyx/internal/redis';
import type { Redis } from 'ioredis';
import {
  EMPTY_DOCUMENT,
  parseDocument,
  writeDocument,
  type ValuesChange,
  type SettingsDocument,
  type SettingsStore,
  type StoredValues,
} from './store.ts';

const REPLACE_IF_UNCHANGED = `
if (redis.call('HGET', KEYS[1], ARGV[1]) or '') ~= ARGV[2] then return 0 end
redis.call('HSET', KEYS[1], ARGV[1], ARGV[3])
redis.call('PUBLISH', KEYS[1], ARGV[1])
return 1
`;

const MAX_CONFLICTS = 100;
const CHECK_MS = 1000;

/**
 * The hash, and the channel that announces its changes. Apps on other databases hear that channel too, which only
 * makes them read their own value again.
 */
export function settingsKey(prefix: string): string {
  return `${prefix}settings`;
}

/**
 * Keeps every server's document in one Redis hash. Each process has a copy in memory, which pub/sub keeps
 * fresh.
 */
export class RedisSettingsStore implements SettingsStore {
  readonly unreadable = new Set<string>();
  onChange?: (guildId: string) => void;
  readonly #redis: Redis;
  readonly #subscriber: Redis;
  readonly #key: string;
  readonly #log: Logger;
  readonly #replace: RedisScript<number>;
  readonly #values = new Map<string, StoredValues>();
  #isStale = false;
  #stopChecking: (() => void) | undefined;

  constructor(redis: Redis, subscriber: Redis, prefix: string, log: Logger) {
    this.#redis = redis;
    this.#subscriber = subscriber;
    this.#key = settingsKey(prefix);
    this.#log = log;
    this.#replace = defineScript(redis, 'settings_replace', REPLACE_IF_UNCHANGED);
  }

  get size(): number {
    return this.#values.size;
  }

  async open(): Promise<void> {
    const markStale = (): void => void (this.#isStale = true);
    this.#subscriber.on('close', markStale).on('message', (_channel: string, guildId: string) => {
      this.#redis.hget(this.#key, guildId).then(text => this.#remember(guildId, text), markStale);
    });
    await this.#loadAll();
    // The ping finds a dead link. Changes that were announced while it was down were missed, so all is read
    // again.
    const check = async (): Promise<void> => {
      await this.#subscriber.ping();
      if (this.#isStale) await this.#loadAll();
    };
    this.#stopChecking = repeat(CHECK_MS, check, markStale);
  }

  read(guildId: string): StoredValues | undefined {
    return this.#values.get(guildId);
  }

  async update(guildId: string, change: ValuesChange): Promise<void> {
    for (let conflicts = 0; conflicts < MAX_CONFLICTS; conflicts++) {
      const before = await this.#redis.hget(this.#key, guildId);
      const document = before === null ? EMPTY_DOCUMENT : this.#parse(guildId, before);
      const after = writeDocument({ ...document, values: change(document.values) });
      if (await this.#replace([this.#key], [guildId, before ?? '', after]))
        return this.#remember(guildId, after);
      await delay(Math.random() * conflicts);
    }
    throw new Error(`other processes changed them ${MAX_CONFLICTS} times in a row`);
  }

  close(): void {
    this.#stopChecking?.();
    this.#subscriber.disconnect();
  }

  async #loadAll(): Promise<void> {
    this.#isStale = false;
    await this.#subscriber.subscribe(this.#key);
    const texts = await this.#redis.hgetall(this.#key);
    for (const guildId of new Set([...this.#values.keys(), ...this.unreadable, ...Object.keys(texts)]))
      this.#remember(guildId, texts[guildId] ?? null);
  }

  #parse(guildId: string, text: string): SettingsDocument {
    return parseDocument(text, `The field ${guildId} of ${this.#key} in Redis`);
  }

  #remember(guildId: string, text: string | null): void {
    const before = this.#values.get(guildId);
    this.#values.delete(guildId);
    this.unreadable.delete(guildId);
    try {
      if (text !== null) this.#values.set(guildId, this.#parse(guildId, text).values);
    } catch (error) {
      this.unreadable.add(guildId);
      this.#log.error(`The settings of server ${guildId} could not be read, so it has the defaults.`, error);
    }
    if (!isDeepStrictEqual(before, this.#values.get(guildId))) this.onChange?.(guildId);
  }
}
