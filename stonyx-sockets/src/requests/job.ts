import { randomUUID } from 'node:crypto';
import { SocketError } from '../errors.ts';
import { NoTools } from '../worker/tools/no-tools.ts';
import type { JobTools } from '../worker/tools/types.ts';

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

  /** Sends any progress that was being held back, and ignores later reports. */
  finish(): void {
    if (this.#held) this.#send(this.#held.value);
    this.#sink = undefined;
  }

  abort(reason: Error): void {
    this.#sink = undefined;
    this.finish();
    (this.#controller ??= new AbortController()).abort(reason);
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
