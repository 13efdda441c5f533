import { ignore } from '@stonyx/internal';
import { persist } from '../cluster/context.ts';
import type { LiveBatch, Tail } from '../requests/live/log.ts';

/** Some consecutive batches of a log. One that cannot be read is undefined. */
export interface Page {
  attempt: number;
  batches: (LiveBatch | undefined)[];
  hasMore: boolean;
}

/** One reader's place in a log in Redis. It takes the batches that come in order, and reads the others. */
export class LiveTail implements Tail {
  readonly #listener: (batch: LiveBatch) => void;
  readonly #readPage: (after: number) => Promise<Page>;
  readonly #closed: AbortSignal;
  #attempt = 0;
  #count = 0;
  #isBehind = false;
  #reading: Promise<void> | undefined;
  #isStopped = false;

  constructor(
    listener: (batch: LiveBatch) => void,
    readPage: (after: number) => Promise<Page>,
    closed: AbortSignal,
  ) {
    this.#listener = listener;
    this.#readPage = readPage;
    this.#closed = closed;
  }

  heard(index: number, batch: LiveBatch): void {
    const count = batch.attempt > this.#attempt ? 0 : this.#count;
    if (batch.attempt < this.#attempt || index <= count) return;
    if (this.#reading || index > count + 1) return this.read();
    this.#attempt = batch.attempt;
    this.#count = index;
    this.#listener(batch);
  }

  read(): void {
    if (this.#isStopped) return;
    this.#isBehind = true;
    this.#reading ??= this.#readOn();
  }

  caughtUp(): Promise<void> {
    return this.#reading ?? Promise.resolve();
  }

  stop(): void {
    this.#isStopped = true;
  }

  async #readOn(): Promise<void> {
    const next = async (): Promise<Page | undefined> =>
      this.#isStopped ? undefined : this.#readPage(this.#count);
    while (this.#isBehind) {
      this.#isBehind = false;
      const page = await persist(this.#closed, next).catch(ignore);
      if (page && page.attempt >= this.#attempt) this.#take(page);
    }
    this.#reading = undefined;
  }

  #take({ attempt, batches, hasMore }: Page): void {
    const missesStart = attempt > this.#attempt && this.#count > 0;
    this.#attempt = attempt;
    this.#count = missesStart ? 0 : this.#count + batches.length;
    this.#isBehind ||= missesStart || hasMore;
    for (const batch of missesStart ? [] : batches) if (batch && !this.#isStopped) this.#listener(batch);
  }
}
