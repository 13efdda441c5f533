import { createHash } from 'node:crypto';
import { setTimeout as delay } from 'node:timers/promises';
import type { Logger } from '@stonyx/internal';
import type { Redis } from 'ioredis';
import type { JobSettings } from '../jobs/job-settings.ts';
import type { Envelopes } from './envelopes.ts';

/** How often a server renews its presence and compares its jobs with Redis. */
export const TICK_MS = 1000;
/** A server that has been silent this long counts as dead. */
export const LEASE_MS = 5000;
/** How long a job's record outlasts its timeout. */
export const RETENTION_MS = 3_600_000;
const RETRY_MS = 200;

/** What the parts of one server's cluster back end share. */
export interface ClusterContext {
  serverId: string;
  /** Starts every key and channel, and holds the version of their layout. */
  prefix: string;
  /** Fails at once while Redis is away. */
  redis: Redis;
  /** Waits while Redis is away, as BullMQ requires. */
  queueRedis: Redis;
  envelopes: Envelopes;
  settings: JobSettings;
  log: Logger;
  closed: AbortSignal;
}

/** Stands in for a name in a key, so that keys reveal nothing and have one length. */
export function digest(text: string): string {
  return createHash('sha256').update(text).digest('hex').slice(0, 24);
}

/** Repeats an idempotent write through an outage. Gives up when this server closes or the record has expired. */
export async function persist<Result>(
  { closed }: ClusterContext,
  write: () => Promise<Result>,
): Promise<Result> {
  for (let waitedMs = 0; ; waitedMs += RETRY_MS) {
    try {
      return await write();
    } catch (error) {
      if (closed.aborted || waitedMs > RETENTION_MS) throw error;
      await delay(RETRY_MS);
    }
  }
}
