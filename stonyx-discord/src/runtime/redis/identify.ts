import { setTimeout as delay } from 'node:timers/promises';
import type { Redis } from 'ioredis';

interface IdentifyThrottler {
  waitForIdentify(shardId: number, signal: AbortSignal): Promise<void>;
}

/**
 * Discord allows one identify in five seconds for each bucket. The extra half second allows for network
 * delay.
 */
const SPACING_MS = 5500;

/** Spaces the gateway logins of all processes. */
export function redisIdentifyThrottler(
  redis: Redis,
  prefix: string,
  maxConcurrency: number,
): IdentifyThrottler {
  return {
    async waitForIdentify(shardId, signal) {
      const key = `${prefix}identify:${shardId % maxConcurrency}`;
      try {
        while ((await redis.set(key, shardId, 'PX', SPACING_MS, 'NX')) === null) {
          await delay(Math.max(10, await redis.pttl(key)), undefined, { signal });
        }
      } catch {
        // Without Redis, each shard waits for a turn of its own, so that an outage keeps no bot offline.
        await delay(SPACING_MS * (1 + Math.floor(shardId / maxConcurrency)), undefined, { signal });
      }
    },
  };
}
