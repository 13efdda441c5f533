// A broken worker fails fast, so it is always the least busy, and would attract most jobs.
import { codeOf } from '@stonyx/internal';
import { canServe } from '../matching.ts';
import type { JobQueue } from './job-queue.ts';
import type { Outcome, Peer, Worker } from './model.ts';

export const FAILURES_BEFORE_REST = 5;
const FIRST_REST_MS = 60_000;
const LONGEST_REST_MS = 10 * 60_000;

/** A worker's run of failures of one handler. */
export interface Streak {
  failures: number;
  /** The length of the latest rest. Each failure that follows a rest doubles it. */
  restMs: number;
  /** It is undefined between rests. */
  restUntil: number | undefined;
  /** Whether the latest rest has applied, which it does only while another worker can stand in. */
  hasApplied: boolean;
}

export interface RestNews {
  worker: Worker;
  handler: string;
  failures: number;
  restMs: number;
}

/**
 * Notes how a worker answered a job. Returns whether that can begin or end a rest. A refusal or bad input says
 * nothing about the worker.
 */
export function noteAnswer(worker: Worker, handler: string, outcome: Outcome, now: number): boolean {
  if ('value' in outcome) {
    if (worker.succeeding.includes(handler)) return false;
    worker.succeeding = [...worker.succeeding, handler];
    worker.streaks.delete(handler);
    return true;
  }
  if (codeOf(outcome.error) !== 'HANDLER_FAILED') return false;

  const hadSucceeded = worker.succeeding.includes(handler);
  worker.succeeding = worker.succeeding.filter(name => name !== handler);
  const streak = worker.streaks.get(handler) ?? {
    failures: 0,
    restMs: 0,
    restUntil: undefined,
    hasApplied: false,
  };
  worker.streaks.set(handler, streak);
  if (++streak.failures < FAILURES_BEFORE_REST || streak.restUntil !== undefined) return hadSucceeded;
  // A rest that kept no job from the worker does not count.
  streak.restMs = streak.hasApplied
    ? Math.min(2 * streak.restMs, LONGEST_REST_MS)
    : streak.restMs || FIRST_REST_MS;
  streak.restUntil = now + streak.restMs;
  streak.hasApplied = false;
  return true;
}

/** When the first of a worker's rests ends. */
export function nextRestEnd({ streaks }: Worker): number {
  let end = Infinity;
  for (const { restUntil = Infinity } of streaks.values()) end = Math.min(end, restUntil);
  return end;
}

/** A worker rests only from the jobs that another can do, so a rest never leaves a job without a worker. */
export function restsIn(queue: JobQueue, worker: Worker, elsewhere: readonly Peer[]): Streak | undefined {
  const { demand } = queue;
  const streak = worker.streaks.get(demand.name);
  if (streak?.restUntil === undefined) return undefined;
  const canStandIn = (other: Peer): boolean =>
    !other.isSilent && other.succeeding?.includes(demand.name) === true && canServe(other, demand);
  return queue.workers.items().some(canStandIn) || elsewhere.some(canStandIn) ? streak : undefined;
}
