import { setTimeout as delay } from 'node:timers/promises';
import { ignore, messageOf } from '@stonyx/internal';
import { LEASE_MS, RENEW_MS } from '@stonyx/internal/redis';
import type { Job } from 'bullmq';
import { InFlight } from '../jobs/in-flight.ts';
import type { Peer, Worker } from '../jobs/policy/model.ts';
import type { Pool } from '../jobs/pool.ts';
import type { JobOrder } from '../jobs/types.ts';
import { MAX_BUS_BYTES } from '../cluster/bus.ts';
import { persist, RETRY_MS, type ClusterContext } from '../cluster/context.ts';
import type { Report } from './followed-job.ts';
import type { Follower } from './follower.ts';
import type { PresentWorker } from '../cluster/presence.ts';
import type { BullQueue } from './queues.ts';
import { Run, type RunHost } from './run.ts';
import type { BullStore } from './store.ts';
import { BullJob, type JobData } from './job.ts';

/** After an outage, every server gets this long to claim the jobs that its workers brought, and to pass on cancels. */
const STEADY_MS = 2 * RENEW_MS;
/** A job that was taken for a slot that has since gone waits this long for another, and is then given back. */
const MAX_HOLD_MS = 500;

/** Takes jobs from BullMQ as this server's workers have room for them, and keeps their locks. */
export class Runner {
  readonly inFlight = new InFlight();
  isTaking = true;
  readonly #context: ClusterContext;
  readonly #store: BullStore;
  readonly #pool: Pool;
  readonly #follower: Follower;
  readonly #host: RunHost;
  readonly #runs = new Map<string, Run>();
  /** About how many jobs wait in each queue. The queue that was served last is at the end. */
  readonly #waiting = new Map<BullQueue, number>();
  readonly #adopting = new Set<string>();
  #offers = 0;
  #steadyAt = 0;
  #hasReportedUnreadable = false;

  constructor(context: ClusterContext, store: BullStore, pool: Pool, follower: Follower) {
    const { bus, redis, closed } = context;
    this.#context = context;
    this.#store = store;
    this.#pool = pool;
    this.#follower = follower;
    this.#host = {
      store,
      whenSteady: async () => {
        while (!closed.aborted && !this.#isSteady) await delay(RETRY_MS);
      },
      moved: ({ id, progress, entry }, isForAll) => {
        const followed = follower.jobs.get(id);
        followed?.moved(progress);
        if (!followed || isForAll) bus.hint('moved', id, entry);
      },
      gaveBack: ({ queue }) => this.#offer(queue),
      ended: ({ id, terms }, outcome, text) => {
        const followed = follower.jobs.get(id);
        if (followed) return followed.ended(outcome);
        store.removeOwned(terms);
        bus.hint('ended', id, text);
      },
      stopped: run => {
        if (this.#runs.get(run.stored.id) === run) this.#runs.delete(run.stored.id);
        this.inFlight.end();
      },
    };
    redis.on('ready', () => (this.#steadyAt = performance.now() + STEADY_MS));
    bus.on('queued', async name => {
      if (!store.queues.named(name)) await store.queues.discover();
      this.#expect(store.queues.named(name));
    });
    bus.on('moved', id => void this.#runs.get(id)?.check());
    bus.on('ended', id => this.#abort(id));
    bus.on('adopt', id => {
      const run = this.#runs.get(id);
      void (run?.pooled?.job.attempt ? run.check({ isDoubted: true }) : this.#adopt(id));
    });
    store.on('added', queue => this.#offer(queue)).on('overruled', id => this.#abort(id));
  }

  /** Takes a job for each free slot. Queues that share a worker take turns. */
  fillSlots(): void {
    if (this.#waiting.size === 0 || !this.isTaking || !this.#isSteady) return;
    for (const [queue, waiting] of this.#waiting) {
      const worker = this.#pool.scheduler.reserve(queue.demand, performance.now());
      if (!worker) continue;
      this.#waiting.delete(queue);
      if (waiting > 1) this.#waiting.set(queue, waiting - 1);
      void this.#take(queue, worker);
    }
  }

  /** Claims the jobs that workers have brought here, and sends on those whose worker has gone to another server. */
  followWorkers(others: Map<string, PresentWorker[]>): void {
    for (const worker of this.#pool.workers())
      for (const { id } of worker.unclaimed.values()) void this.#adopt(id);
    for (const [id, { pooled, stored }] of this.#runs) {
      const holder = stored.terms.keep && !pooled?.job.attempt && pooled?.job.holder;
      if (!holder || !holder.instance) continue;
      const [server] =
        [...others].find(([, workers]) => workers.some(({ instance }) => instance === holder.instance)) ?? [];
      if (server) this.#context.bus.hint('adopt', id, '', server);
    }
    this.#pool.scheduler.seeElsewhere([...others.values()].flat(), performance.now());
    this.#pool.afterDecision();
  }

  /** Call this each tick, once the queue has been counted. */
  async tend(queue: BullQueue): Promise<void> {
    const { wait, prioritized, delayed } = queue.counts;
    const runs = [...this.#runs.values()].filter(run => run.stored.queue === queue);
    // New jobs have a priority, so "wait" has only those that stalled. Their workers may still have them.
    if (this.isTaking || runs.length > 0) for (let index = 0; index < wait; index++) void this.#take(queue);
    this.#expect(queue, Math.max(0, prioritized + delayed - (this.#waiting.get(queue) ?? 0)));
    for (const run of runs) {
      if (run.pooled?.job.queue && performance.now() - run.takenAt > MAX_HOLD_MS) run.giveBack(false);
      run.saveProgress().catch(ignore);
    }
    for (const id of await this.#extendLocks(queue, runs, LEASE_MS)) void this.#runs.get(id)?.check();
  }

  /** Lets the locks lapse at once, so that the other servers need not wait to learn that this one has gone. */
  async close(): Promise<void> {
    const runs = [...this.#runs.values()];
    for (const run of runs) run.stop();
    const release = (queue: BullQueue): Promise<unknown> =>
      this.#extendLocks(
        queue,
        runs.filter(run => run.stored.queue === queue),
        1,
      );
    await Promise.allSettled(this.#store.queues.all().map(release));
  }

  async #extendLocks({ taker }: BullQueue, runs: Run[], durationMs: number): Promise<string[]> {
    if (runs.length === 0) return [];
    return taker.extendJobLocks(
      runs.map(run => run.stored.id),
      runs.map(run => run.stored.token),
      durationMs,
    );
  }

  get #isSteady(): boolean {
    return this.#context.redis.status === 'ready' && performance.now() >= this.#steadyAt;
  }

  /** If no worker here is free for a job that has entered a queue, the other servers are told. */
  #offer(queue: BullQueue): void {
    this.#expect(queue);
    if (this.#waiting.has(queue)) this.#context.bus.hint('queued', queue.name);
  }

  #abort(id: string): void {
    const run = this.#runs.get(id);
    if (run) run.stored.isOver = true;
    run?.stop();
  }

  #expect(queue: BullQueue | undefined, count = 1): void {
    if (!queue || count === 0) return;
    this.#offers++;
    this.#waiting.set(queue, (this.#waiting.get(queue) ?? 0) + count);
    this.#pool.afterDecision();
  }

  /** `reserved` is the worker whose slot is kept free meanwhile. */
  async #take(queue: BullQueue, reserved?: Worker): Promise<void> {
    const offers = this.#offers;
    this.inFlight.begin();
    // The locks of a queue that was closed meanwhile would not be renewed.
    queue.idleTicks = 0;
    // A job whose reply is lost here comes back as a stalled one.
    const job = await queue.taker.getNextJob(this.#context.serverId, { block: false }).catch(ignore);
    if (!job && offers === this.#offers) this.#waiting.delete(queue);
    const start = job && (await this.#prepare(queue, job as Job<JobData, string>));
    if (reserved) this.#pool.scheduler.release(reserved, queue.demand, performance.now());
    start?.();
    this.#pool.afterDecision();
    this.inFlight.end();
  }

  /** Reads a job that has been taken, and returns the function that gives it to the pool. */
  async #prepare(queue: BullQueue, job: Job<JobData, string>): Promise<(() => void) | undefined> {
    const { closed, log, serverId } = this.#context;
    const running = this.#runs.get(job.id ?? '');
    if (running && !running.isLeaving) return void running.check();
    let run: Run | undefined;
    try {
      const stored = new BullJob(this.#context, queue, job);
      const begun = (run = this.#begin(stored));
      if (job.attemptsStarted > 1) await persist(closed, () => stored.reload());
      const data = stored.progress.holder
        ? undefined
        : await this.#store.read(stored.id, 'data', job.data.data);
      return () => this.#restore(begun, data);
    } catch (error) {
      run?.stop();
      // During a change of key, another server can read it.
      if (!this.#hasReportedUnreadable && !closed.aborted)
        log.error(`Job ${job.id} could not be read, and is left to other servers.`, error, { jobId: job.id });
      this.#hasReportedUnreadable = true;
      await job.moveToDelayed(Date.now() + RETRY_MS, serverId).catch(ignore);
      setTimeout(() => this.#context.bus.hint('queued', queue.name), 2 * RETRY_MS).unref();
      return undefined;
    }
  }

  #begin(stored: BullJob): Run {
    const run = new Run(this.#context, this.#host, stored);
    this.inFlight.begin();
    this.#runs.get(stored.id)?.stop();
    this.#runs.set(stored.id, run);
    return run;
  }

  #restore(run: Run, data: unknown): void {
    const { id, terms, progress } = run.stored;
    if (this.#context.closed.aborted || this.#runs.get(id) !== run) return run.stop();
    if (progress.holder) this.#store.live.catchUp(id);
    let isSaidToWait = false;
    const order: JobOrder = {
      ...terms,
      data,
      isStored: false,
      liveLog: terms.live && this.#store.live.logOf(terms, run.stored.queue),
      onProgress: value => this.#report(id, (run.unsaved = { progress: value })),
      onWaiting: waiting => {
        isSaidToWait = true;
        const isElsewhere = (worker: Peer): boolean =>
          worker.instance !== undefined && worker.instance === run.pooled?.job.holder?.instance;
        if (run.pooled?.job.queue) run.giveBack(false);
        // A job that stalled may still be running on its first server.
        else if (!this.#pool.scheduler.roster.elsewhere.some(isElsewhere)) this.#report(id, { waiting });
      },
      onStart: () => isSaidToWait && this.#host.moved(run.stored),
    };
    run.pooled = this.#pool.restore(order, progress, run);
    run.pooled.result.catch(ignore);
  }

  #report(id: string, report: Report): void {
    const { bus, envelopes } = this.#context;
    const followed = this.#follower.jobs.get(id);
    try {
      if (followed) followed.reported(report);
      else bus.hint('report', id, envelopes.seal(report, `report ${id}`, MAX_BUS_BYTES));
    } catch {
      // Progress is only ever the latest news, so a report that cannot be passed on is dropped.
    }
  }

  /** Takes over a kept job whose worker is here, with the lock that it has. An attempt that is not wanted is stopped. */
  async #adopt(id: string): Promise<void> {
    if (this.#adopting.has(id) || this.#runs.get(id)?.pooled?.job.attempt) return;
    this.#adopting.add(id);
    try {
      const stored = await this.#store.find(id);
      const holder =
        stored?.terms.keep && !stored.isOver && this.#pool.scheduler.roster.holderOf(id, stored.progress);
      if (holder) {
        // If another server changed the job first, the next tick looks again.
        if (!(await stored.record({ ...stored.progress, holder }, 'Its worker came to another link.')))
          return;
        this.#restore(this.#begin(stored), undefined);
        this.#host.moved(stored, true);
      }
      for (const worker of this.#pool.workers()) {
        const unwanted = [...worker.unclaimed.values()].filter(
          each => each.id === id && !(worker === holder && each.attempt === stored?.progress.starts),
        );
        for (const attempt of unwanted) this.#pool.dismiss(worker, attempt);
      }
    } catch (error) {
      this.#context.log.debug(`Job ${id} could not be taken over: ${messageOf(error)}`);
    } finally {
      this.#adopting.delete(id);
    }
  }
}
