import { printable, type Logger } from '@stonyx/internal';
import { SocketError } from '../../errors.ts';
import { callHook } from '../hooks.ts';
import type { LiveBatch, LiveEntry, LiveLog, Tail } from './log.ts';
import type { LiveWatchers } from './terms.ts';

export interface Viewer extends LiveWatchers {
  id: string;
  name: string;
  onStart?: ((start: { worker: string; attempt: number }) => void) | undefined;
}

type Asked = Extract<LiveEntry, { question: string }>;

/** Gives a caller what is in a job's log, once and in order, and logs the caller's answers. */
export class LiveView {
  readonly #log: LiveLog;
  readonly #viewer: Viewer;
  readonly #logger: Logger;
  readonly #tail: Tail;
  /** The latest attempt that the caller knows of. What follows describes that attempt. */
  #attempt = 0;
  #length = 0;
  #hasGap = false;
  #lastQuestion = 0;
  #open: { controller: AbortController; timer: NodeJS.Timeout } | undefined;
  /** The attempts up to this one wait for no answer. */
  #lastOver = 0;
  #isClosed = false;

  constructor(log: LiveLog, viewer: Viewer, logger: Logger, hasPast: boolean) {
    this.#log = log;
    this.#viewer = viewer;
    this.#logger = logger;
    this.#tail = log.tail(batch => this.#read(batch), hasPast);
  }

  /** Gives the caller the output of a job that had already ended, and none of its starts or questions. */
  static async replay(
    log: LiveLog,
    viewer: Viewer,
    logger: Logger,
    outcome: () => unknown,
  ): Promise<unknown> {
    const view = new LiveView(log, { ...viewer, onStart: undefined }, logger, true);
    await view.finish();
    const value = await outcome();
    view.checkWhole();
    return value;
  }

  /** Call this when an attempt has started or has been lost. */
  moved({ starts, holder }: { starts: number; holder: unknown }): void {
    if (starts > this.#attempt) this.#begin(starts);
    if (holder) return;
    this.#lastOver = Math.max(this.#lastOver, starts);
    if (this.#attempt <= starts) this.#endQuestion();
  }

  /** Settles as `outcome` does, once the caller has had all the output. */
  async settle(outcome: Promise<unknown>): Promise<unknown> {
    const value = await outcome.finally(() => this.finish());
    this.checkWhole();
    return value;
  }

  /** Call this when the job has ended. It resolves once the caller has had all the output. */
  async finish(): Promise<void> {
    this.#lastOver = Infinity;
    this.#endQuestion();
    await this.#tail.caughtUp();
    this.close();
  }

  checkWhole(): void {
    if (!this.#hasGap) return;
    throw new SocketError('OUTCOME_UNKNOWN', {
      problem: `The job "${printable(this.#viewer.name)}" ended, but its store has lost a part of its output.`,
    });
  }

  close(): void {
    this.#isClosed = true;
    this.#tail.stop();
    this.#endQuestion();
  }

  #begin(attempt: number): void {
    this.#attempt = attempt;
    this.#length = this.#lastQuestion = 0;
    this.#hasGap = false;
    this.#endQuestion();
  }

  #read(batch: LiveBatch): void {
    const { attempt, worker, entries } = batch;
    if (attempt < this.#attempt || entries.length === 0) return;
    if (attempt > this.#attempt) {
      this.#begin(attempt);
      this.#viewer.onStart?.({ worker, attempt });
    }
    for (const entry of entries) {
      if (this.#isClosed) return;
      if ('text' in entry) this.#show(entry.at, entry.text);
      else if ('question' in entry) void this.#ask(entry, batch);
      else if (entry.number === this.#lastQuestion) this.#endQuestion();
    }
  }

  #show(at: number, text: string): void {
    const [{ onOutput, id }, seen, size] = [this.#viewer, this.#length - at, Buffer.byteLength(text)];
    if (!onOutput || seen >= size) return;
    this.#hasGap = seen < 0;
    if (this.#hasGap) return;
    this.#length = at + size;
    const fresh = seen === 0 ? text : Buffer.from(text).toString('utf8', seen);
    callHook('onOutput', this.#logger, () => onOutput(fresh, { attempt: this.#attempt }), { jobId: id });
  }

  async #ask(asked: Asked, { attempt, worker }: LiveBatch): Promise<void> {
    const { number, until, timeout } = asked;
    if (number <= this.#lastQuestion) return;
    this.#endQuestion();
    this.#lastQuestion = number;
    const waitMs = Math.min(until - Date.now(), timeout);
    if (waitMs <= 0 || attempt <= this.#lastOver) return;
    const controller = new AbortController();
    const { signal } = controller;
    this.#open = { controller, timer: setTimeout(() => this.#endQuestion(), waitMs) };
    // The answer may be further on in the log.
    await Promise.resolve().then(() => this.#tail.caughtUp());
    if (signal.aborted) return;
    const choice = await this.#choose(asked, `${this.#viewer.id}:${attempt}:${number}`, signal);
    if (signal.aborted) return;
    this.#endQuestion();
    await this.#log.append({ attempt, worker, entries: [{ number, choice }] });
  }

  async #choose(asked: Asked, id: string, signal: AbortSignal): Promise<string | undefined> {
    const { question, choices, until } = asked;
    try {
      const choice: unknown = await this.#viewer.onAsk?.(question, [...choices], { id, until, signal });
      const chosen = choices.find(each => each === choice);
      if (chosen !== undefined || choice === undefined) return chosen;
      throw new SocketError('INVALID_ARGUMENT', {
        problem: 'Its answer is not one of the choices, so the handler gets no answer.',
        fix: 'Return one of them, or undefined.',
      });
    } catch (error) {
      if (!signal.aborted) this.#logger.error('onAsk failed.', error, { jobId: this.#viewer.id });
      return undefined;
    }
  }

  #endQuestion(): void {
    const open = this.#open;
    this.#open = undefined;
    clearTimeout(open?.timer);
    open?.controller.abort();
  }
}
