import { ignore, repeat, withDeadline } from '@stonyx/internal';
import { LEASE_MS, RENEW_MS } from '@stonyx/internal/redis';
import type { AnswerStore, PendingAnswer } from './answer-store.ts';
import { currentJobs, requireJobs, type Jobs } from './find-jobs.ts';

/** An answer that is ready waits no longer than this for the store. */
const STORE_TIMEOUT_MS = 1000;

export interface Takeover {
  /** The jobs that this process is answering now. */
  activeIds(): Iterable<string>;
  takeOver(answer: PendingAnswer, jobs: Jobs): void;
}

function orAfterTimeout<Result>(work: Promise<Result>, otherwise: Result): Promise<Result> {
  return withDeadline(
    work.catch(() => otherwise),
    STORE_TIMEOUT_MS,
    () => otherwise,
  );
}

/** Keeps the store in step with this process, through outages, and finds the answers that dead processes left. */
export class PendingAnswers {
  readonly #store: AnswerStore;
  readonly #takeover: Takeover;
  /** Answered, but still to be removed from the store. */
  readonly #answered = new Map<string, PendingAnswer>();
  readonly #stopRenewing: () => void;
  #renewing: Promise<void> | undefined;
  #isTakingOver = true;
  #renewedAt = performance.now();
  #lapsedAt = -Infinity;
  #knownDuringRenewal: Set<string> | undefined;

  constructor(store: AnswerStore, takeover: Takeover) {
    this.#store = store;
    this.#takeover = takeover;
    // An outage is logged once, by the connection.
    this.#stopRenewing = repeat(RENEW_MS, () => this.#renewOnce(), ignore, { keepsAlive: store.isShared });
  }

  get size(): number {
    return this.#answered.size;
  }

  get isShared(): boolean {
    return this.#store.isShared;
  }

  /** `lifetimeMs` is the longest that its job can last. */
  async add(answer: PendingAnswer, jobs: Jobs, lifetimeMs: number): Promise<void> {
    await this.#store.open?.(jobs);
    this.#knownDuringRenewal?.add(answer.job.jobId);
    await this.#store.write(answer, lifetimeMs);
  }

  /** Whether this process has been silent for long enough, since that time, that another may have taken over. */
  isInDoubt(ownedAt: number): boolean {
    return (
      this.#store.isShared && (this.#lapsedAt >= ownedAt || performance.now() - this.#renewedAt > LEASE_MS)
    );
  }

  /**
   * Resolves with whether it is still this process's, or with undefined if the store cannot say. One that the
   * store has merely lost still is.
   */
  async save(answer: PendingAnswer, ownedAt: number): Promise<boolean | undefined> {
    const isOurs = await orAfterTimeout<boolean | undefined>(this.#store.update(answer), undefined);
    return this.isInDoubt(ownedAt) || !this.#store.isShared ? isOurs : true;
  }

  /** If it cannot be removed now, the next renewal tries again. */
  finish(answer: PendingAnswer): Promise<void> {
    this.#answered.set(answer.job.jobId, answer);
    return orAfterTimeout(this.#remove(answer), undefined);
  }

  /** Takes over now what the next renewal would. */
  async catchUp(): Promise<void> {
    if (!this.#store.isInUse) return;
    await requireJobs().catch(ignore);
    await this.#renewing?.catch(ignore);
    await this.#renewOnce().catch(ignore);
  }

  stopTakingOver(): void {
    this.#isTakingOver = false;
  }

  close(): Promise<void> {
    this.#stopRenewing();
    return orAfterTimeout(this.#store.leave(), undefined);
  }

  /** It is saved as done first, so that a successor can finish from any point without posting again. */
  async #remove(answer: PendingAnswer): Promise<void> {
    const { jobId } = answer.job;
    if (await this.#store.update(answer)) {
      await (await currentJobs().catch(ignore))?.forget(jobId);
      await this.#store.remove(jobId);
    }
    this.#answered.delete(jobId);
  }

  #renewOnce(): Promise<void> {
    this.#renewing ??= this.#renew().finally(() => (this.#renewing = undefined));
    return this.#renewing;
  }

  async #renew(): Promise<void> {
    if (!this.#store.isInUse) return;
    const jobs = this.#isTakingOver ? await currentJobs().catch(ignore) : undefined;
    // The store also lists this process's own entries, some of which begin or end while it is being read.
    const known = (this.#knownDuringRenewal = new Set([
      ...this.#takeover.activeIds(),
      ...this.#answered.keys(),
    ]));
    const askedAt = performance.now();
    const entries = await this.#store.renew(jobs?.isReady ? jobs : undefined);
    if (performance.now() - this.#renewedAt > LEASE_MS) this.#lapsedAt = performance.now();
    this.#renewedAt = askedAt;
    this.#knownDuringRenewal = undefined;
    for (const answer of entries) {
      const { jobId, phase } = answer.job;
      if (!jobs || known.has(jobId)) continue;
      if (phase.name === 'done') this.#answered.set(jobId, answer);
      else this.#takeover.takeOver(answer, jobs);
    }
    for (const answer of this.#answered.values()) this.#remove(answer).catch(ignore);
  }
}
