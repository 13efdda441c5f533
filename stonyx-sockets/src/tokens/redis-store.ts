import { randomUUID } from 'node:crypto';
import { CodedError, messageOf } from '@stonyx/internal';
import { connectRedis, defineScript, Sealer, type RedisScript } from '@stonyx/internal/redis';
import type { Redis } from 'ioredis';
import { acceptedKeys, type SocketSettings } from '../config/socket-settings.ts';
import { EMPTY_LIST, formatList, parseList, unreadableList, type TokenList } from './list.ts';
import type { Revisions, TokenStore } from './store.ts';

const MAX_CONFLICTS = 100;
const OPENING_BRACE = 0x7b;

// ARGV: the revision that was read, the next revision, and the list. It returns 0 if another writer came first.
const REPLACE = `
if (redis.call('HGET', KEYS[1], 'revision') or '') ~= ARGV[1] then return 0 end
redis.call('HSET', KEYS[1], 'revision', ARGV[2], 'list', ARGV[3])
return 1
`;

/**
 * Keeps the tokens in one hash. The list has to survive a change of the shared key, so it is encrypted only
 * if `tokenListKeys` is set. The report is disposable, so the shared key encrypts it.
 */
export class RedisTokenStore implements TokenStore {
  readonly place = 'Redis';
  /** Set this to read a list that is not encrypted yet, in order to encrypt it. */
  acceptsPlainList: boolean;
  readonly #redis: Redis;
  readonly #key: string;
  readonly #replace: RedisScript<number>;
  readonly #listSealer: Sealer | undefined;
  readonly #secrets: string[];
  #reportSealer: Promise<Sealer> | undefined;

  static async open(settings: SocketSettings, url: string): Promise<RedisTokenStore> {
    const keys = settings.tokenListKeys;
    const listSealer = keys.length > 0 ? await Sealer.fromSecrets(keys, 'tokens') : undefined;
    return new RedisTokenStore(await connectRedis(url, 'SOCKET_REDIS_URL'), settings, listSealer);
  }

  private constructor(redis: Redis, settings: SocketSettings, listSealer: Sealer | undefined) {
    this.acceptsPlainList = !listSealer;
    this.#redis = redis;
    this.#key = `${settings.redisPrefix}:sockets:2:tokens`;
    this.#replace = defineScript(redis, 'tokens_replace', REPLACE);
    this.#listSealer = listSealer;
    this.#secrets = acceptedKeys(settings);
  }

  async revisions(): Promise<Revisions> {
    const [list, question] = await this.#reach(this.#redis.hmget(this.#key, 'revision', 'question'));
    return { list: list ?? undefined, question: question ?? undefined };
  }

  async read(): Promise<TokenList | undefined> {
    const bytes = await this.#reach(this.#redis.hgetBuffer(this.#key, 'list'));
    return bytes ? parseList(this.#openList(bytes).toString(), this.place) : undefined;
  }

  async update(change: (list: TokenList) => TokenList): Promise<void> {
    for (let conflicts = 0; conflicts < MAX_CONFLICTS; conflicts++) {
      const { list: revision = '' } = await this.revisions();
      const text = Buffer.from(formatList(change((await this.read()) ?? EMPTY_LIST)));
      const bytes = this.#listSealer?.seal(text, 'tokens') ?? text;
      if (await this.#reach(this.#replace([this.#key], [revision, randomUUID(), bytes]))) return;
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
    return (this.#reportSealer ??= Sealer.fromSecrets(this.#secrets, 'sockets'));
  }

  #openList(bytes: Buffer): Buffer {
    if (bytes[0] === OPENING_BRACE) {
      if (this.acceptsPlainList) return bytes;
      // Otherwise anyone who can write to Redis could put a list of their own there.
      const fix = 'If that list is yours, run "stonyx worker:move-tokens" to encrypt it.';
      throw unreadableList(this.place, 'is not encrypted, although SOCKET_TOKEN_LIST_KEYS is set', fix);
    }
    try {
      if (this.#listSealer) return this.#listSealer.open(bytes, 'tokens');
    } catch {
      // A wrong key gets the same advice as a missing one.
    }
    const fix = 'Put the key that encrypted it in SOCKET_TOKEN_LIST_KEYS.';
    throw unreadableList(this.place, 'is encrypted with a key that is not set here, or is damaged', fix);
  }

  #reach<Reply>(command: Promise<Reply>): Promise<Reply> {
    return command.catch((error: unknown) => {
      throw new CodedError(this.#redis.status === 'ready' ? 'TOKENS_UNAVAILABLE' : 'REDIS_UNAVAILABLE', {
        problem: `The list of tokens in Redis cannot be reached (${messageOf(error)}).`,
      });
    });
  }
}
