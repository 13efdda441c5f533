import { defineScript } from '@stonyx/internal/redis';
import type { Redis } from 'ioredis';
import type { CooldownStore } from './store.ts';

const TAKE = `
local spent = tonumber(redis.call('GET', KEYS[1]) or 0)
if spent >= tonumber(ARGV[1]) then return math.max(1, redis.call('PTTL', KEYS[1])) end
if spent == 0 then redis.call('SET', KEYS[1], 1, 'PX', ARGV[2]) else redis.call('INCR', KEYS[1]) end
return 0
`;

export function redisCooldowns(redis: Redis, prefix: string): CooldownStore {
  const take = defineScript<number>(redis, 'cooldown_take', TAKE);
  return {
    take: (key, uses, windowMs) =>
      take([`${prefix}cooldown:${key}`], [uses, Math.max(1, Math.ceil(windowMs))]),
  };
}
