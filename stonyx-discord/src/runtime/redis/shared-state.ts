import { readiness, type Logger } from '@stonyx/internal';
import { connectRedis, reportOutages } from '@stonyx/internal/redis';
import type { ClientOptions } from 'discord.js';
import type { Redis } from 'ioredis';
import type { CooldownStore } from '../../commands/cooldowns/store.ts';
import type { AnswerStore } from '../../features/relay/answer-store.ts';
import type { SettingsStore } from '../../features/server-settings/store.ts';
import { redisCooldowns } from '../../commands/cooldowns/redis-store.ts';
import { redisIdentifyThrottler } from './identify.ts';
import { RedisAnswerStore } from '../../features/relay/redis-answer-store.ts';
import { withLock } from './lock.ts';
import { RedisSettingsStore } from '../../features/server-settings/redis-store.ts';

const VARIABLE = 'DISCORD_REDIS_URL';
const READINESS_CHECK = 'discord redis';

/** What the processes of one bot share through Redis. */
export class SharedState {
  readonly cooldowns: CooldownStore;
  readonly #redis: Redis;
  readonly #url: string;
  readonly #prefix: string;
  readonly #log: Logger;
  readonly #stops: (() => void)[];

  private constructor(redis: Redis, url: string, prefix: string, log: Logger) {
    this.#redis = redis;
    this.#url = url;
    // The number is the version of the keys' layout.
    this.#prefix = `${prefix}:discord:1:`;
    this.#log = log;
    this.cooldowns = redisCooldowns(redis, this.#prefix);
    readiness.set(READINESS_CHECK, () => redis.status === 'ready');
    this.#stops = [
      reportOutages(redis, log),
      () => readiness.delete(READINESS_CHECK),
      () => redis.disconnect(),
    ];
  }

  static async connect(url: string, prefix: string, log: Logger): Promise<SharedState> {
    return new SharedState(await connectRedis(url, VARIABLE), url, prefix, log);
  }

  async openSettings(): Promise<SettingsStore & { readonly size: number }> {
    const subscriber = await connectRedis(this.#url, VARIABLE);
    const store = new RedisSettingsStore(this.#redis, subscriber, this.#prefix, this.#log);
    this.#stops.push(() => store.close());
    await store.open();
    return store;
  }

  /** Its entries are encrypted with a key from the bot's token, which no worker has. */
  openAnswerStore(token: string): Promise<AnswerStore> {
    return RedisAnswerStore.open(this.#redis, this.#prefix, token, this.#log);
  }

  clientOptions(): Partial<ClientOptions> {
    return {
      ws: {
        buildIdentifyThrottler: async manager => {
          const { session_start_limit: limit } = await manager.fetchGatewayInformation();
          return redisIdentifyThrottler(this.#redis, this.#prefix, limit.max_concurrency);
        },
      },
    };
  }

  /** Lets one process register at a time, so that the others find nothing left to write. */
  whileRegistering(register: () => Promise<void>): Promise<void> {
    return withLock(this.#redis, `${this.#prefix}registering`, register);
  }

  close(): void {
    for (const stop of this.#stops.splice(0)) stop();
  }
}
