import { MAX_TIMER_MS } from '@stonyx/internal';
import { SocketError } from '../errors.ts';
import { keyOf } from '../jobs/attempt-id.ts';
import type { AttemptId } from '../jobs/types.ts';
import { LinkLost, RunningJob } from '../requests/job.ts';
import { RequestRejection } from '../requests/rejection.ts';

/** How long a job is held with no link, when its server gave no `timeLeft`. */
export const KEEP_MS = 120_000;
/** A job is held this long past its `timeLeft`, so that it is the server that times it out. */
export const DEADLINE_MARGIN_MS = 2000;
const MAX_DISCARDED = 4096;

interface Kept {
  key: string;
  /**
   * The job that the handler sees. It stays the same when the link drops and a new request attaches to it.
   */
  run: RunningJob;
  result: Promise<unknown>;
  request: RunningJob | undefined;
  /**
   * The latest progress report. It is sent again on a new link, because it may have been lost with the old
   * one.
   */
  progress?: { value: unknown };
  hasEnded: boolean;
  expiry: NodeJS.Timeout | undefined;
}

/**
 * Holds the jobs that keep running when their link drops, and their results until a server has settled them.
 */
export class KeptJobs {
  readonly #jobs = new Map<string, Kept>();
  /**
   * An older server settles nothing, and may have died before it stored an answer. So the jobs that were
   * answered to one most recently are held for a while, oldest first.
   */
  readonly #answered = new Set<Kept>();
  /** The attempts that may have run and are no longer held, so that none is said never to have arrived. */
  readonly #discarded = new Set<string>();
  readonly #maxAnswered: number;

  constructor(concurrency: number) {
    this.#maxAnswered = 2 * concurrency;
  }

  get size(): number {
    return this.#jobs.size;
  }

  /** Whether a server may still be waiting for a result. */
  get owesAnswers(): boolean {
    return this.#jobs.size > this.#answered.size;
  }

  /** Lists the held jobs for the next login, those that a server most likely needs first. */
  list(): AttemptId[] {
    const owed = [...this.#jobs.values()].filter(kept => !this.#answered.has(kept));
    return [...owed, ...[...this.#answered].reverse()].map(({ run }) => ({
      id: run.id,
      attempt: run.attempt,
    }));
  }

  start(request: RunningJob, work: (job: RunningJob) => unknown): Promise<unknown> {
    const key = keyOf(request);
    const known = this.#jobs.get(key);
    if (known) return this.#attach(known, request);

    const sendProgress = (_call: number, value: unknown): void => {
      kept.progress = { value };
      kept.request?.progress(value);
    };
    const run = new RunningJob({ sendProgress }, 0, request.identity);
    const kept: Kept = { key, run, request, result: Promise.resolve(), hasEnded: false, expiry: undefined };
    run.use(request.line);
    kept.result = run.afterOutput((async () => work(run))()).finally(() => (kept.hasEnded = true));
    // A job that was rejected with NOT_SENT never ran. It is forgotten, so that it can be sent again.
    kept.result.catch((error: unknown) => {
      if (error instanceof RequestRejection && error.code === 'NOT_SENT') this.#forget(kept);
    });
    this.#jobs.set(key, kept);
    return this.#attach(kept, request);
  }

  resume(request: RunningJob): Promise<unknown> {
    const key = keyOf(request);
    const kept = this.#jobs.get(key);
    if (kept) return this.#attach(kept, request);
    const neverArrived = request.identity?.timeLeft !== undefined && !this.#discarded.has(key);
    if (neverArrived)
      throw new RequestRejection('NOT_SENT', { problem: 'The job never reached the worker.' });
    throw new RequestRejection('OUTCOME_UNKNOWN', { problem: 'The worker no longer holds that job.' });
  }

  settle(attempt: AttemptId): void {
    const kept = this.#jobs.get(keyOf(attempt));
    if (kept?.hasEnded) this.#forget(kept);
  }

  abandon(attempt: AttemptId): void {
    const kept = this.#jobs.get(keyOf(attempt));
    if (kept) this.#discard(kept, new SocketError('CANCELLED', { problem: 'The caller stopped waiting.' }));
  }

  abortAll(): void {
    const reason = new SocketError('CANCELLED', { problem: 'The worker is stopping.' });
    for (const kept of this.#jobs.values()) this.#discard(kept, reason);
  }

  #attach(kept: Kept, request: RunningJob): Promise<unknown> {
    const timeLeft = request.identity?.timeLeft;
    clearTimeout(kept.expiry);
    if (timeLeft !== undefined) this.#expireAfter(kept, timeLeft + DEADLINE_MARGIN_MS);
    this.#answered.delete(kept);
    if (kept.request !== request) kept.run.use(request.line);
    kept.request = request;
    if (kept.progress) request.progress(kept.progress.value);
    const isAttached = (): boolean => kept.request === request && this.#jobs.get(kept.key) === kept;

    request.signal.addEventListener('abort', () => {
      const reason = request.signal.reason as Error;
      if (!isAttached()) return;
      if (!(reason instanceof LinkLost)) return this.#discard(kept, reason);
      kept.request = undefined;
      if (timeLeft === undefined) this.#expireAfter(kept, KEEP_MS, reason);
    });
    request.onAnswered = () => {
      if (!isAttached() || timeLeft !== undefined) return;
      kept.request = undefined;
      this.#expireAfter(kept, KEEP_MS);
      this.#answered.add(kept);
      const [oldest] = this.#answered;
      if (oldest && this.#answered.size > this.#maxAnswered) this.#discard(oldest);
    };
    return kept.result;
  }

  #expireAfter(kept: Kept, waitMs: number, reason?: Error): void {
    kept.expiry = setTimeout(() => this.#discard(kept, reason), Math.min(waitMs, MAX_TIMER_MS)).unref();
  }

  #discard(kept: Kept, reason?: Error): void {
    if (!kept.hasEnded)
      kept.run.abort(reason ?? new SocketError('CANCELLED', { problem: 'The job timed out.' }));
    this.#forget(kept);
    this.#discarded.add(kept.key);
    const [oldest = ''] = this.#discarded;
    if (this.#discarded.size > MAX_DISCARDED) this.#discarded.delete(oldest);
  }

  #forget(kept: Kept): void {
    clearTimeout(kept.expiry);
    if (this.#jobs.get(kept.key) === kept) this.#jobs.delete(kept.key);
    this.#answered.delete(kept);
  }
}
