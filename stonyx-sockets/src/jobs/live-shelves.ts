// Format 1 of a job's live log in the embedded store. "sockets-job-logs" has a `Head` under the job's id, and
// "sockets-job-batches" has each `LiveBatch` under "<index>:<id>". A job that has logged nothing has neither.
import type { EmbeddedStore, StoreSection } from '@stonyx/internal/store';
import type { LiveBatch, Shelf } from '../requests/live/log.ts';
import { decodeRecord, encodeRecord } from './stored-records.ts';

interface Head {
  attempt: number;
  count: number;
}

/** Keeps the output, questions and answers of stored jobs on disk. */
export class LiveShelves {
  readonly #heads = new Map<string, Head>();
  readonly #headRecords: StoreSection;
  readonly #batches: StoreSection;

  constructor(store: EmbeddedStore) {
    this.#headRecords = store.section('sockets-job-logs');
    this.#batches = store.section('sockets-job-batches');
  }

  /** A log with no job is deleted. An older release leaves one behind when it forgets a job. */
  async load(jobIds: ReadonlySet<string>): Promise<void> {
    for (const [id, bytes] of await this.#headRecords.entries()) {
      const head = decodeRecord<Head>(bytes);
      if (head) this.#heads.set(id, head);
      if (!jobIds.has(id)) this.remove(id);
    }
  }

  shelfOf(id: string): Shelf {
    return { put: batch => this.#put(id, batch), read: () => this.#read(id, this.#heads.get(id)) };
  }

  remove(id: string): void {
    const head = this.#heads.get(id);
    if (!head) return;
    this.#heads.delete(id);
    void this.#headRecords.delete(id);
    for (let index = 0; index < head.count; index++) void this.#batches.delete(`${index}:${id}`);
  }

  async #put(id: string, batch: LiveBatch): Promise<void> {
    const { attempt, entries } = batch;
    if (attempt > (this.#heads.get(id)?.attempt ?? 0)) this.remove(id);
    if (entries.length === 0) return;
    const index = this.#heads.get(id)?.count ?? 0;
    const head = { attempt, count: index + 1 };
    this.#heads.set(id, head);
    void this.#batches.put(`${index}:${id}`, encodeRecord(batch));
    await this.#headRecords.put(id, encodeRecord(head));
  }

  async *#read(id: string, head: Head | undefined): AsyncGenerator<LiveBatch> {
    for (let index = 0; head && index < head.count; index++) {
      const bytes = await this.#batches.get(`${index}:${id}`);
      const batch = bytes && decodeRecord<LiveBatch>(bytes);
      // A new attempt may have taken the place of this one meanwhile.
      if (batch?.attempt !== head.attempt) return;
      yield batch;
    }
  }
}
