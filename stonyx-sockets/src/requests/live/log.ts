// A job's output, questions and answers go through a log. A `Recorder` appends what the worker sends, and a
// `LiveView` appends the caller's answers. Both read it, so they may be in different processes or lifetimes.

/** Entries may repeat or overlap, and a reader skips what it has. The first answer to a question stands. */
export type LiveEntry =
  | { at: number; text: string }
  | { number: number; question: string; choices: string[]; timeout: number; until: number }
  | { number: number; choice?: string | undefined };

/** A batch of a higher attempt removes all earlier ones. */
export interface LiveBatch {
  attempt: number;
  worker: string;
  entries: LiveEntry[];
}

export interface Tail {
  /** Resolves when the listener has had all that is known to be in the log. It never rejects. */
  caughtUp(): Promise<void>;
  stop(): void;
}

export interface LiveLog {
  /** Resolves with true once the batch is safe, or with false if it never will be. */
  append(batch: LiveBatch): Promise<boolean>;
  /** Passes on each batch in order. Without `hasPast`, the log is taken to have nothing of interest yet. */
  tail(listener: (batch: LiveBatch) => void, hasPast: boolean): Tail;
}

/** Keeps the batches of a log that one process has to itself. */
export interface Shelf {
  put(batch: LiveBatch): Promise<void>;
  /** Gives the batches that were there when it was called. */
  read(): AsyncIterable<LiveBatch> | Iterable<LiveBatch>;
}

export class MemoryShelf implements Shelf {
  #batches: LiveBatch[] = [];

  put(batch: LiveBatch): Promise<void> {
    if (batch.attempt > (this.#batches[0]?.attempt ?? 0)) this.#batches = [];
    this.#batches.push(batch);
    return Promise.resolve();
  }

  read(): LiveBatch[] {
    return [...this.#batches];
  }
}

const DONE = Promise.resolve();

/** The log of a job whose caller is in this process. With no shelf it keeps nothing, and has no past. */
export class LocalLog implements LiveLog {
  #shelf: Shelf | undefined;
  readonly #listeners = new Set<(batch: LiveBatch) => void>();

  constructor(shelf?: Shelf) {
    this.#shelf = shelf;
  }

  /** Moves what is in memory to a store that has just been given. */
  moveTo(shelf: Shelf): void {
    if (this.#shelf instanceof MemoryShelf) for (const batch of this.#shelf.read()) void shelf.put(batch);
    this.#shelf = shelf;
  }

  async append(batch: LiveBatch): Promise<boolean> {
    const safe = this.#shelf?.put(batch);
    for (const listener of Array.from(this.#listeners)) listener(batch);
    await safe;
    return true;
  }

  tail(listener: (batch: LiveBatch) => void, hasPast: boolean): Tail {
    const past = hasPast ? this.#shelf?.read() : undefined;
    let later: LiveBatch[] | undefined = past && [];
    const hear = (batch: LiveBatch): void => (later ? void later.push(batch) : listener(batch));
    const replay = async (batches: AsyncIterable<LiveBatch> | Iterable<LiveBatch>): Promise<void> => {
      for await (const batch of batches) if (this.#listeners.has(hear)) listener(batch);
      for (const batch of later ?? []) if (this.#listeners.has(hear)) listener(batch);
      later = undefined;
    };
    this.#listeners.add(hear);
    const replayed = past ? replay(past) : DONE;
    return { caughtUp: () => replayed, stop: () => void this.#listeners.delete(hear) };
  }
}
