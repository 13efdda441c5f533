import { isThenable } from '../requests/hooks.ts';
import type { Job } from '../requests/job.ts';
import { Refusal } from '../requests/refusal.ts';

const MIN_WAITING_ROOM = 16;

/**
 * Holds a worker to its concurrency. The server counts too, but it frees a slot when it cancels a job,
 * and the handler may run on for a while.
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
      throw new Refusal('NOT_SENT', { problem: 'The worker is busy.' });

    const { signal } = job;
    return new Promise<void>((resolve, reject) => {
      this.#waiting.add(resolve);
      signal.addEventListener('abort', () => this.#waiting.delete(resolve) && reject(signal.reason));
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
    if (next && this.#waiting.delete(next)) next();
    else this.#free++;
  };
}
