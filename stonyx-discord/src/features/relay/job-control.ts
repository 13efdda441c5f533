import { CodedError } from '@stonyx/internal';
import type { JobRunner } from './job-runner.ts';

/** Lets the relay end its wait for a job early. */
export class JobControl {
  /** Settles once the job's answer is in the store, or cannot be put there. */
  stored: Promise<void> | undefined;
  /** Tells the socket server not to expect the job, if it was never dispatched. */
  retract: (() => void) | undefined;
  /** Whether the job waits for a worker to come online, which a shutdown need not wait for. */
  isHeld = (): boolean => false;
  /** Set once the job has been dispatched or taken over. */
  runner: JobRunner | undefined;
  readonly #cancelling = new AbortController();
  #stopped: CodedError | undefined;
  #stopWaiting: ((reason: Error) => void) | undefined;

  get signal(): AbortSignal {
    return this.#cancelling.signal;
  }

  cancel(): void {
    this.#cancelling.abort();
  }

  /** `HANDED_OVER` leaves the job running for another process to answer. `INTERRUPTED` cancels it. */
  stop(code: 'HANDED_OVER' | 'INTERRUPTED'): void {
    this.#stopped = new CodedError(code, { problem: 'The bot is shutting down.' });
    this.#stopWaiting?.(this.#stopped);
    if (code === 'INTERRUPTED') this.cancel();
  }

  /** Settles as the work does, unless it is stopped first. */
  until(work: () => Promise<unknown>): Promise<unknown> {
    return new Promise((resolve, reject) => {
      if (this.#stopped?.code === 'INTERRUPTED') return reject(this.#stopped);
      this.#stopWaiting = reject;
      work().then(resolve, reject);
      // After a hand-over the job is still sent, since otherwise a successor would find nothing to follow.
      if (this.#stopped) setImmediate(reject, this.#stopped);
    });
  }
}
