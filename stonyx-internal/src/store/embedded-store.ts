import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Sealer } from '../sealing/sealer.ts';
import { withDeadline } from '../time/deadline.ts';
import type { Change, Database } from './database.ts';

/** A disk that takes longer than this for one flush counts as failed. */
const FLUSH_TIMEOUT_MS = 60_000;

/** The records of one kind. Values are sealed and keys are not. No method rejects. */
export interface StoreSection {
  entries(): Promise<[key: string, value: Buffer][]>;
  get(key: string): Promise<Buffer | undefined>;
  /** Resolves once this write and every earlier one are on disk, or the store has stopped working. */
  put(key: string, value: Uint8Array): Promise<void>;
  delete(key: string): Promise<void>;
}

interface StoreOwner {
  failed(error: unknown): Promise<void>;
  closed(): void;
}

/**
 * A key-value store on disk for one process. The writes that are made while a flush is under way share the
 * next one, which is atomic. After a failure the store does nothing, and its users carry on from memory.
 */
export class EmbeddedStore {
  readonly #database: Database;
  readonly #sealer: Sealer;
  readonly #owner: StoreOwner;
  readonly #closeListeners = new Set<() => void>();
  /** The changes that wait for the next flush, by key. */
  #waiting: Map<string, Change> | undefined;
  #flushed: Promise<void> = Promise.resolve();
  #failure: Promise<void> | undefined;
  #closing: Promise<void> | undefined;

  /** @internal Call `openStore` instead. */
  constructor(database: Database, sealer: Sealer, owner: StoreOwner) {
    this.#database = database;
    this.#sealer = sealer;
    this.#owner = owner;
  }

  get isWorking(): boolean {
    return !this.#failure && !this.#closing;
  }

  section(name: string): StoreSection {
    const prefix = `${name}/`;
    return {
      entries: async () => (await this.#read(() => this.#entries(name))) ?? [],
      get: key => this.#read(() => this.#get(prefix + key)),
      put: (key, value) =>
        this.#write({ type: 'put', key: prefix + key, value: this.#sealer.seal(value, prefix + key) }),
      delete: key => this.#write({ type: 'del', key: prefix + key }),
    };
  }

  /** Calls `listener` at the start of `close`, while it can still write. Returns a function that removes it. */
  beforeClose(listener: () => void): () => void {
    this.#closeListeners.add(listener);
    return () => void this.#closeListeners.delete(listener);
  }

  /** Flushes what has been written, and frees the folder. */
  close(): Promise<void> {
    for (const listener of this.#closeListeners) listener();
    this.#closeListeners.clear();
    return (this.#closing ??= this.#flushed
      .then(() => withDeadline(this.#database.close(), FLUSH_TIMEOUT_MS, () => {}))
      .catch(() => {})
      .then(() => this.#owner.closed()));
  }

  async #entries(section: string): Promise<[string, Buffer][]> {
    const entries: [string, Buffer][] = [];
    // "0" is the character after "/".
    for await (const [key, sealed] of this.#database.iterator({ gte: `${section}/`, lt: `${section}0` })) {
      entries.push([key.slice(section.length + 1), this.#sealer.open(sealed, key)]);
    }
    return entries;
  }

  async #get(key: string): Promise<Buffer | undefined> {
    const sealed = await this.#database.get(key);
    return sealed && this.#sealer.open(sealed, key);
  }

  /** A read waits for the writes before it, so that it sees them. */
  async #read<Result>(read: () => Promise<Result>): Promise<Result | undefined> {
    await this.#flushed;
    if (!this.isWorking) return undefined;
    try {
      return await read();
    } catch (error) {
      if (!this.#closing) await this.#fail(error);
      return undefined;
    }
  }

  #write(change: Change): Promise<void> {
    if (!this.isWorking) return this.#failure ?? this.#flushed;
    if (!this.#waiting) {
      const changes = new Map<string, Change>();
      this.#waiting = changes;
      this.#flushed = this.#flushed.then(() => this.#flush(changes));
    }
    this.#waiting.set(change.key, change);
    return this.#flushed;
  }

  async #flush(changes: Map<string, Change>): Promise<void> {
    await nextTurn();
    this.#waiting = undefined;
    if (this.#failure) return this.#failure;
    try {
      await withDeadline(
        this.#database.batch([...changes.values()], { sync: true }),
        FLUSH_TIMEOUT_MS,
        () => {
          throw new Error(`the disk did not answer within ${FLUSH_TIMEOUT_MS} ms`);
        },
      );
    } catch (error) {
      await this.#fail(error);
    }
  }

  #fail(error: unknown): Promise<void> {
    return (this.#failure ??= this.#owner.failed(error));
  }
}
