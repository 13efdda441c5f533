import { readiness, type Logger } from '@stonyx/internal';
import { checkRedis, connectRedis, reportOutages } from '@stonyx/internal/redis';
import type { ClientOptions } from 'discord.js';
import type { Redis } from 'ioredis';
import type { CooldownStore } from '../../commands/cooldowns/store.ts';
import type { AnswerStore } from '../../features/relay/answer-store.ts';
import { RedisTurns } from '../../features/schedules/redis-turns.ts';
import type { Turns } from '../../features/schedules/turns.ts';
import type { SettingsStore } from '../../features/server-settings/store.ts';
import { redisCooldowns } from '../../commands/cooldowns/redis-store.ts';
import { redisIdentifyThrottler } from './identify.ts';
import { RedisAnswerStore, type Layouts } from '../../features/relay/redis-answer-store.ts';
import { withLock } from './lock.ts';
import { layoutsOf, REDIS_VARIABLE, redisNeeds } from './needs.ts';
import { RedisSettingsStore } from '../../features/server-settings/redis-store.ts';

const READINESS_CHECK = 'discord redis';

/** What the processes of one bot share through Redis. */
export class SharedState {
  readonly cooldowns: CooldownStore;
  readonly #redis: Redis;
  readonly #url: string;
  readonly #layouts: Layouts;
  readonly #log: Logger;
  readonly #stops: (() => void)[];

  private constructor(redis: Redis, url: string, prefix: string, log: Logger) {
    this.#redis = redis;
    this.#url = url;
    this.#layouts = layoutsOf(prefix);
    this.#log = log;
    this.cooldowns = redisCooldowns(redis, this.#layouts.layout1);
    readiness.set(READINESS_CHECK, () => redis.status === 'ready');
    this.#stops = [
      reportOutages(redis, log),
      () => readiness.delete(READINESS_CHECK),
      () => redis.disconnect(),
    ];
  }

  static async connect(url: string, prefix: string, log: Logger): Promise<SharedState> {
    const shared = new SharedState(await connectRedis(url, REDIS_VARIABLE), url, prefix, log);
    try {
      await shared.#check({ hasSettings: false });
      return shared;
    } catch (error) {
      shared.close();
      throw error;
    }
  }

  async openSettings(): Promise<SettingsStore & { readonly size: number }> {
    await this.#check({ hasSettings: true });
    const subscriber = await connectRedis(this.#url, REDIS_VARIABLE);
    const store = new RedisSettingsStore(this.#redis, subscriber, this.#layouts.layout1, this.#log);
    this.#stops.push(() => store.close());
    await store.open();
    return store;
  }

  /** Its entries are encrypted with a key from the bot's token, which no worker has. */
  openAnswerStore(token: string): Promise<AnswerStore> {
    return RedisAnswerStore.open(this.#redis, this.#layouts, token, this.#log);
  }

  openTurns(): Promise<Turns> {
    return RedisTurns.open(this.#redis, this.#layouts.layout2);
  }

  clientOptions(): Partial<ClientOptions> {
    return {
      ws: {
        buildIdentifyThrottler: async manager => {
          const { session_start_limit: limit } = await manager.fetchGatewayInformation();
          return redisIdentifyThrottler(this.#redis, this.#layouts.layout1, limit.max_concurrency);
        },
      },
    };
  }

  /** Lets one process register at a time, so that the others find nothing left to write. */
  whileRegistering(register: () => Promise<void>): Promise<void> {
    return withLock(this.#redis, `${this.#layouts.layout1}registering`, register);
  }

  close(): void {
    for (const stop of this.#stops.splice(0)) stop();
  }

  #check(use: { hasSettings: boolean }): Promise<void> {
    return checkRedis(this.#redis, {
      ...redisNeeds(this.#layouts, use),
      variable: REDIS_VARIABLE,
      log: this.#log,
    });
  }
}
