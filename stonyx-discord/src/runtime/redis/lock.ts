import { randomUUID } from 'node:crypto';
import { setTimeout as delay } from 'node:timers/promises';
import { repeat } from '@stonyx/internal';
import { LEASE_MS, RENEW_MS } from '@stonyx/internal/redis';
import type { Redis } from 'ioredis';

const RETRY_MS = 100;
const MAX_WAIT_MS = 30_000;
/** An expiry of 0 deletes the key. */
const EXPIRE_IF_HELD =
  "if redis.call('GET', KEYS[1]) == ARGV[1] then redis.call('PEXPIRE', KEYS[1], ARGV[2]) end";

/** Runs `work` while no other process does. The lock of a process that died lapses in five seconds. */
export async function withLock<Result>(
  redis: Redis,
  key: string,
  work: () => Promise<Result>,
): Promise<Result> {
  const holder = randomUUID();
  const expireIn = async (ms: number): Promise<void> => {
    await redis.eval(EXPIRE_IF_HELD, 1, key, holder, ms);
  };
  for (
    let waitedMs = 0;
    (await redis.set(key, holder, 'PX', LEASE_MS, 'NX')) === null;
    waitedMs += RETRY_MS
  ) {
    if (waitedMs >= MAX_WAIT_MS) throw new Error(`Another process has held ${key} for ${MAX_WAIT_MS} ms.`);
    await delay(RETRY_MS);
  }
  const stopRenewing = repeat(
    RENEW_MS,
    () => expireIn(LEASE_MS),
    () => {},
  );
  try {
    return await work();
  } finally {
    stopRenewing();
    await expireIn(0).catch(() => {});
  }
}
