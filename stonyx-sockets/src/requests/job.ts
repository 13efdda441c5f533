import { randomUUID } from 'node:crypto';
import { SocketError } from '../errors.ts';

/** One run of a handler. */
export interface Job {
  /** The same in every attempt of a dispatched job. */
  readonly id: string;
  /** Counts from 1. */
  readonly attempt: number;
  /** Aborts when the caller cancels or times out, or the link is lost. */
  readonly signal: AbortSignal;
  /** Reaches the caller's `onProgress`. Call it as often as you like: only the latest value of each 100 ms is sent. */
  progress(value: unknown): void;
}

export interface JobIdentity {
  id: string;
  attempt: number;
  /** Asks the worker to carry on if the link drops, and to hold the result. */
  keep?: boolean;
  /** Starts nothing, and attaches the request to the run that the worker holds. */
  resume?: boolean;
}

export interface ProgressSink {
  sendProgress(call: number, value: unknown): void;
}

const PROGRESS_INTERVAL_MS = 100;

/** Why a job's signal aborted, when it was not the caller's wish. */
export class LinkLost extends SocketError {
  constructor(reason: string) {
    super('CANCELLED', { problem: `The link ended (${reason}).` });
  }
}

/** Most handlers use none of this, so each part is made when it is first asked for. */
export class RunningJob implements Job {
  readonly attempt: number;
  readonly identity: JobIdentity | undefined;
  #id: string | undefined;
  #controller: AbortController | undefined;
  #sink: ProgressSink | undefined;
  #sentAt = -Infinity;
  #held: { value: unknown; timer: NodeJS.Timeout } | undefined;
  readonly #call: number;

  constructor(sink?: ProgressSink, call = 0, identity?: JobIdentity) {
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

  /** Bound, so that it can be passed on as a callback. */
  get progress(): (value: unknown) => void {
    return value => this.#report(value);
  }

  /** Sends the progress that was being held back, and ignores any more. */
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
    // The clock decides, not the timer, which never fires inside a busy loop.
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
