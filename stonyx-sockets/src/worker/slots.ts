import { isThenable } from '../requests/hooks.ts';
import type { Job } from '../requests/job.ts';
import { RequestRejection } from '../requests/rejection.ts';

const MIN_WAITING_ROOM = 16;

/**
 * Stops a worker from running more jobs at once than its concurrency. The server's own count is not enough,
 * because an older server frees a slot as soon as it cancels a job, while the handler may keep running.
 */
export class Slots {
  #free: number;
  readonly #maxWaiting: number;
  readonly #waiting = new Set<() => void>();

  constructor(concurrency: number) {
    this.#free = concurrency;
    this.#maxWaiting = Math.max(concurrency, MIN_WAITING_ROOM);
  }

  run(job: Job, work: () => unknown): unknown {
    if (this.#free > 0) {
      this.#free--;
      return this.#occupy(work);
    }
    if (this.#waiting.size >= this.#maxWaiting)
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
    const [next] = this.#waiting;
    if (next) {
      this.#waiting.delete(next);
      next();
    } else {
      this.#free++;
    }
  };
}
