import { SocketError } from '../errors.ts';
import { MAX_HELD_JOBS } from '../protocol/login.ts';
import { LinkLost, RunningJob, type JobIdentity } from '../requests/job.ts';
import { RequestRejection } from '../requests/rejection.ts';

export const KEEP_MS = 120_000;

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
  expiry: NodeJS.Timeout | undefined;
}

function keyOf({ id, attempt }: JobIdentity): string {
  return `${attempt}:${id}`;
}

/**
 * Holds the jobs that keep running when their link drops, so that the next server can collect their results.
 */
export class KeptJobs {
  readonly #jobs = new Map<string, Kept>();
  /**
   * The jobs that were answered most recently, oldest first. They are kept because the server may have died
   * before it stored the answer.
   */
  readonly #answered = new Set<Kept>();
  readonly #maxAnswered: number;

  constructor(concurrency: number) {
    this.#maxAnswered = 2 * concurrency;
  }

  get size(): number {
    return this.#jobs.size;
  }

  get hasUnanswered(): boolean {
    return this.#jobs.size > this.#answered.size;
  }

  /**
   * Lists the held jobs for the next login. If there are too many to list, the unanswered ones come first.
   */
  list(): JobIdentity[] {
    const unanswered = [...this.#jobs.values()].filter(kept => !this.#answered.has(kept));
    const jobs = [...unanswered, ...[...this.#answered].reverse()].slice(0, MAX_HELD_JOBS);
    return jobs.map(({ run }) => ({ id: run.id, attempt: run.attempt }));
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
    const kept: Kept = { key, run, request, result: Promise.resolve(), expiry: undefined };
    kept.result = (async () => work(run))().finally(() => run.finish());
    this.#jobs.set(key, kept);
    return this.#attach(kept, request);
  }

  resume(request: RunningJob): Promise<unknown> {
    const kept = this.#jobs.get(keyOf(request));
    if (kept) return this.#attach(kept, request);
    throw new RequestRejection('OUTCOME_UNKNOWN', { problem: 'The worker no longer holds that job.' });
  }

  abortAll(): void {
    const reason = new SocketError('CANCELLED', { problem: 'The worker is stopping.' });
    for (const kept of this.#jobs.values()) this.#abort(kept, reason);
  }

  #attach(kept: Kept, request: RunningJob): Promise<unknown> {
    clearTimeout(kept.expiry);
    this.#answered.delete(kept);
    kept.request = request;
    if (kept.progress) request.progress(kept.progress.value);
    const isAttached = (): boolean => kept.request === request && this.#jobs.get(kept.key) === kept;

    request.signal.addEventListener('abort', () => {
      const reason = request.signal.reason as Error;
      if (!isAttached()) return;
      if (reason instanceof LinkLost) this.#detach(kept, reason);
      else this.#abort(kept, reason);
    });
    kept.result.catch((error: unknown) => {
      // A job that was rejected with NOT_SENT never ran. It is forgotten, so that it can be sent again.
      if (isAttached() && error instanceof RequestRejection && error.code === 'NOT_SENT') this.#forget(kept);
    });
    request.onAnswered = () => {
      if (!isAttached()) return;
      this.#detach(kept);
      this.#answered.add(kept);
      const [oldest] = this.#answered;
      if (oldest && this.#answered.size > this.#maxAnswered) this.#forget(oldest);
    };
    return kept.result;
  }

  #detach(kept: Kept, reason?: Error): void {
    kept.request = undefined;
    kept.expiry = setTimeout(
      () => (reason ? this.#abort(kept, reason) : this.#forget(kept)),
      KEEP_MS,
    ).unref();
  }

  #abort(kept: Kept, reason: Error): void {
    if (!this.#answered.has(kept)) kept.run.abort(reason);
    this.#forget(kept);
  }

  #forget(kept: Kept): void {
    clearTimeout(kept.expiry);
    this.#jobs.delete(kept.key);
    this.#answered.delete(kept);
  }
}
