import { printable, type Logger } from '@stonyx/internal';
import { SocketError } from '../errors.ts';
import { keyOf, STUCK_MS } from '../jobs/attempt-id.ts';
import type { AttemptId, HeldAttempt } from '../jobs/types.ts';
import type { RunningJob } from '../requests/job.ts';

interface Busy {
  name: string;
  job: RunningJob;
  stuckTimer?: NodeJS.Timeout;
}

/**
 * Knows which attempts take up a slot. When the server no longer waits for an attempt's answer, it is told
 * when the slot is free.
 */
export class BusySlots {
  readonly #busy = new Map<string, Busy>();
  /** The attempts that the server counts as running until it hears otherwise. */
  readonly #toReport = new Map<string, AttemptId>();
  readonly #log: Logger;
  readonly #sendFreed: (attempt: AttemptId) => boolean;

  /** `sendFreed` returns false if there is no link to say it on. */
  constructor(log: Logger, sendFreed: (attempt: AttemptId) => boolean) {
    this.#log = log;
    this.#sendFreed = sendFreed;
  }

  /** Counts the job until its handler has ended. */
  add(name: string, job: RunningJob, handler: PromiseLike<unknown>): void {
    const key = keyOf(job);
    const busy: Busy = { name, job };
    const release = (): void => {
      if (this.#busy.get(key) === busy) this.#busy.delete(key);
      clearTimeout(busy.stuckTimer);
      if (this.#toReport.has(key)) this.#reportOne(key, job);
    };
    this.#busy.set(key, busy);
    handler.then(release, release);
  }

  /** Lists the running attempts for a login. The server must then hear of the end of each. */
  announce(): HeldAttempt[] {
    this.#toReport.clear();
    for (const [key, { job }] of this.#busy) this.#toReport.set(key, { id: job.id, attempt: job.attempt });
    return [...this.#busy.values()].map(({ name, job }) => ({
      id: job.id,
      attempt: job.attempt,
      running: true,
      handler: name,
    }));
  }

  abandon(attempt: AttemptId): void {
    const key = keyOf(attempt);
    const job = this.#busy.get(key)?.job;
    if (job && !job.isAborted)
      job.abort(new SocketError('CANCELLED', { problem: 'The caller stopped waiting.' }));
    this.#toReport.set(key, attempt);
    this.#reportOne(key, attempt);
    this.watchAborted(key);
  }

  /** Reports the attempts that ended while there was no link. */
  report(): void {
    for (const [key, attempt] of this.#toReport) this.#reportOne(key, attempt);
  }

  /** Warns of each aborted handler, or of the one with this key, if it does not end soon. */
  watchAborted(key?: string): void {
    for (const busy of key === undefined ? this.#busy.values() : [this.#busy.get(key)]) {
      if (!busy?.job.isAborted) continue;
      const warning = `Handler "${printable(busy.name)}" is still running ${STUCK_MS / 1000} s after its job was aborted, and keeps its slot until it ends. Pass job.signal to what it waits for.`;
      busy.stuckTimer ??= setTimeout(() => this.#log.warn(warning, { jobId: busy.job.id }), STUCK_MS).unref();
    }
  }

  #reportOne(key: string, { id, attempt }: AttemptId): void {
    if (!this.#busy.has(key) && this.#sendFreed({ id, attempt })) this.#toReport.delete(key);
  }
}
