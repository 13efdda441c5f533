import { setTimeout as delay } from 'node:timers/promises';
import { ignore, isRecord } from '@stonyx/internal';
import { MAX_INLINE_BYTES } from '@stonyx/internal/redis';
import * as failures from '../jobs/failures.ts';
import type { Job, JobProgress, Outcome } from '../jobs/policy/model.ts';
import type { JobJournal, PoolJob } from '../jobs/pool-job.ts';
import { persist, RETRY_MS, type ClusterContext } from '../cluster/context.ts';
import { failureOutcome, type StoredOutcome } from '../cluster/envelopes.ts';
import type { BullStore } from './store.ts';
import type { BullJob } from './job.ts';

export interface RunHost {
  store: BullStore;
  /** Resolves once Redis has been up for long enough that another server could have claimed a lost job. */
  whenSteady(): Promise<void>;
  /** With `isForAll`, a server that waits for this job's worker is to hear of it too. */
  moved(stored: BullJob, isForAll?: boolean): void;
  gaveBack(stored: BullJob): void;
  ended(stored: BullJob, outcome: StoredOutcome, text: string): void;
  stopped(run: Run): void;
}

function percentOf(progress: unknown): number | undefined {
  const share = isRecord(progress) ? Number(progress.done) / Number(progress.total) : progress;
  return typeof share === 'number' && share >= 0 && share <= 1 ? Math.round(share * 100) : undefined;
}

/** A job that this server has locked and given to its pool. It writes what the policy decides to BullMQ. */
export class Run implements JobJournal {
  readonly stored: BullJob;
  readonly takenAt = performance.now();
  pooled: PoolJob | undefined;
  /** The latest progress report, until it has been saved. */
  unsaved: { progress: unknown } | undefined;
  isLeaving = false;
  readonly #context: ClusterContext;
  readonly #host: RunHost;
  #steps: Promise<unknown> = Promise.resolve();
  #isStopped = false;
  #starts: number | undefined;

  constructor(context: ClusterContext, host: RunHost, stored: BullJob) {
    this.#context = context;
    this.#host = host;
    this.stored = stored;
  }

  async save({ starts, holder, deadline, attemptDeadline, waitUntil }: Job): Promise<void> {
    const progress = { starts, holder, deadline, attemptDeadline, waitUntil };
    const isLost = starts === (this.#starts ?? this.stored.progress.starts);
    this.#starts = starts;
    if (holder) return this.#inTurn(() => this.#record(progress, `Attempt ${starts} started.`));
    this.giveBack(isLost, async () => {
      if (isLost) await this.#host.whenSteady();
      await this.#record(
        progress,
        isLost ? `Attempt ${starts} was lost.` : 'The attempt never reached its worker.',
      );
    });
  }

  /** Resolves only if the job is over, since the worker must otherwise keep its result for another server. */
  end(outcome: Outcome): Promise<void> {
    return new Promise(resolve => {
      void this.#inTurn(() => this.#finish(outcome)).then(() => {
        this.stop();
        if (this.stored.isOver) resolve();
      });
    });
  }

  /** Any server may make the next attempt, so it is not made from this server's own queue. */
  giveBack(hasUsedAttempt: boolean, first?: () => Promise<void>): void {
    this.isLeaving = true;
    this.pooled?.handOver();
    void this.#inTurn(async () => {
      await first?.();
      if (this.#isStopped) return;
      await this.stored.giveBack(hasUsedAttempt);
      this.stop();
      this.#host.gaveBack(this.stored);
    });
  }

  /**
   * Reads the job again, and stops if it has ended or another server has it. A server that has taken it after a
   * stall is told that it still runs here.
   */
  check({ isDoubted = false } = {}): Promise<void> {
    const { stored } = this;
    return this.#inTurn(async () => {
      const takes = stored.job.attemptsStarted;
      await this.#check();
      if (
        this.#isStopped ||
        !this.pooled?.job.attempt ||
        (!isDoubted && stored.job.attemptsStarted === takes)
      )
        return;
      await this.#record(stored.progress, 'It is still running.', true);
    });
  }

  async saveProgress(): Promise<void> {
    if (!this.unsaved || this.#isStopped) return;
    const { progress } = this.unsaved;
    this.unsaved = undefined;
    const sealed = this.#context.envelopes.seal({ progress }, `report ${this.stored.id}`, MAX_INLINE_BYTES);
    await this.stored.job.updateProgress({
      progress: percentOf(progress),
      sealed: sealed.toString('base64'),
    });
  }

  /** Leaves the job as it is in Redis. The worker is told to stop only if no other server wants its attempt. */
  stop(): void {
    if (this.#isStopped) return;
    this.#isStopped = true;
    const { pooled, stored } = this;
    if (pooled && !pooled.job.isOver) {
      const { starts, holder } = stored.progress;
      const isOutdated = pooled.job.attempt !== undefined && (starts > pooled.job.starts || !holder);
      pooled.journal = undefined;
      if (stored.isOver || isOutdated || !stored.terms.keep) pooled.fail(failures.cancelled(stored.terms));
      else pooled.handOver();
    }
    this.#host.stopped(this);
  }

  async #inTurn(step: () => Promise<void>): Promise<void> {
    const { closed, log } = this.#context;
    await (this.#steps = this.#steps
      .then(() => (this.#isStopped ? undefined : step()))
      .catch((error: unknown) => {
        const jobId = this.stored.id;
        if (!closed.aborted && !this.#isStopped)
          log.error(`Job ${jobId} could not be saved.`, error, { jobId });
        this.stop();
      }));
  }

  async #check(): Promise<void> {
    const { entry } = this.stored;
    await persist(this.#context.closed, () => this.stored.reload());
    if (this.stored.isOver || this.stored.entry !== entry) this.stop();
  }

  async #record(progress: JobProgress, summary: string, isForAll = false): Promise<void> {
    const { stored } = this;
    if (await stored.record(progress, summary)) return this.#host.moved(stored, isForAll);
    this.stop();
    // The server that barred a job also ends it. If the job has stalled instead, that server has gone.
    if (stored.isBarred && stored.job.stalledCounter > 0)
      await this.#host.store.overrule(stored.id, failures.cancelled(stored.terms), stored.queue);
  }

  async #finish(ending: Outcome): Promise<void> {
    const { stored } = this;
    const outcome = 'error' in ending ? failureOutcome(ending.error) : ending;
    let sealed: Buffer;
    try {
      sealed = this.#context.envelopes.seal(outcome, `outcome ${stored.id}`);
    } catch (error) {
      // Its envelope can take a result past the depth limit.
      return this.#finish({ error });
    }
    const code = 'code' in outcome ? outcome.code : undefined;
    if (code === 'OUTCOME_UNKNOWN') await this.#host.whenSteady();
    // The worker may have taken the job to another server, which then has the last word.
    if (code && !(await stored.record(stored.progress, `It failed with ${code}.`))) return;

    const text = await this.#host.store.write(stored.terms, sealed, async command => {
      if (this.#isStopped) throw failures.cancelled(stored.terms);
      return persist(this.#context.closed, command);
    });
    while (!this.#isStopped) {
      if (await stored.finish(text, code).then(() => true, ignore))
        return this.#host.ended(stored, outcome, text);
      // After a stall, the job has no lock until a server has taken it again.
      await delay(RETRY_MS);
      await this.#check();
    }
  }
}
