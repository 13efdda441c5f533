// Format 2 of a job in Redis is a BullMQ job. All that could be private is sealed, and written in base64.
//
//   data           { version, terms, data }
//   log            a line for each change of attempt or holder: "<line number> <summary> <JobProgress>",
//                  and `NO_MORE_STARTS` once the job has been cancelled or given up
//   progress       { progress, sealed }, where `progress` is a percentage if the handler gave one
//   returnvalue    the result
//   failedReason   "<code> <the failure>"
import { setTimeout as delay } from 'node:timers/promises';
import { UnrecoverableError, type Job } from 'bullmq';
import { fromSaved, toSaved, type SavedProgress } from '../jobs/job-record.ts';
import type { JobProgress } from '../jobs/policy/model.ts';
import type { JobTerms } from '../jobs/types.ts';
import { persist, RETRY_MS, type ClusterContext } from '../cluster/context.ts';
import type { BullQueue } from './queues.ts';

export const JOB_VERSION = 2;
/** This line has no number, so it can be written without reading the log first. No attempt is recorded after it. */
export const NO_MORE_STARTS = 'It may not start any more.';

export interface JobData {
  version: number;
  /** A `Header`. */
  terms: string;
  data: string;
}

export interface Header {
  terms: JobTerms;
  progress: SavedProgress;
}

/** BullMQ would put the stack in Redis, and it tells nothing about the job. */
function withoutStack(error: Error): Error {
  return Object.assign(error, { stack: '' });
}

/**
 * One job in BullMQ. Its log is the truth about its attempts, since BullMQ also counts a job that is taken and
 * given back. A line counts only if it has the number that its writer expected, so of two servers that act on
 * the same state, one wins. That holds whatever has become of the lock.
 */
export class BullJob {
  readonly id: string;
  readonly queue: BullQueue;
  readonly terms: JobTerms;
  job: Job<JobData, string>;
  /** The sealed part of the log's last valid line. */
  entry = '';
  /** It has finished, or has been removed. */
  isOver: boolean;
  /** Its log has the line `NO_MORE_STARTS`. */
  isBarred = false;
  readonly #context: ClusterContext;
  /** `finishes` is BullMQ's `attemptsMade` at the time. */
  #saved: SavedProgress & { finishes?: number };
  #lines = 0;

  /** Throws if the job has another format or key. */
  constructor(context: ClusterContext, queue: BullQueue, job: Job<JobData, string>) {
    if (job.data.version !== JOB_VERSION) throw new Error(`It has format ${job.data.version}.`);
    const { terms, progress } = context.envelopes.open<Header>(job.data.terms, `terms ${job.id}`);
    this.id = terms.id;
    this.queue = queue;
    this.terms = terms;
    this.job = job;
    this.isOver = job.finishedOn !== undefined;
    this.#context = context;
    this.#saved = progress;
  }

  get progress(): JobProgress {
    const { holder, finishes = 0 } = this.#saved;
    // BullMQ's tools can bring back a job that has finished, whose attempt is then over.
    const saved = { ...this.#saved, holder: this.job.attemptsMade > finishes ? undefined : holder };
    return fromSaved(saved, this.terms, this.#context.clockOffset);
  }

  /** The server that took the job last. Any server can use its lock, so a job can follow its worker. */
  get token(): string {
    return this.job.processedBy ?? this.#context.serverId;
  }

  get outcome(): string | undefined {
    return this.job.finishedOn
      ? (this.job.returnvalue ?? this.job.failedReason?.split(' ').at(-1))
      : undefined;
  }

  /** The progress report that was saved last, if this server can read it. */
  get lastReport(): { progress: unknown } | undefined {
    const { sealed } = this.job.progress as { sealed?: string };
    try {
      return sealed ? this.#context.envelopes.open(sealed, `report ${this.id}`) : undefined;
    } catch {
      return undefined;
    }
  }

  async reload(): Promise<this> {
    const { jobs } = this.queue;
    const [job, { logs }] = await Promise.all([jobs.getJob(this.id), jobs.getJobLogs(this.id)]);
    this.job = (job as Job<JobData, string> | undefined) ?? this.job;
    this.isOver = !job || job.finishedOn !== undefined;
    this.isBarred = logs.includes(NO_MORE_STARTS);
    this.#lines = logs.length;
    const entry = logs
      .findLast((line, index) => line.startsWith(`${index + 1} `))
      ?.split(' ')
      .at(-1);
    if (entry && entry !== this.entry) {
      this.#saved = this.#context.envelopes.open(entry, `log ${this.id}`);
      this.entry = entry;
    }
    return this;
  }

  /** Resolves with false if another server has changed the job since it was last read here, or has barred this start. */
  async record(progress: JobProgress, summary: string): Promise<boolean> {
    const { envelopes, clockOffset, closed } = this.#context;
    const saved = { ...toSaved(progress, clockOffset), finishes: this.job.attemptsMade };
    const [before, entry] = [this.entry, envelopes.seal(saved, `log ${this.id}`).toString('base64')];
    const isStart = progress.starts > this.#saved.starts;
    const isRefused = (): boolean => isStart && this.isBarred;
    while (!isRefused()) {
      const number = this.#lines + 1;
      if ((await this.job.log(`${number} ${summary} ${entry}`).catch(() => 0)) === number) {
        this.#lines = number;
        this.#saved = saved;
        this.entry = entry;
        return true;
      }
      // The reply may have been lost, so the log is asked whose line stands.
      await persist(closed, () => this.reload());
      if (this.isOver || this.entry !== before) return !this.isOver && this.entry === entry;
      if (!isRefused()) await delay(RETRY_MS);
    }
    return false;
  }

  /** Rejects if the job is not locked. Only the first outcome is taken. */
  async finish(outcome: string, failureCode?: string): Promise<void> {
    const { job, token } = this;
    if (failureCode)
      await job.moveToFailed(withoutStack(new UnrecoverableError(`${failureCode} ${outcome}`)), token);
    else await job.moveToCompleted(outcome, token, false);
    this.isOver = true;
  }

  /** Puts the job back in its queue. If that fails, BullMQ does it when the lock lapses. */
  async giveBack(hasUsedAttempt: boolean): Promise<void> {
    const { job, token } = this;
    const mayRetry = hasUsedAttempt && job.attemptsMade + 1 < this.terms.attempts;
    const lost = withoutStack(new Error('The attempt was lost.'));
    await (mayRetry ? job.moveToFailed(lost, token) : job.moveToWait(token)).catch(() => {});
  }
}
