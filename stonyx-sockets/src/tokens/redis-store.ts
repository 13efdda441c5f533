import { randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { CodedError, messageOf } from '@stonyx/internal';
import { connectRedis, defineScript, Sealer, type RedisScript } from '@stonyx/internal/redis';
import type { Redis } from 'ioredis';
import { acceptedKeys, type SocketSettings } from '../config/socket-settings.ts';
import { KeyFile } from './key-file.ts';
import { ListSealer, type OpenList } from './list-sealer.ts';
import { EMPTY_LIST, formatList, parseList, unreadableList, type TokenList } from './list.ts';
import type { Revisions, TokenStore } from './store.ts';

const MAX_CONFLICTS = 100;

// ARGV: the revision that was read, the next revision, and the list. It returns 0 if another writer came first.
const REPLACE = `
if (redis.call('HGET', KEYS[1], 'revision') or '') ~= ARGV[1] then return 0 end
redis.call('HSET', KEYS[1], 'revision', ARGV[2], 'list', ARGV[3])
return 1
`;

/**
 * Keeps the tokens in one hash. The list has a key of its own, so that it survives a change of the shared key.
 * The report is disposable, so the shared key encrypts it.
 */
export class RedisTokenStore implements TokenStore {
  readonly place = 'Redis';
  readonly secretPath: string;
  readonly #redis: Redis;
  readonly #key: string;
  readonly #replace: RedisScript<number>;
  readonly #settings: SocketSettings;
  readonly #keyFile: KeyFile;
  #listKey: Buffer | undefined;
  /**
   * A process drops the wraps of keys that it does not accept only once, and later only adds its own. So servers
   * with different keys end up with a wrap each, and do not keep removing each other's.
   */
  #hasDroppedWraps = false;
  #listSealer: Promise<ListSealer> | undefined;
  #reportSealer: Promise<Sealer> | undefined;

  static async open(settings: SocketSettings, url: string): Promise<RedisTokenStore> {
    return new RedisTokenStore(await connectRedis(url, 'SOCKET_REDIS_URL'), settings);
  }

  private constructor(redis: Redis, settings: SocketSettings) {
    this.#redis = redis;
    this.#key = `${settings.redisPrefix}:sockets:2:tokens`;
    this.#replace = defineScript(redis, 'tokens_replace', REPLACE);
    this.#settings = settings;
    // The password is left out, because it may change along with the shared key.
    const { host, port, path, db } = redis.options;
    this.#keyFile = new KeyFile(settings.tokenDir, [host, port, path, db, this.#key].join(' '));
    this.secretPath = this.#keyFile.path;
  }

  async revisions(): Promise<Revisions> {
    const [list, question] = await this.#reach(this.#redis.hmget(this.#key, 'revision', 'question'));
    return { list: list ?? undefined, question: question ?? undefined };
  }

  /** It also wraps the list's key under the current shared key, if that has not been done. */
  async read(): Promise<TokenList | undefined> {
    for (let conflicts = 0; ; conflicts++) {
      const { revision, opened, areWrapsStale } = await this.#load();
      if (!opened) return undefined;
      const list = parseList(opened.text, this.place);
      // A Redis that refuses writes must not hold up a revocation. The next read tries again.
      const isSettled = !areWrapsStale || (await this.#save(revision, opened).catch(() => true));
      if (isSettled || conflicts === MAX_CONFLICTS) return list;
    }
  }

  async update(change: (list: TokenList) => TokenList): Promise<void> {
    for (let conflicts = 0; conflicts < MAX_CONFLICTS; conflicts++) {
      const { revision, opened } = await this.#load();
      const text = formatList(change(opened ? parseList(opened.text, this.place) : EMPTY_LIST));
      const next = opened ? { ...opened, text } : (await this.#sealerOfLists()).start(text);
      if (await this.#save(revision, next)) return;
    }
    throw unreadableList(this.place, 'keeps being changed by others', 'Try again.');
  }

  async ask(): Promise<void> {
    await this.#reach(this.#redis.hset(this.#key, 'question', randomUUID()));
  }

  async readReport(): Promise<string | undefined> {
    const sealed = await this.#reach(this.#redis.hgetBuffer(this.#key, 'report'));
    if (!sealed) return undefined;
    try {
      return (await this.#sealerOfReports()).open(sealed, 'report').toString();
    } catch {
      // It was sealed with another shared key, and the next report replaces it.
      return undefined;
    }
  }

  async writeReport(text: string): Promise<void> {
    const sealed = (await this.#sealerOfReports()).seal(Buffer.from(text), 'report');
    await this.#reach(this.#redis.hset(this.#key, 'report', sealed));
  }

  close(): void {
    this.#redis.disconnect();
  }

  #sealerOfReports(): Promise<Sealer> {
    return (this.#reportSealer ??= Sealer.fromSecrets(acceptedKeys(this.#settings), 'sockets'));
  }

  #sealerOfLists(): Promise<ListSealer> {
    return (this.#listSealer ??= ListSealer.create(this.#settings, this.#key));
  }

  /** `opened` has the wraps that should be stored, and `areWrapsStale` says whether Redis has others. */
  async #load(): Promise<{ revision: string; opened?: OpenList; areWrapsStale?: boolean }> {
    const [found, stored] = await this.#reach(this.#redis.hmget(this.#key, 'revision', 'list'));
    const revision = found ?? '';
    if (typeof stored !== 'string') return { revision };

    const sealer = await this.#sealerOfLists();
    const spareKeys = [this.#listKey, await this.#keyFile.read()].filter(key => key !== undefined);
    const opened = sealer.open(stored, spareKeys);
    await this.#remember(opened.key);
    const wraps = sealer.rewrap(opened, { dropsOthers: !this.#hasDroppedWraps });
    const areWrapsStale = !isDeepStrictEqual(wraps, opened.wraps);
    if (!areWrapsStale) this.#hasDroppedWraps = true;
    return { revision, opened: { ...opened, wraps }, areWrapsStale };
  }

  /** Resolves with false if another writer came first. */
  async #save(revision: string, list: OpenList): Promise<boolean> {
    const stored = (await this.#sealerOfLists()).seal(list);
    if (!(await this.#reach(this.#replace([this.#key], [revision, randomUUID(), stored])))) return false;
    this.#hasDroppedWraps = true;
    await this.#remember(list.key);
    return true;
  }

  #remember(listKey: Buffer): Promise<void> {
    this.#listKey = listKey;
    return this.#keyFile.keep(listKey);
  }

  #reach<Reply>(command: Promise<Reply>): Promise<Reply> {
    return command.catch((error: unknown) => {
      throw new CodedError(this.#redis.status === 'ready' ? 'TOKENS_UNAVAILABLE' : 'REDIS_UNAVAILABLE', {
        problem: `The list of tokens in Redis cannot be reached (${messageOf(error)}).`,
      });
    });
  }
}
