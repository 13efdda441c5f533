// How long a job waits for the worker that has it, once their link is gone.
import type { WorkerIdentity } from '../types.ts';
import type { Job, Worker } from './model.ts';
import type { Roster } from './roster.ts';

/**
 * A kept job on its last attempt waits this many times `workerGrace` after its link broke. Giving up sooner
 * gains nothing, and the worker may take a while to notice that the link is gone.
 */
export const LAST_ATTEMPT_GRACES = 1.5;
/** It waits this many if the link fell silent first, as when a router reboots. A killed process resets its link at once. */
export const OUTAGE_GRACES = 12;
/** A worker that has a kept job is pinged every 2 s, so a link that carried nothing for this long was out. */
export const OUTAGE_SILENCE_MS = 3000;
/** A job that is not kept cannot come back on another link. But a process that seemed to have died may still have it. */
const UNKEPT_GRACE_MS = 2000;

/**
 * Whether the only worker of the holder's name is another process. One on this server must have logged in since
 * that time. Other servers do not say when theirs did.
 */
export function hasRestarted({ name, instance }: WorkerIdentity, roster: Roster, since: number): boolean {
  const here = roster.named(name);
  const [worker, namesake] = [...here, ...roster.elsewhere.filter(each => each.name === name)];
  if (!worker || namesake || worker.instance === instance) return false;
  return here.every(({ joinedAt }) => joinedAt >= since);
}

/** When the job stops waiting. `lost` is the holder's last link, unless another process had it. */
export function graceEnd(
  job: Job,
  lost: Worker | undefined,
  roster: Roster,
  workerGrace: number,
  now: number,
): number {
  const { starts, terms, holder, deadline } = job;
  if (!terms.keep) return now + UNKEPT_GRACE_MS;
  if (starts < terms.attempts || lost?.end === 'closed' || !holder?.instance) return now + workerGrace;
  const heardAt = lost?.heardAt ?? -Infinity;
  const isOutage = now - heardAt >= OUTAGE_SILENCE_MS && !hasRestarted(holder, roster, heardAt);
  const outageEnd = isOutage ? Math.min(now + OUTAGE_GRACES * workerGrace, deadline) : 0;
  return Math.max(now + LAST_ATTEMPT_GRACES * workerGrace, outageEnd);
}
