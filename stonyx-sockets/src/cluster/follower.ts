import * as failures from '../jobs/failures.ts';
import { InFlight } from '../jobs/in-flight.ts';
import type { KnownWorkers } from '../jobs/known-workers.ts';
import type { JobOrder, JobWatchers } from '../jobs/types.ts';
import type { Bus } from './bus.ts';
import { persist, TICK_MS, type ClusterContext } from './context.ts';
import { errorOf, failureOutcome, type JobUpdate, type StoredOutcome } from './envelopes.ts';
import type { TicketQueue } from './queues.ts';
import { ANY_CLAIM, type JobRecords, type RecordState } from './records.ts';

export type FollowedJob = JobWatchers & Pick<JobOrder, 'id' | 'name' | 'keep' | 'timeout' | 'waitForWorker'>;

/** Where a job stood when it was admitted. */
export interface Place {
  queue: TicketQueue;
  round: number;
  rank: number;
  /** How long the job waits if no worker is online at first. */
  graceMs: number;
}

interface Pending {
  readonly job: FollowedJob;
  readonly place: Place;
  readonly since: number;
  hasTicket: boolean;
  /** From 1 while it waits, else 0. */
  position: number;
  /** It is set while no worker is online for the job. */
  giveUpAt: number | undefined;
  /** The job's timeout. It does not run while `waitForWorker` does. */
  timer: NodeJS.Timeout | undefined;
  readonly finish: (outcome: StoredOutcome) => void;
}

interface FollowerParts {
  records: JobRecords;
  bus: Bus;
  known: KnownWorkers;
  slotsFor(queue: TicketQueue): number;
  isRunningHere(id: string): boolean;
}

/** Waits for the outcomes of admitted jobs, wherever they run. */
export class Follower {
  /** The jobs that nobody would follow if this process ended. */
  readonly unkept = new InFlight();
  readonly #context: ClusterContext;
  readonly #parts: FollowerParts;
  readonly #records: JobRecords;
  readonly #pending = new Map<string, Pending>();

  constructor(context: ClusterContext, parts: FollowerParts) {
    this.#context = context;
    this.#parts = parts;
    this.#records = parts.records;
    parts.bus.on('ended', (id, sealed) => this.#collect(id, sealed));
    parts.bus.on('update', (id, sealed) => this.update(id, context.envelopes.open(sealed, `update ${id}`)));
    context.redis.on('ready', () => {
      // A Redis that crashed may have lost its last writes.
      for (const pending of this.#pending.values()) pending.hasTicket = false;
    });
  }

  get size(): number {
    return this.#pending.size;
  }

  get queued(): number {
    return [...this.#pending.values()].filter(
      pending => pending.position > 0 || pending.giveUpAt !== undefined,
    ).length;
  }

  follow(job: FollowedJob, place: Place): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const onAbort = (): void => this.#giveUp(pending, failures.cancelled(job));
      const finish = (outcome: StoredOutcome): void => {
        clearTimeout(pending.timer);
        job.signal?.removeEventListener('abort', onAbort);
        this.#pending.delete(job.id);
        place.queue.users--;
        place.queue.lastUsed = performance.now();
        if (!job.keep) this.unkept.end();
        if ('code' in outcome) reject(errorOf(outcome));
        else resolve(outcome.value);
      };
      const pending: Pending = {
        job,
        place,
        since: performance.now(),
        hasTicket: false,
        position: 0,
        giveUpAt: undefined,
        timer: undefined,
        finish,
      };
      this.#pending.set(job.id, pending);
      place.queue.users++;
      if (!job.keep) this.unkept.begin();
      if (job.signal?.aborted) return onAbort();
      job.signal?.addEventListener('abort', onAbort);
      this.#addTicket(pending);
      this.#stopWaitingForWorker(pending);
      if (this.#parts.slotsFor(place.queue) > 0) this.#reportPosition(pending, place.rank);
      else this.#waitForWorker(pending, place.graceMs, true);
    });
  }

  /** Returns whether the job is followed here. */
  update(id: string, update: JobUpdate): boolean {
    const pending = this.#pending.get(id);
    if (!pending) return false;
    pending.position = 0;
    this.#stopWaitingForWorker(pending);
    if ('start' in update) pending.job.onStart?.(update.start);
    else pending.job.onProgress?.(update.progress);
    return true;
  }

  conclude(id: string, outcome: StoredOutcome): void {
    this.#pending.get(id)?.finish(outcome);
  }

  /** Ends a job whoever holds it, unless it has an outcome already. */
  async overrule(id: string, error: Error): Promise<boolean> {
    const outcome = failureOutcome(error);
    const sealed = this.#records.sealOutcome(id, outcome);
    const status = await persist(this.#context, () => this.#records.settle(id, sealed, ANY_CLAIM));
    if (status === 'settled') this.conclude(id, outcome);
    return status === 'settled';
  }

  /** Finds what messages did not tell: outcomes, queue positions, lost tickets and the lack of workers. */
  async reconcile(): Promise<void> {
    const older = [...this.#pending.values()].filter(
      pending => performance.now() - pending.since > TICK_MS / 2,
    );
    await Promise.all(
      older.map(async pending => {
        const state = await this.#records.inspect(pending.job.id);
        if (this.#pending.get(pending.job.id) === pending) await this.#compare(pending, state);
      }),
    );
  }

  /** Kept jobs carry on for another process to follow. The others are ended. */
  close(): void {
    for (const pending of this.#pending.values()) {
      if (pending.job.keep) pending.finish(failureOutcome(failures.handedOver(pending.job)));
      else this.#giveUp(pending, failures.workerLost(pending.job));
    }
  }

  async #compare(pending: Pending, { status, claim, tries, rank }: RecordState): Promise<void> {
    const { job, place } = pending;
    if (status === 'ended') return this.#collect(job.id);
    if (status === 'missing') {
      if (!this.#parts.isRunningHere(job.id)) pending.finish(failureOutcome(failures.workerLost(job)));
      return;
    }
    if (!pending.hasTicket) this.#addTicket(pending);
    if (status === 'held' || this.#parts.slotsFor(place.queue) > 0) {
      this.#stopWaitingForWorker(pending);
      return this.#reportPosition(pending, status === 'open' && tries === 0 ? rank : -1);
    }
    if (pending.giveUpAt === undefined)
      this.#waitForWorker(pending, this.#context.settings.workerGrace, tries === 0);
    if (performance.now() < (pending.giveUpAt ?? Infinity)) return;

    // Settling against the claim that was seen keeps NO_WORKER true: a job claimed meanwhile carries on.
    const outcome = failureOutcome(
      tries > 0 ? failures.workerLost(job) : this.#parts.known.noWorker(place.queue.demand),
    );
    if ((await this.#records.settle(job.id, this.#records.sealOutcome(job.id, outcome), claim)) !== 'settled')
      return;
    this.conclude(job.id, outcome);
    place.queue.remove(job.id).catch(() => {});
  }

  #waitForWorker(pending: Pending, graceMs: number, isUnstarted: boolean): void {
    const waitMs = isUnstarted ? pending.since + pending.job.waitForWorker - performance.now() : 0;
    if (waitMs > 0) {
      clearTimeout(pending.timer);
      pending.timer = undefined;
    }
    pending.position = 0;
    pending.giveUpAt = performance.now() + Math.max(waitMs, graceMs);
    pending.job.onWaiting?.({ until: Math.round(Date.now() + Math.max(waitMs, graceMs)) });
  }

  #stopWaitingForWorker(pending: Pending): void {
    const { job } = pending;
    pending.giveUpAt = undefined;
    pending.timer ??= setTimeout(() => this.#giveUp(pending, failures.timedOut(job)), job.timeout);
  }

  async #collect(id: string, published?: Buffer): Promise<void> {
    const sealed = published?.length ? published : await this.#records.fetchOutcome(id).catch(() => null);
    const pending = this.#pending.get(id);
    if (!pending || !sealed) return;
    pending.finish(this.#records.openOutcome(id, sealed));
    if (!pending.job.keep) persist(this.#context, () => this.#records.remove(id)).catch(() => {});
  }

  /** The caller hears at once, even in an outage. Redis is told as soon as it can be. */
  #giveUp({ job, place, finish }: Pending, error: Error): void {
    finish(failureOutcome(error));
    const tidy = async (): Promise<void> => {
      await this.overrule(job.id, error);
      await Promise.all([job.keep || this.#records.remove(job.id), place.queue.remove(job.id)]);
    };
    // Whatever is left behind expires.
    tidy().catch(() => {});
  }

  #addTicket(pending: Pending): void {
    pending.hasTicket = true;
    pending.place.queue.add(pending.job.id, pending.place.round).catch(() => (pending.hasTicket = false));
  }

  #reportPosition(pending: Pending, rank: number): void {
    const position = Math.max(0, rank + 1 - this.#parts.slotsFor(pending.place.queue));
    if (position === pending.position) return;
    pending.position = position;
    if (position > 0) pending.job.onQueued?.(position);
  }
}
