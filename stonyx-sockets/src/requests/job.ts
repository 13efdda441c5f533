import { randomUUID } from 'node:crypto';
import { SocketError } from '../errors.ts';
import { NoTools } from '../worker/tools/no-tools.ts';
import type { JobTools } from '../worker/tools/types.ts';
import { isCount } from '../protocol/login.ts';
import { Asker } from './live/asker.ts';
import type { Line } from './live/line.ts';
import { Output } from './live/output.ts';
import { checkQuestion, DEFAULT_MAX_FILE_BYTES, type Question } from './live/terms.ts';

/**
 * One run of a handler. It is the last argument of `server()` and `client()`.
 *
 * @example
 * export default class Countdown extends Handler {
 *   async client(seconds: number, job: Job) {
 *     for (let left = seconds; left > 0 && !job.signal.aborted; left--) {
 *       job.progress(left);
 *       await new Promise(resolve => setTimeout(resolve, 1000));
 *     }
 *   }
 * }
 */
export interface Job extends JobTools {
  /** The job's id, which stays the same in every attempt of a dispatched job. */
  readonly id: string;
  /** The number of this attempt. The first is 1. */
  readonly attempt: number;
  /** Aborts when the caller cancels or times out, or the link is lost. */
  readonly signal: AbortSignal;
  /**
   * Sends a value to the caller's `onProgress`. Call it as often as you like: only the latest value in each
   * 100 ms is sent.
   *
   * @example
   * job.progress({ done: 3, total: 10 });
   */
  progress(value: unknown): void;
  /**
   * Adds text to the output, which the caller's `onOutput` gets in order. It resolves when there is room for
   * more, and rejects once the job is aborted or has written 8 MiB.
   *
   * @example
   * for await (const token of tokens) await job.write(token);
   */
  write(text: string): Promise<void>;
  /**
   * Asks the caller's `onAsk` to pick one of up to 25 choices. It resolves with undefined if there is no answer
   * within `timeout` milliseconds (60,000 by default), and rejects if the job is aborted.
   *
   * @example
   * if ((await job.ask('Overwrite it?', ['Yes', 'No'])) !== 'Yes') return 'Left as it was.';
   */
  ask(
    question: string,
    choices: readonly string[],
    options?: { timeout?: number },
  ): Promise<string | undefined>;
  /** The size of the largest file that the caller can post. It is 10 MiB if the caller did not say. */
  readonly maxFileBytes: number;
}

export interface JobIdentity {
  id: string;
  attempt: number;
  /** Asks the worker to carry on if the link drops, and to hold the result. */
  keep?: boolean;
  /** Asks for the result of an attempt that the worker already holds, instead of starting one. */
  resume?: boolean;
  /** Asks the worker to hold a kept attempt until the server settles it, or for this many milliseconds. */
  timeLeft?: number | undefined;
}

export function isKept(job: JobIdentity | undefined): job is JobIdentity {
  return job?.keep === true || job?.resume === true;
}

export interface ProgressSink {
  sendProgress(call: number, value: unknown): void;
}

const PROGRESS_INTERVAL_MS = 100;

/** The reason on a job's signal when the link ended, as opposed to the caller cancelling. */
export class LinkLost extends SocketError {
  constructor(reason: string) {
    super('CANCELLED', { problem: `The link ended (${reason}).` });
  }
}

/**
 * The `job` that a handler receives. Most handlers never use it, so its id and signal are created only when
 * they are first read.
 */
export class RunningJob extends NoTools implements Job {
  readonly attempt: number;
  readonly identity: JobIdentity | undefined;
  /** Called when the whole reply has been handed to the socket. For a large result that may take minutes. */
  onAnswered: (() => void) | undefined;
  #id: string | undefined;
  #controller: AbortController | undefined;
  #sink: ProgressSink | undefined;
  #sentAt = -Infinity;
  #held: { value: unknown; timer: NodeJS.Timeout } | undefined;
  #line: Line | undefined;
  #output: Output | undefined;
  #asker: Asker | undefined;
  #isOver = false;
  readonly #call: number;

  constructor(sink?: ProgressSink, call = 0, identity?: JobIdentity) {
    super();
    this.#sink = sink;
    this.#call = call;
    this.identity = identity;
    this.#id = identity?.id;
    this.attempt = identity?.attempt ?? 1;
  }

  get id(): string {
    return (this.#id ??= randomUUID());
  }

  get signal(): AbortSignal {
    return (this.#controller ??= new AbortController()).signal;
  }

  get isAborted(): boolean {
    return this.#controller?.signal.aborted ?? false;
  }

  /** This is a getter for an arrow function, so that `job.progress` can be passed on as a callback. */
  get progress(): (value: unknown) => void {
    return value => this.#report(value);
  }

  get write(): Job['write'] {
    return text => {
      if (!this.#output) {
        if (this.#isOver && !this.isAborted) return Promise.resolve();
        this.#output = new Output();
        this.#output.use(this.#line);
        if (this.isAborted) this.#output.abort(this.signal.reason as Error);
      }
      return this.#output.write(text);
    };
  }

  get ask(): Job['ask'] {
    return async (question, choices, options) => {
      const checked = checkQuestion(question, choices, options);
      if (this.isAborted) throw this.signal.reason;
      return this.#isOver ? undefined : this.pose(checked);
    };
  }

  get maxFileBytes(): number {
    return this.#line?.terms.maxFileBytes ?? DEFAULT_MAX_FILE_BYTES;
  }

  get line(): Line | undefined {
    return this.#line;
  }

  /** Whether the handler has written, so that its outcome must go through `afterOutput`. */
  get hasOpenOutput(): boolean {
    return this.#output !== undefined && !this.#isOver;
  }

  /** Sends output and questions on this line from now on, beginning with what the last one may have lost. */
  use(line: Line | undefined): void {
    this.#line = line;
    if (line) {
      line.listener = ({ taken, number, choice }) => {
        if (isCount(taken, 0)) this.#output?.acknowledge(taken);
        else this.#asker?.answer(number, choice);
      };
    }
    if (this.isAborted) return;
    this.#output?.use(line);
    this.#asker?.use(line);
  }

  /** Settles with the run's outcome, once its handler has ended and its output is safe with the caller. */
  async afterOutput(handler: unknown): Promise<unknown> {
    let value: unknown;
    try {
      value = await handler;
    } finally {
      this.finish();
      if (this.#output) await this.#output.close();
    }
    return this.#output && !this.isAborted ? this.#output.resultFor(value) : value;
  }

  /** Sends any progress that was being held back, and ignores later reports and questions. */
  finish(): void {
    this.#isOver = true;
    this.#asker?.end();
    if (this.#held) this.#send(this.#held.value);
    this.#sink = undefined;
  }

  abort(reason: Error): void {
    this.#sink = undefined;
    this.#output?.abort(reason);
    this.#asker?.end(reason);
    this.finish();
    (this.#controller ??= new AbortController()).abort(reason);
  }

  protected flushOutput(): Promise<void> | undefined {
    return this.#output?.flush();
  }

  protected pose(question: Question): Promise<string | undefined> {
    if (!this.#asker) {
      this.#asker = new Asker();
      this.#asker.use(this.#line);
    }
    return this.#asker.ask(question, this.#line?.terms.ask && this.flushOutput());
  }

  #report(value: unknown): void {
    if (!this.#sink) return;
    // The clock is checked on every report, because a timer never fires while the handler is in a busy loop.
    const waitMs = this.#sentAt + PROGRESS_INTERVAL_MS - performance.now();
    if (waitMs <= 0) this.#send(value);
    else if (this.#held) this.#held.value = value;
    else this.#held = { value, timer: setTimeout(() => this.#send(this.#held?.value), waitMs) };
  }

  #send(value: unknown): void {
    clearTimeout(this.#held?.timer);
    this.#held = undefined;
    this.#sentAt = performance.now();
    this.#sink?.sendProgress(this.#call, value);
  }
}
