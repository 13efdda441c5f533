import type { JobProgress } from './policy/model.ts';
import type { JobTerms } from './types.ts';

/** An outcome that nobody has forgotten is deleted after this long. */
export const RETENTION_MS = 24 * 3_600_000;

/** A job's progress as a store keeps it. Its times are on a clock that outlives this process. */
export interface SavedProgress extends Omit<JobProgress, 'attemptDeadline'> {
  attemptDeadline?: number | undefined;
}

export function termsOf(order: JobTerms): JobTerms {
  const { id, name, where, owner, attempts, attemptTimeout, timeout, waitForWorker, keep, live } = order;
  return { id, name, where, owner, attempts, attemptTimeout, timeout, waitForWorker, keep, live };
}

/** `offset` is the store's clock less `performance.now()`. */
export function toSaved(progress: JobProgress, offset: number): SavedProgress {
  const { starts, holder, deadline, attemptDeadline, waitUntil } = progress;
  return {
    starts,
    holder: holder && { name: holder.name, instance: holder.instance },
    deadline: Math.round(deadline + offset),
    attemptDeadline: attemptDeadline < Infinity ? Math.round(attemptDeadline + offset) : undefined,
    waitUntil: Math.round(waitUntil + offset),
  };
}

export function fromSaved(saved: SavedProgress, terms: JobTerms, offset: number): JobProgress {
  const { starts, holder, attemptDeadline = Infinity } = saved;
  // A clock that was set back cannot give a job more time than it began with.
  const restore = (time: number, maxMs: number): number => Math.min(time - offset, performance.now() + maxMs);
  return {
    starts,
    holder,
    deadline: restore(saved.deadline, terms.timeout),
    attemptDeadline: restore(attemptDeadline, holder ? (terms.attemptTimeout ?? Infinity) : Infinity),
    waitUntil: restore(saved.waitUntil, terms.waitForWorker),
  };
}
