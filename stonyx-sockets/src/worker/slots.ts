import { isThenable } from '../requests/hooks.ts';
import type { Job } from '../requests/job.ts';
import { RequestRejection } from '../requests/rejection.ts';

const MIN_WAITING_ROOM = 16;

/**
 * Stops a worker from running more jobs at once than its concurrency. The server's own count is not enough,
 * because an older server frees a slot as soon as it cancels a job, while the handler may keep running.
 */
export class Slots {
  #size: number;
  #taken = 0;
  readonly #waiting = new Set<() => void>();

  constructor(concurrency: number) {
    this.#size = concurrency;
  }

  /** A reload can change a handler's concurrency while its jobs run. */
  resize(concurrency: number): this {
    this.#size = concurrency;
    this.#admitWaiting();
    return this;
  }

  run(job: Job, work: () => unknown): unknown {
    if (this.#taken < this.#size) {
      this.#taken++;
      return this.#occupy(work);
    }
    if (this.#waiting.size >= Math.max(this.#size, MIN_WAITING_ROOM))
      throw new RequestRejection('NOT_SENT', { problem: 'The worker is busy.' });

    const { signal } = job;
    return new Promise<void>((resolve, reject) => {
      this.#waiting.add(resolve);
      signal.addEventListener('abort', () => {
        const wasWaiting = this.#waiting.delete(resolve);
        if (wasWaiting) reject(signal.reason);
      });
    }).then(() =>
      this.#occupy(() => {
        signal.throwIfAborted();
        return work();
      }),
    );
  }

  #occupy(work: () => unknown): unknown {
    let pending: Promise<unknown> | undefined;
    try {
      const result = work();
      if (!isThenable(result)) return result;
      pending = Promise.resolve(result);
      pending.then(this.#release, this.#release);
      return pending;
    } finally {
      if (!pending) this.#release();
    }
  }

  readonly #release = (): void => {
    this.#taken--;
    if (this.#waiting.size > 0) this.#admitWaiting();
  };

  #admitWaiting(): void {
    for (const next of this.#waiting) {
      if (this.#taken >= this.#size) return;
      this.#taken++;
      this.#waiting.delete(next);
      next();
    }
  }
}
