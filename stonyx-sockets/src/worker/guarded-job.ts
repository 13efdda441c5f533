import { isRecord, ownStrayErrors } from '@stonyx/internal';
import { SocketError } from '../errors.ts';
import { isThenable } from '../requests/hooks.ts';
import type { Job } from '../requests/job.ts';
import { LazyTools } from './tools/lazy-tools.ts';
import type { OpenToolsFor } from './tools/types.ts';
import { resultOf } from '../requests/live/write-all.ts';

/** How long a handler has to stop after a stray error, before its job fails without waiting for it. */
const FAILURE_GRACE_MS = 500;

/**
 * The `job` that a `client()` method receives. It owns the errors that escape the handler, such as a throw in
 * one of its timers. The first fails the job if it still runs, and the rest are logged.
 *
 * It has a signal of its own, because a failure must stop the handler while the caller still gets an answer.
 */
export class GuardedJob extends LazyTools implements Job {
  #controller: AbortController | undefined;
  #failure: { error: unknown; timer: NodeJS.Timeout } | undefined;
  /** Rejects the result. It is set only while an asynchronous handler runs. */
  #reject: ((error: unknown) => void) | undefined;
  readonly #job: Job;
  readonly #logError: (error: unknown) => void;

  constructor(job: Job, logError: (error: unknown) => void, openTools: OpenToolsFor) {
    super(openTools);
    this.#job = job;
    this.#logError = logError;
  }

  get id(): string {
    return this.#job.id;
  }

  get attempt(): number {
    return this.#job.attempt;
  }

  get progress(): (value: unknown) => void {
    return value => this.#job.progress(value);
  }

  get write(): Job['write'] {
    return text => this.#job.write(text);
  }

  get ask(): Job['ask'] {
    return (question, choices, options) => this.#job.ask(question, choices, options);
  }

  get maxFileBytes(): number {
    return this.#job.maxFileBytes;
  }

  get signal(): AbortSignal {
    if (this.#controller) return this.#controller.signal;
    const { signal } = this.#job;
    this.#controller = new AbortController();
    if (signal.aborted) this.#abort(signal.reason);
    else signal.addEventListener('abort', () => this.#abort(signal.reason));
    return this.#controller.signal;
  }

  /** Whether a stray error failed the job. Its handler may then still be running. */
  get hasFailed(): boolean {
    return this.#failure !== undefined;
  }

  run(handler: (job: Job) => unknown): unknown {
    return this.closeToolsAfter(() => this.#guard(handler));
  }

  #guard(handler: (job: Job) => unknown): unknown {
    // Generators and some thenables, such as query builders, start their work only when they are awaited.
    const result = ownStrayErrors(this.#onStrayError, () => resultOf(handler(this), this));
    if (!isThenable(result)) return result;

    return new Promise((resolve, reject) => {
      this.#reject = reject;
      const endWith = (settle: (outcome: unknown) => void) => (outcome: unknown) => {
        this.#reject = undefined;
        if (!this.#failure) return settle(outcome);
        clearTimeout(this.#failure.timer);
        reject(this.#failure.error);
      };
      result.then(endWith(resolve), endWith(reject));
    });
  }

  /** The handler's abort listeners can throw too, and would otherwise count as the link's code. */
  #abort(reason: unknown): void {
    ownStrayErrors(this.#onStrayError, () => (this.#controller ??= new AbortController()).abort(reason));
  }

  readonly #onStrayError = (error: unknown): void => {
    const { signal } = this;
    const isAbortError = error === signal.reason || (isRecord(error) && error.name === 'AbortError');
    // A program or timer that was given the signal reports the abort as an error, which is no news.
    if (signal.aborted && isAbortError) return;
    const reject = this.#reject;
    if (!reject || signal.aborted) return this.#logError(error);

    this.#failure = { error, timer: setTimeout(() => reject(error), FAILURE_GRACE_MS) };
    this.#abort(
      new SocketError('HANDLER_FAILED', { problem: 'An error escaped the handler.', cause: error }),
    );
  };
}
