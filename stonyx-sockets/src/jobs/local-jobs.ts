import type { EmbeddedStore } from '@stonyx/internal/store';
import { SocketError } from '../errors.ts';
import { waitUntilIdle } from '../requests/idle.ts';
import { LocalLog, MemoryShelf } from '../requests/live/log.ts';
import { LiveView, type Viewer } from '../requests/live/view.ts';
import * as failures from './failures.ts';
import { JobStore } from './job-store.ts';
import { KnownWorkers } from './known-workers.ts';
import { sortByWorker } from './matching.ts';
import type { Worker } from './policy/model.ts';
import type { PoolJob } from './pool-job.ts';
import { infoOf, Pool } from './pool.ts';
import type {
  GatherOrder,
  JobBackend,
  JobCounts,
  JobOrder,
  JobsOptions,
  JobWatchers,
  Membership,
  WorkerInfo,
  WorkerOutcome,
  WorkerPeer,
} from './types.ts';

/** For this long after the start, a job that a worker brings back is left alone, because a store may yet claim it. */
export const STORE_WAIT_MS = 60_000;
/** The first sweep also comes this long after the store, so that old outcomes can still be collected. */
const SWEEP_INTERVAL_MS = 600_000;

interface Attachment {
  store: EmbeddedStore;
  loaded: Promise<void>;
  /** It is set once the stored jobs have been read. */
  jobs?: JobStore;
  sweepTimer?: NodeJS.Timeout;
  stopListening(): void;
}

/** Jobs on one server. They are in memory, and also in the embedded store once it has been given one. */
export class LocalJobs implements JobBackend {
  readonly isReady = true;
  readonly knownWorkers: KnownWorkers;
  readonly #options: JobsOptions;
  readonly #pool: Pool;
  /** The jobs with `isStored` whose outcome has not been delivered. */
  readonly #byId = new Map<string, PoolJob>();
  #attachment: Attachment | undefined;
  #storeAwaitedUntil = performance.now() + STORE_WAIT_MS;
  #dismissTimer: NodeJS.Timeout | undefined;
  #isClosed = false;

  constructor(options: JobsOptions) {
    const known = new KnownWorkers(options.settings.workerGrace, options.log, options.revocations);
    this.knownWorkers = known;
    this.#options = options;
    this.#pool = new Pool(options.settings, options.log, {
      expectedFor: demand => known.expectedFor(demand),
      noWorker: demand => known.noWorker(demand),
      revocations: options.revocations,
      workerChanged: worker => this.#workerChanged(worker),
    });
  }

  get isDurable(): boolean {
    return this.#attachment?.jobs !== undefined && this.#attachment.store.isWorking;
  }

  join(peer: WorkerPeer): Membership {
    return this.#pool.join(peer);
  }

  async workers(): Promise<WorkerInfo[]> {
    // The store has the workers that are offline.
    await this.#attachment?.loaded;
    return sortByWorker(this.#pool.workers().map(infoOf));
  }

  dispatch(order: JobOrder): Promise<unknown> {
    try {
      if (order.isStored) return this.#dispatchStored(order);
      if (order.live) order.liveLog = new LocalLog();
      return this.#show(this.#pool.admit(order), order, false);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  gather(order: GatherOrder): Promise<WorkerOutcome[]> {
    return this.#pool.gather(order);
  }

  async follow(job: JobWatchers & { id: string; name: string }): Promise<unknown> {
    await this.#attachment?.loaded;
    const pooled = this.#byId.get(job.id);
    if (pooled) {
      const { holder, attemptId } = pooled.job;
      if (holder) job.onStart?.({ worker: holder.name, attempt: attemptId.attempt });
      pooled.watch(job);
      this.#pool.scheduler.remind(pooled.job, performance.now());
      this.#pool.afterDecision();
      return this.#show(pooled, job, true);
    }
    const jobs = this.#attachment?.jobs;
    if (this.#isClosed) throw failures.handedOver(job);
    if (!jobs || !(this.isDurable || jobs.has(job.id))) throw failures.workerLost(job);
    if (!job.onOutput) return jobs.outcomeOf(job);
    const log = new LocalLog(jobs.live.shelfOf(job.id));
    return LiveView.replay(log, job, this.#options.log, () => jobs.outcomeOf(job));
  }

  async cancel(id: string, name: string): Promise<boolean> {
    await this.#attachment?.loaded;
    const pooled = this.#byId.get(id);
    if (!pooled || pooled.job.isOver) return false;
    pooled.fail(failures.cancelled({ name }));
    await pooled.result.catch(() => {});
    return true;
  }

  async forget(id: string): Promise<void> {
    await this.cancel(id, '');
    await this.#attachment?.jobs?.forget(id);
  }

  useStore(store: EmbeddedStore): Promise<void> {
    if (this.#attachment?.store === store) return this.#attachment.loaded;
    if (this.#isClosed || !store.isWorking) return Promise.resolve();
    this.#leaveStore();
    const stopListening = store.beforeClose(() => this.#leaveStore());
    const attachment: Attachment = { store, stopListening, loaded: Promise.resolve() };
    this.#attachment = attachment;
    attachment.loaded = this.#load(attachment);
    return attachment.loaded;
  }

  dropRevoked(): void {
    this.#pool.dropRevoked();
  }

  counts(): JobCounts {
    const counts = this.#pool.counts();
    return { ...counts, tracked: counts.tracked + this.#byId.size };
  }

  /** Stored jobs that have not started are left for the next process, once no other job needs the workers. */
  async drain(): Promise<void> {
    const mortal = this.#pool.jobs().filter(pooled => !this.#outlivesUs(pooled));
    await Promise.allSettled(mortal.map(pooled => pooled.result));
    this.#pool.scheduler.pause();
    await waitUntilIdle(() => this.#pool.workers().some(worker => worker.attempts > 0), Infinity);
    const ended = [...this.#byId.values()].filter(pooled => pooled.job.isOver);
    await Promise.allSettled(ended.map(pooled => pooled.result));
  }

  close(): Promise<void> {
    this.#isClosed = true;
    clearTimeout(this.#dismissTimer);
    this.#pool.scheduler.pause();
    this.knownWorkers.close();
    this.#leaveStore();
    this.#pool.close();
    return Promise.resolve();
  }

  #outlivesUs(pooled: PoolJob): boolean {
    return pooled.journal !== undefined && this.isDurable;
  }

  #dispatchStored(order: JobOrder): Promise<unknown> {
    const jobs = this.#attachment?.jobs;
    if (this.#byId.has(order.id) || jobs?.has(order.id)) {
      throw new SocketError('INVALID_ARGUMENT', { problem: `Another job has the id ${order.id}.` });
    }
    const journal = this.isDurable ? jobs?.journalFor(order) : undefined;
    if (order.live)
      order.liveLog = new LocalLog(journal && jobs ? jobs.live.shelfOf(order.id) : new MemoryShelf());
    const pooled = this.#pool.admit(order, journal);
    // A job that went straight to a worker has been saved with its attempt.
    if (pooled.job.queue) void journal?.save(pooled.job);
    this.#track(pooled);
    return this.#show(pooled, order, false);
  }

  /** Gives the job's output and questions to this caller from now on, and then its outcome. */
  #show(pooled: PoolJob, viewer: Viewer, hasPast: boolean): Promise<unknown> {
    const { liveLog } = pooled.order;
    if (!liveLog) return pooled.result;
    pooled.view?.close();
    pooled.view = new LiveView(liveLog, viewer, this.#options.log, hasPast);
    pooled.view.moved(pooled.job);
    return pooled.view.settle(pooled.result);
  }

  #track(pooled: PoolJob): void {
    const { id } = pooled.order;
    const untrack = (): boolean => this.#byId.get(id) === pooled && this.#byId.delete(id);
    this.#byId.set(id, pooled);
    pooled.result.then(untrack, untrack);
  }

  async #load(attachment: Attachment): Promise<void> {
    const { store } = attachment;
    const jobs = new JobStore(store, this.#options);
    const [stored] = await Promise.all([
      jobs.load(),
      this.knownWorkers.useRecords(store.section('sockets-workers')),
    ]);
    if (this.#attachment !== attachment) return;
    attachment.jobs = jobs;
    attachment.sweepTimer = setInterval(() => jobs.expire(Date.now()), SWEEP_INTERVAL_MS).unref();

    for (const pooled of this.#byId.values()) if (!pooled.job.isOver) this.#store(pooled, jobs);
    // The jobs that workers have come first, so that the queued ones find the slots as they really are.
    const isHeld = (job: (typeof stored)[number]): boolean => job.progress.holder !== undefined;
    for (const { order, progress, journal } of [
      ...stored.filter(isHeld),
      ...stored.filter(job => !isHeld(job)),
    ]) {
      if (order.live) order.liveLog = new LocalLog(jobs.live.shelfOf(order.id));
      if (!this.#byId.has(order.id)) this.#track(this.#pool.restore(order, progress, journal));
    }
    this.#storeAwaitedUntil = 0;
    this.#dismissUnclaimed(this.#pool.workers());
  }

  /** Stores a job that was dispatched before there was a store. */
  #store(pooled: PoolJob, jobs: JobStore): void {
    try {
      pooled.journal = jobs.journalFor(pooled.order);
      void pooled.journal.save(pooled.job);
      const { id, liveLog } = pooled.order;
      if (liveLog instanceof LocalLog) liveLog.moveTo(jobs.live.shelfOf(id));
    } catch (error) {
      pooled.fail(failures.asSocketError(error));
    }
  }

  /** A stored job must not go on without its record, or the next process could start it again. */
  #leaveStore(): void {
    const attachment = this.#attachment;
    if (!attachment) return;
    for (const pooled of this.#pool.jobs()) if (this.#outlivesUs(pooled)) pooled.handOver();
    this.knownWorkers.leaveRecords();
    attachment.stopListening();
    clearInterval(attachment.sweepTimer);
    this.#attachment = undefined;
    // What workers bring back from now on may belong to the next process.
    this.#storeAwaitedUntil = performance.now() + STORE_WAIT_MS;
  }

  #dismissUnclaimed(workers: Worker[]): void {
    const waitMs = this.#storeAwaitedUntil - performance.now();
    if (waitMs > 0) {
      clearTimeout(this.#dismissTimer);
      this.#dismissTimer = setTimeout(() => this.#dismissUnclaimed(this.#pool.workers()), waitMs + 1).unref();
      return;
    }
    for (const worker of workers) {
      for (const attempt of worker.unclaimed.values()) this.#pool.dismiss(worker, attempt);
    }
  }

  #workerChanged(worker: Worker): void {
    const namesakes = this.#pool.scheduler.roster.named(worker.name).length;
    this.knownWorkers.countNamesakes(worker.name, namesakes);
    if (!worker.end) {
      if (worker.unclaimed.size > 0) this.#dismissUnclaimed([worker]);
      this.knownWorkers.seen(worker);
    } else if (namesakes === 0) {
      this.knownWorkers.left(worker.name, worker.lastSeen(performance.now(), Date.now()));
    }
  }
}
