import { existsSync } from 'node:fs';
import { ignore, withDeadline, type Logger } from '@stonyx/internal';
import type { EmbeddedStore, Sealer, StoreSection } from '@stonyx/internal/store';
import type { AnswerStore, PendingAnswer } from './answer-store.ts';
import type { Jobs } from './find-jobs.ts';
import { parseAnswer, serialiseAnswer } from './stored-answer.ts';

// A record is its format's version in one byte, its expiry in eight, and then the sealed answer.
const VERSION = 1;
const HEADER_BYTES = 9;
/** A little less than the day for which the sockets package keeps a job's outcome. */
const RETENTION_MS = 23 * 3_600_000;
/** A slow disk is no reason to refuse a command. Writes stay in order, so the record still precedes its job. */
const LONGEST_WRITE_MS = 500;

interface Opened {
  store: EmbeddedStore;
  answers: StoreSection;
  /** The store is sealed with the auth key, which workers have. An interaction's token needs more than that. */
  sealer: Sealer;
}

/** Keeps pending answers in a folder, beside their jobs. If the folder cannot be used, it keeps nothing. */
export class EmbeddedAnswerStore implements AnswerStore {
  readonly isShared = false;
  readonly #folder: string;
  readonly #token: string;
  readonly #log: Logger;
  readonly #hasFolder: boolean;
  readonly #expiries = new Map<string, number>();
  #opening: Promise<void> | undefined;
  #opened: Opened | undefined;
  #adoptedFor: Jobs | undefined;

  constructor(folder: string, token: string, log: Logger) {
    this.#folder = folder;
    this.#token = token;
    this.#log = log;
    this.#hasFolder = existsSync(folder);
  }

  get isInUse(): boolean {
    return this.#hasFolder || this.#opening !== undefined;
  }

  async open(jobs: Jobs): Promise<void> {
    await (this.#opening ??= this.#openFolder(jobs));
    if (this.#opened) await jobs.useStore(this.#opened.store);
  }

  async write(answer: PendingAnswer, lifetimeMs: number): Promise<void> {
    if (!this.#opened) return;
    this.#expiries.set(answer.job.jobId, Date.now() + lifetimeMs + RETENTION_MS);
    await withDeadline(this.update(answer), LONGEST_WRITE_MS, ignore);
  }

  async update(answer: PendingAnswer): Promise<boolean> {
    const { jobId } = answer.job;
    const expiresAt = this.#expiries.get(jobId);
    if (!this.#opened || expiresAt === undefined) return true;
    const header = Buffer.alloc(HEADER_BYTES, VERSION);
    header.writeDoubleBE(expiresAt, 1);
    const sealed = this.#opened.sealer.seal(Buffer.from(serialiseAnswer(answer)), jobId);
    await this.#opened.answers.put(jobId, Buffer.concat([header, sealed]));
    return true;
  }

  async remove(jobId: string): Promise<void> {
    this.#expiries.delete(jobId);
    await this.#opened?.answers.delete(jobId);
  }

  /** Only one process can hold the folder, so what is in it was left by an earlier one. */
  async renew(jobs: Jobs | undefined): Promise<PendingAnswer[]> {
    if (!jobs || jobs === this.#adoptedFor) return [];
    this.#adoptedFor = jobs;
    await this.open(jobs);
    const opened = this.#opened;
    if (!opened) return [];
    return (await opened.answers.entries()).flatMap(
      ([jobId, record]) => this.#read(opened, jobId, record) ?? [],
    );
  }

  async leave(): Promise<void> {
    await (this.#opening ??= Promise.resolve());
    await this.#opened?.store.close();
  }

  async #openFolder(jobs: Jobs): Promise<void> {
    const { openStore, Sealer } = await import('@stonyx/internal/store');
    const [store, sealer] = await Promise.all([
      openStore({ folder: this.#folder, secrets: jobs.secrets, log: this.#log }),
      Sealer.fromSecrets([this.#token], 'discord'),
    ]);
    this.#opened = store && { store, answers: store.section('answers'), sealer };
  }

  /** One that cannot be read stays until it expires, in case the right token or release comes back. */
  #read({ answers, sealer }: Opened, jobId: string, record: Buffer): PendingAnswer | undefined {
    try {
      if (record[0] !== VERSION) throw new Error(`It has format ${record[0]}, from a later release.`);
      const expiresAt = record.readDoubleBE(1);
      if (expiresAt < Date.now()) {
        void answers.delete(jobId);
        return undefined;
      }
      const answer = parseAnswer(sealer.open(record.subarray(HEADER_BYTES), jobId).toString());
      this.#expiries.set(jobId, expiresAt);
      return answer;
    } catch (error) {
      this.#log.error(`The answer to job ${jobId} cannot be delivered. Has the bot's token changed?`, error, {
        jobId,
      });
      return undefined;
    }
  }
}
