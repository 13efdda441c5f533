// Format 1 of a stored job is two entries under its id. "sockets-jobs" has a record: `OpenRecord` until the job
// ends, and then `EndedRecord`. "sockets-job-values" has the job's data, and then its result, as a frame.
// Times in records are milliseconds since 1970.
import { messageOf } from '@stonyx/internal';
import type { EmbeddedStore, StoreSection } from '@stonyx/internal/store';
import { SocketError, type SocketErrorCode } from '../errors.ts';
import * as failures from './failures.ts';
import { fromSaved, RETENTION_MS, termsOf, toSaved, type SavedProgress } from './job-record.ts';
import { LiveShelves } from './live-shelves.ts';
import type { JobProgress, Outcome } from './policy/model.ts';
import type { JobJournal } from './pool-job.ts';
import { decodeRecord, encodeRecord } from './stored-records.ts';
import type { JobOrder, JobsOptions, JobTerms } from './types.ts';

interface OpenRecord extends SavedProgress {
  terms: JobTerms;
  /** Rises with each job, so that the queue keeps its order. */
  sequence: number;
}

interface EndedRecord {
  endedAt: number;
  failure?: { code: SocketErrorCode; problem: string; fix?: string | undefined };
}

export interface StoredJob {
  order: JobOrder;
  progress: JobProgress;
  journal: JobJournal;
}

/** Converts times to the wall clock. */
function wallOffset(): number {
  return Date.now() - performance.now();
}

/** Keeps jobs and their outcomes in the embedded store. */
export class JobStore {
  readonly live: LiveShelves;
  readonly #records: StoreSection;
  readonly #values: StoreSection;
  readonly #options: Pick<JobsOptions, 'codec' | 'maxMessageBytes'>;
  /** The results stay on disk until they are asked for. */
  readonly #ended = new Map<string, EndedRecord>();
  #sequence = 0;

  constructor(store: EmbeddedStore, options: Pick<JobsOptions, 'codec' | 'maxMessageBytes'>) {
    this.#records = store.section('sockets-jobs');
    this.#values = store.section('sockets-job-values');
    this.live = new LiveShelves(store);
    this.#options = options;
  }

  has(id: string): boolean {
    return this.#ended.has(id);
  }

  /** Returns the jobs that had not ended, oldest first. */
  async load(): Promise<StoredJob[]> {
    const open: OpenRecord[] = [];
    const records = await this.#records.entries();
    await this.live.load(new Set(records.map(([id]) => id)));
    for (const [id, bytes] of records) {
      const record = decodeRecord<OpenRecord | EndedRecord>(bytes);
      if (record && 'endedAt' in record) this.#ended.set(id, record);
      else if (record) open.push(record);
    }
    open.sort((a, b) => a.sequence - b.sequence);
    this.#sequence = open.at(-1)?.sequence ?? 0;
    const values = await Promise.all(open.map(record => this.#values.get(record.terms.id)));
    return open.flatMap((record, index) => {
      const bytes = values[index];
      if (!bytes) return [];
      const order = { ...termsOf(record.terms), data: this.#options.codec.decode(bytes), isStored: true };
      return [
        {
          order,
          progress: fromSaved(record, order, wallOffset()),
          journal: this.#journal(order.id, record.sequence),
        },
      ];
    });
  }

  /** Returns the journal of a new job, whose first `save` stores it. Throws if its data cannot be stored. */
  journalFor({ id, data }: JobOrder): JobJournal {
    const { codec, maxMessageBytes } = this.#options;
    const bytes = codec.encode(data);
    if (bytes.length > maxMessageBytes) {
      throw new SocketError('TOO_LARGE', {
        problem: `The job's data is ${bytes.length} bytes, and the limit is ${maxMessageBytes}.`,
        fix: 'Send less, or raise sockets.maxMessageBytes and sockets.maxBufferedBytes at both ends.',
      });
    }
    return this.#journal(id, ++this.#sequence, bytes);
  }

  /** Resolves with the result of a job that has ended, or rejects with its failure. */
  async outcomeOf(job: { id: string; name: string }): Promise<unknown> {
    const record = this.#ended.get(job.id);
    if (!record) throw failures.neverStored(job);
    if (record.failure) throw new SocketError(record.failure.code, record.failure);
    const bytes = await this.#values.get(job.id);
    if (!bytes) throw failures.workerLost(job);
    return this.#options.codec.decode(bytes);
  }

  forget(id: string): Promise<void> {
    this.#ended.delete(id);
    this.live.remove(id);
    void this.#values.delete(id);
    return this.#records.delete(id);
  }

  expire(now: number): void {
    for (const [id, { endedAt }] of this.#ended) if (now - endedAt >= RETENTION_MS) void this.forget(id);
  }

  #journal(id: string, sequence: number, data?: Buffer): JobJournal {
    let unwritten = data;
    return {
      save: job => {
        if (unwritten) void this.#values.put(id, unwritten);
        unwritten = undefined;
        const record: OpenRecord = { terms: termsOf(job.terms), sequence, ...toSaved(job, wallOffset()) };
        return this.#records.put(id, encodeRecord(record));
      },
      end: outcome => this.#end(id, outcome),
    };
  }

  #end(id: string, outcome: Outcome): Promise<void> {
    const record: EndedRecord = { endedAt: Date.now() };
    if ('error' in outcome) {
      const { code, problem, fix } = failures.asSocketError(outcome.error);
      record.failure = { code, problem, fix };
      void this.#values.delete(id);
    } else {
      try {
        void this.#values.put(id, this.#options.codec.encode(outcome.value));
      } catch (error) {
        const problem = `The job ended, but its result could not be stored. ${messageOf(error)}`;
        return this.#end(id, { error: new SocketError('OUTCOME_UNKNOWN', { problem }) });
      }
    }
    this.#ended.set(id, record);
    return this.#records.put(id, encodeRecord(record));
  }
}
