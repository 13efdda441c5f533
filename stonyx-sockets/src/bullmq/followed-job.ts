import { setTimeout as delay } from 'node:timers/promises';
import { codeOf, ignore, withDeadline } from '@stonyx/internal';
import { RENEW_MS } from '@stonyx/internal/redis';
import * as failures from '../jobs/failures.ts';
import type { Job, JobProgress } from '../jobs/policy/model.ts';
import type { PoolJob } from '../jobs/pool-job.ts';
import type { Pool } from '../jobs/pool.ts';
import type { JobOrder } from '../jobs/types.ts';
import { RETRY_MS } from '../cluster/context.ts';
import { failureOutcome, valueOf, type StoredOutcome } from '../cluster/envelopes.ts';
import type { LiveView } from '../requests/live/view.ts';
import type { BullQueue } from './queues.ts';
import type { BullStore } from './store.ts';

/** What a job's server passes on to its caller, beside what is in the job's log. */
export type Report = { progress?: unknown } | { waiting: { until: number } };

/**
 * A job whose caller waits on this server. It is mirrored in a pool that has stand-ins for the workers of all
 * servers, so that the one policy decides how long it may wait.
 */
export class FollowedJob {
  readonly order: JobOrder;
  readonly queue: BullQueue;
  readonly outcome: Promise<StoredOutcome>;
  /** It is set until the job is in BullMQ. */
  adding: Promise<unknown> | undefined;
  view: LiveView | undefined;
  isOver = false;
  readonly #store: BullStore;
  readonly #mirror: Pool;
  #mirrored: PoolJob;
  #resolve!: (outcome: StoredOutcome) => void;
  #position = 0;
  #isSaidToWait = false;

  constructor(order: JobOrder, queue: BullQueue, store: BullStore, mirror: Pool, mirrored: PoolJob) {
    this.order = order;
    this.queue = queue;
    this.outcome = new Promise(resolve => (this.#resolve = resolve));
    this.#store = store;
    this.#mirror = mirror;
    this.#mirrored = this.#watch(mirrored);
  }

  get job(): Job {
    return this.#mirrored.job;
  }

  get result(): Promise<unknown> {
    return this.outcome.then(outcome => {
      const value = valueOf(outcome);
      this.view?.checkWhole();
      return value;
    });
  }

  moved(progress: JobProgress): void {
    const { holder, starts } = progress;
    if (starts === this.job.starts && holder?.name === this.job.holder?.name && !this.#isSaidToWait) return;
    this.#position = 0;
    this.#isSaidToWait = false;
    this.#mirror.scheduler.place(this.job, progress, performance.now());
    this.#mirror.afterDecision();
    this.view?.moved(progress);
    if (holder?.name) this.order.onStart?.({ worker: holder.name, attempt: starts });
  }

  reported(report: Report): void {
    this.#isSaidToWait = 'waiting' in report;
    if ('waiting' in report) this.order.onWaiting?.(report.waiting);
    else this.order.onProgress?.(report.progress);
  }

  queuedAt(position: number): void {
    if (position === this.#position || !this.job.queue?.hasWorkers) return;
    this.#position = position;
    this.order.onQueued?.(position);
  }

  /** Call this when the job has ended in Redis. */
  ended(outcome: StoredOutcome): void {
    this.queue.noteEnd();
    const end = (): void => {
      this.tell(outcome);
      if (this.order.isStored) this.queue.finished.add(this.order.id);
      else this.#store.remove(this.order.id, this.queue).catch(ignore);
    };
    if (this.view && !this.isOver) void this.view.finish().then(end);
    else end();
  }

  /** Ends the caller's wait, and leaves the job as it is in Redis. */
  tell(outcome: StoredOutcome): void {
    this.isOver = true;
    this.view?.close();
    this.#mirror.scheduler.conclude(this.job, performance.now());
    this.#resolve(outcome);
  }

  /** The caller hears at once, even in an outage. Redis is told as soon as it can be. */
  async giveUp(error: unknown): Promise<void> {
    const { id, isStored } = this.order;
    // This goes first, so that a slot that the caller frees next cannot go to this job.
    void this.#store.bar(id, this.queue);
    this.tell(failureOutcome(error));
    await this.adding;
    // Whatever is left behind expires.
    await this.#store.overrule(id, error, this.queue).catch(ignore);
    if (!isStored) await this.#store.remove(id, this.queue).catch(ignore);
  }

  /** Finds out what a message may have failed to tell. */
  async lookUp(): Promise<void> {
    const stored = await this.#store.find(this.order.id, this.queue);
    if (this.isOver) return;
    if (stored && !stored.isOver) return this.moved(stored.progress);
    this.#store.live.catchUp(this.order.id);
    this.ended(await this.#store.outcomeOf(this.order.id, stored, failures.vanished(this.order)));
  }

  #watch(mirrored: PoolJob): PoolJob {
    mirrored.result.catch((verdict: unknown) => this.#carryOut(verdict));
    return mirrored;
  }

  /** A verdict that no worker has the job needs Redis to confirm it. If it does not, the job is mirrored again. */
  async #carryOut(verdict: unknown): Promise<void> {
    if (['CANCELLED', 'TIMEOUT'].includes(String(codeOf(verdict)))) return this.giveUp(verdict);
    const finding = this.adding ? undefined : this.#store.find(this.order.id, this.queue).catch(ignore);
    const stored = await (finding && withDeadline(finding, RENEW_MS, ignore));
    const progress = stored?.progress ?? this.job;
    if (stored && !stored.isOver && !progress.holder && progress.starts === this.job.starts)
      await this.#store.withdraw(stored, verdict).catch(ignore);
    if (!this.isOver) await delay(RETRY_MS);
    if (this.isOver) return;
    if (this.job.deadline <= performance.now()) return this.giveUp(failures.timedOut(this.order));
    this.#mirrored = this.#watch(this.#mirror.restore(this.#mirrored.order, progress));
    if (!this.adding) await this.lookUp().catch(ignore);
  }
}
