// The jobs, workers and attempts that the policy reasons about. Every time here is in milliseconds on the
// clock that the caller passes as `now`, and Infinity means never.
import { keyOf } from '../attempt-id.ts';
import type {
  AttemptId,
  HeldAttempt,
  JobTerms,
  WorkerIdentity,
  WorkerLogin,
  WorkerProfile,
} from '../types.ts';
import type { JobQueue } from './job-queue.ts';
import type { Streak } from './rests.ts';

export type Outcome = { value: unknown } | { error: unknown };

/** What the policy asks to be done for one job. */
export interface JobEffects {
  /** Sends the attempt to its worker. How it ends is reported to `Scheduler.attemptEnded`. */
  send(attempt: Attempt): void;
  /** Cancels the call that carries the attempt. */
  withdraw(attempt: Attempt): void;
  /** The job is back in the queue, and its count of starts may have changed. */
  requeued(): void;
  waitingForWorker(until: number): void;
  queued(position: number): void;
  /** `answered` is the attempt whose worker gave this outcome, if one did. */
  ended(outcome: Outcome, answered?: Attempt): void;
}

/** What the policy asks to be done on one worker's link. */
export interface WorkerEffects {
  askForSignOfLife(): void;
  /** Tells the worker to stop an attempt. A worker with an instance says when the slot is free. */
  abandon(attempt: AttemptId): void;
  /** Drops a link that a newer one has replaced. */
  disconnect(): void;
}

/** What another process needs, beside a job's terms, to carry on with it. */
export interface JobProgress {
  /** The number of times that the job may have started. */
  starts: number;
  /** The worker that has the latest attempt, with or without a link. */
  holder: WorkerIdentity | undefined;
  deadline: number;
  attemptDeadline: number;
  /** When `waitForWorker` runs out. */
  waitUntil: number;
}

/** For a queue that several servers fill, what this one cannot tell from its own jobs. */
export interface SharedLoad {
  /** The number of unfinished jobs in the queue, running ones included. */
  unfinished: number;
  /** The number of unfinished jobs of the new job's owner. */
  owned: number;
  round: number;
}

/** A job is in one of three places: in a `queue`, in an `attempt` on a link, or with a `holder` that has none. */
export class Job implements JobProgress {
  readonly terms: JobTerms;
  readonly effects: JobEffects;
  starts = 0;
  holder: WorkerIdentity | undefined;
  deadline: number;
  attemptDeadline = Infinity;
  waitUntil: number;
  queue: JobQueue | undefined;
  attempt: Attempt | undefined;
  lastWorker: Worker | undefined;
  arrival = 0;
  /** The round in which the job is served. See `JobQueue.round`. */
  round = 0;
  /** The place in the queue that was last reported, or 0. */
  position = 0;
  /** When the job stops waiting for a worker, or for its holder to come back. */
  giveUpAt = Infinity;
  wakeAt = Infinity;
  alarmPlace: number | undefined;
  isOver = false;

  constructor(terms: JobTerms, effects: JobEffects, now: number) {
    this.terms = terms;
    this.effects = effects;
    this.deadline = now + terms.timeout;
    this.waitUntil = now + terms.waitForWorker;
  }

  get attemptId(): AttemptId {
    return { id: this.terms.id, attempt: this.starts };
  }

  /** `waitForWorker` applies whenever no worker has the job, so also between attempts. */
  get mayWaitForWorker(): boolean {
    return this.terms.waitForWorker > 0 && !this.holder;
  }

  /** Whether it waits for a matching worker to come online, or for its holder to come back. */
  get isWithoutWorker(): boolean {
    return this.queue ? !this.queue.hasWorkers : this.holder !== undefined && !this.attempt;
  }
}

/** One call to one worker, which starts an attempt at a job or asks again for its result. */
export interface Attempt extends AttemptId {
  readonly job: Job;
  readonly worker: Worker;
  readonly isResumed: boolean;
  /** For a resumed attempt, when the job would have stopped waiting for its worker. */
  readonly graceEndsAt: number;
  isOver: boolean;
}

/** A handler that takes up a slot although no job waits for it. */
export interface Stray extends AttemptId {
  /** An older worker does not say which handler it is. */
  handler: string | undefined;
  /** When to report that it has not ended. */
  reportAt: number;
}

/** What the policy needs to know of any worker, on this server or on another. */
export interface Peer extends WorkerProfile, WorkerIdentity {
  draining: boolean;
  isSilent: boolean;
  /** The handlers whose latest job succeeded on it. */
  succeeding?: readonly string[] | undefined;
}

/** A worker, for the life of one link. */
export class Worker implements Peer {
  name: string;
  labels: Record<string, string>;
  handlers: string[];
  concurrency: number;
  ownSlots: Record<string, number> | undefined;
  readonly instance: string | undefined;
  readonly login: WorkerLogin;
  readonly effects: WorkerEffects;
  readonly queues = new Set<JobQueue>();
  /** The attempts that it listed at login, by key. */
  readonly held: ReadonlySet<string>;
  /** Those of them that no job has claimed so far. */
  readonly unclaimed: Map<string, AttemptId>;
  readonly strays = new Map<string, Stray>();
  /** The number of attempts that are on its link. Change it with `count`. */
  attempts = 0;
  readonly #attemptsByHandler = new Map<string, number>();
  succeeding: readonly string[] = [];
  /** The handlers whose latest job failed on it. */
  readonly streaks = new Map<string, Streak>();
  readonly joinedAt: number;
  heardAt: number;
  /** When an unanswered request for a sign of life makes it count as silent. */
  silentAt = Infinity;
  isSilent = false;
  /** After a job could not be sent to it, it gets none until this time. */
  pausedUntil = Infinity;
  wakeAt = Infinity;
  alarmPlace: number | undefined;
  draining = false;
  /** How its link ended. It is undefined while the link is up. */
  end: 'closed' | 'broken' | undefined;

  constructor(
    login: WorkerProfile & WorkerIdentity & { held?: readonly HeldAttempt[] },
    effects: WorkerEffects,
    now: number,
  ) {
    const { held = [] } = login;
    this.name = login.name;
    this.labels = login.labels;
    this.handlers = login.handlers;
    this.concurrency = login.concurrency;
    this.ownSlots = login.ownSlots;
    this.instance = login.instance;
    this.login = login.login ?? 'shared key';
    this.effects = effects;
    this.joinedAt = now;
    this.heardAt = now;
    this.unclaimed = new Map(held.map(({ id, attempt }) => [keyOf({ id, attempt }), { id, attempt }]));
    this.held = new Set(this.unclaimed.keys());
    for (const { id, attempt, running, handler } of held) {
      if (running && this.instance)
        this.strays.set(keyOf({ id, attempt }), { id, attempt, handler, reportAt: Infinity });
    }
  }

  get running(): number {
    return this.attempts + this.strays.size;
  }

  /** The handlers from which it rests. */
  get resting(): string[] {
    const queues = [...this.queues].filter(queue => queue.resting.has(this));
    return [...new Set(queues.map(queue => queue.demand.name))].sort();
  }

  /** Converts `heardAt` to the wall clock, given the present time on both clocks. */
  lastSeen(now: number, wallNow: number): number {
    return Math.round(wallNow - (now - this.heardAt));
  }

  /**
   * Whether it has that attempt. An older worker has no instance, so it is recognised only by listing it. A
   * worker with a token is never an older one.
   */
  holds(id: string, { holder, starts }: JobProgress): boolean {
    return holder?.instance
      ? holder.instance === this.instance
      : this.login !== 'token' && this.held.has(keyOf({ id, attempt: starts }));
  }

  count(handler: string, change: 1 | -1): void {
    this.attempts += change;
    this.#attemptsByHandler.set(handler, (this.#attemptsByHandler.get(handler) ?? 0) + change);
  }

  /** The number of slots that a handler can use: its own, or else the shared ones. */
  slotsFor(handler: string): number {
    return this.#ownSlotsOf(handler) ?? this.concurrency;
  }

  /** The number of those that are taken. */
  takenFor(handler: string): number {
    if (!this.ownSlots) return this.running;
    if (this.#ownSlotsOf(handler) !== undefined) return this.#runningOf(handler);
    return Object.keys(this.ownSlots).reduce((rest, name) => rest - this.#runningOf(name), this.running);
  }

  /** The share of them that is taken. The worker gets a job for this handler only while it is below 1. */
  loadFor(handler: string): number {
    if (this.isSilent || this.pausedUntil < Infinity) return Infinity;
    return this.takenFor(handler) / this.slotsFor(handler);
  }

  #ownSlotsOf(handler: string): number | undefined {
    return this.ownSlots && Object.hasOwn(this.ownSlots, handler) ? this.ownSlots[handler] : undefined;
  }

  #runningOf(handler: string): number {
    const strays = [...this.strays.values()].filter(stray => stray.handler === handler);
    return (this.#attemptsByHandler.get(handler) ?? 0) + strays.length;
  }
}
