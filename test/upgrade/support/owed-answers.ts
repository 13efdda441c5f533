import type { Redis } from 'ioredis';
import { fromRelease } from './release.ts';

/** The keys under which the release records the answers that it owes. */
export const OWED_ANSWERS = 'stonyx:discord:1:owed:*';

/**
 * Changes the release's record of the answer that a user is owed, with the release's own encryption.
 * This is for states that last a millisecond, or take a quarter of an hour to come about.
 */
export async function amendOwedAnswer(redis: Redis, token: string, userId: string, change: (owed) => void) {
  const { Sealer } = await fromRelease('stonyx-internal/dist/redis/index.js');
  const sealer = await Sealer.fromSecrets([token], 'discord');
  for (const key of await redis.keys(OWED_ANSWERS)) {
    const jobId = key.split(':').at(-1);
    const owed = JSON.parse(sealer.open(await redis.getBuffer(key), jobId).toString());
    if (owed.address.userId !== userId) continue;
    change(owed);
    return redis.set(key, sealer.seal(Buffer.from(JSON.stringify(owed)), jobId), 'KEEPTTL');
  }
  throw new Error(`The release has no record of an answer for user ${userId}.`);
}
