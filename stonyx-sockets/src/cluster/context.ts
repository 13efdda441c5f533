import { createHash } from 'node:crypto';
import { setTimeout as delay } from 'node:timers/promises';
import type { Logger } from '@stonyx/internal';
import type { Redis } from 'ioredis';
import type { JobSettings } from '../jobs/job-settings.ts';
import { RETENTION_MS } from '../jobs/job-record.ts';
import type { Bus } from './bus.ts';
import type { Envelopes } from './envelopes.ts';

export const RETRY_MS = 200;

/** What the parts of one server's Redis back end share. */
export interface ClusterContext {
  /** It is also the token of the BullMQ locks that this server takes. */
  serverId: string;
  /** Starts every key and channel, and holds the version of their layout. */
  prefix: string;
  /** Fails at once while Redis is away. */
  redis: Redis;
  bus: Bus;
  envelopes: Envelopes;
  settings: JobSettings;
  log: Logger;
  closed: AbortSignal;
  /** Add this to `performance.now()` to get Redis's time. Stored times use it, because servers' clocks differ. */
  clockOffset: number;
}

/** Stands in for a name in a key, so that keys reveal nothing and have one length. */
export function digest(text: string): string {
  return createHash('sha256').update(text).digest('hex').slice(0, 24);
}

/** Repeats an idempotent step through an outage, until `stopped` aborts or the job's records have expired. */
export async function persist<Result>(stopped: AbortSignal, step: () => Promise<Result>): Promise<Result> {
  for (let waitedMs = 0; ; waitedMs += RETRY_MS) {
    try {
      return await step();
    } catch (error) {
      if (stopped.aborted || waitedMs > RETENTION_MS) throw error;
      await delay(RETRY_MS);
    }
  }
}
