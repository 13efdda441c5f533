import { codeOf, type Logger } from '@stonyx/internal';
import * as failures from './failures.ts';
import { InFlight } from './in-flight.ts';
import { sortByWorker } from './matching.ts';
import { Roster } from './roster.ts';
import { isFree, type PoolJob, type PoolWorker, type Route } from './route.ts';
import type { JobSettings } from './settings.ts';
import type {
  GatherOrder,
  JobBackend,
  JobCounts,
  JobOrder,
  Membership,
  WorkerInfo,
  WorkerOutcome,
  WorkerPeer,
} from './types.ts';

/** How long a worker that could not be sent a job is passed over. */
const REST_MS = 100;
const POSITION_INTERVAL_MS = 250;

type PoolLimits = Pick<JobSettings, 'maxQueuedJobs' | 'maxJobsPerOwner' | 'workerGrace'>;

/** Runs jobs on this server's own workers, with the queue in memory. */
export class Pool implements JobBackend {
  readonly #limits: PoolLimits;
  readonly #roster: Roster;
  readonly #jobsByOwner = new Map<string, number>();
  readonly #inFlight = new InFlight();
  /** Counts events, to order them. */
  #clock = 0;
  #positionTimer: NodeJS.Timeout | undefined;
  #isClosed = false;

  constructor(limits: PoolLimits, log: Logger, onWorkersChanged?: () => void) {
    this.#limits = limits;
    this.#roster = new Roster(log, routes => {
      this.#startWaitingJobs(routes);
      for (const route of routes) this.#watchForWorkers(route);
      onWorkersChanged?.();
    });
  }

  join(peer: WorkerPeer): Membership {
    return this.#roster.join(peer);
  }

  localWorkers(): WorkerInfo[] {
    return this.#roster.list();
  }

  workers(): Promise<WorkerInfo[]> {
    return Promise.resolve(sortByWorker(this.#roster.list()));
  }

  dispatch(order: JobOrder): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const { maxJobsPerOwner, maxQueuedJobs } = this.#limits;
      const route = this.#roster.routeFor(order);
      const worker = route.freeWorker();
      const owned = order.owner === undefined ? 0 : (this.#jobsByOwner.get(order.owner) ?? 0);
      if (route.workers.size === 0) throw failures.noWorker(order);
      if (owned >= maxJobsPerOwner) throw failures.tooManyJobs(maxJobsPerOwner);
      if (!worker && route.waiting.size >= maxQueuedJobs) throw failures.queueFull(order, maxQueuedJobs);

      const job = this.#admit(order, route.round + 1 + owned, resolve, reject);
      if (worker) this.#start(job, worker, route);
      else this.#wait(job, route);
    });
  }

  /** Takes back a run that a worker kept through the loss of its link. */
  async resume(peer: WorkerPeer, order: JobOrder, attempt: number): Promise<unknown> {
    const worker = this.#roster.workers.get(peer);
    if (!worker) throw failures.workerLost(order);
    const { id, name, signal, timeout, onProgress } = order;
    this.#occupy(worker);
    try {
      return await peer.request(name, undefined, {
        signal,
        timeout,
        onProgress,
        job: { id, attempt, keep: true, resume: true },
      });
    } finally {
      this.#vacate(worker);
    }
  }

  /** Has a worker abort a run that it kept and that nobody wants any more. */
  dismiss(peer: WorkerPeer, id: string, attempt: number): void {
    peer
      .request('', undefined, { timeout: 1, job: { id, attempt, keep: true, resume: true } })
      .catch(() => {});
  }

  async gather({ name, data, where, timeout, signal }: GatherOrder): Promise<WorkerOutcome[]> {
    const outcomes = this.#roster
      .routeFor({ name, where })
      .workers.items()
      .map(({ name: worker, peer }) =>
        peer.request(name, data, { timeout, signal }).then(
          (value): WorkerOutcome => ({ worker, ok: true, value }),
          (error: unknown): WorkerOutcome => ({ worker, ok: false, error: failures.asSocketError(error) }),
        ),
      );
    return sortByWorker(await Promise.all(outcomes));
  }

  counts(): JobCounts {
    const queued = [...this.#roster.routes.values()].reduce((sum, route) => sum + route.waiting.size, 0);
    return { queued, inFlight: this.#inFlight.count, tracked: this.#jobsByOwner.size };
  }

  drain(): Promise<void> {
    return this.#inFlight.idle();
  }

  close(): Promise<void> {
    this.#isClosed = true;
    clearTimeout(this.#positionTimer);
    for (const route of this.#roster.routes.values()) {
      clearTimeout(route.grace);
      this.#turnAway(route, order => failures.notSent(order, 'the server shut down'));
    }
    return Promise.resolve();
  }

  #admit(order: JobOrder, round: number, resolve: PoolJob['resolve'], reject: PoolJob['reject']): PoolJob {
    this.#inFlight.begin();
    this.#countOwner(order.owner, 1);
    const deadline = performance.now() + order.timeout;
    return {
      order,
      deadline,
      arrival: ++this.#clock,
      round,
      starts: 0,
      lastWorker: undefined,
      position: 0,
      stopWaiting: undefined,
      resolve,
      reject,
    };
  }

  #release(job: PoolJob): void {
    job.stopWaiting?.();
    this.#countOwner(job.order.owner, -1);
    this.#inFlight.end();
  }

  #fail(job: PoolJob, error: unknown): void {
    this.#release(job);
    job.reject(error);
  }

  #countOwner(owner: string | undefined, change: number): void {
    if (owner === undefined) return;
    const count = (this.#jobsByOwner.get(owner) ?? 0) + change;
    if (count > 0) this.#jobsByOwner.set(owner, count);
    else this.#jobsByOwner.delete(owner);
  }

  #occupy(worker: PoolWorker): void {
    worker.running++;
    this.#roster.reorder(worker);
  }

  #vacate(worker: PoolWorker): void {
    worker.running--;
    this.#roster.reorder(worker);
    this.#startWaitingJobs(worker.routes);
  }

  /** While a job runs, the request layer owns its timeout and signal, and drops whatever arrives late. */
  #start(job: PoolJob, worker: PoolWorker, route: Route): void {
    const { id, name, data, signal, onProgress, keep, attemptTimeout = Infinity } = job.order;
    const attempt = ++job.starts + (job.order.earlierAttempts ?? 0);
    const timeLeft = Math.max(1, Math.ceil(job.deadline - performance.now()));
    const timeout = Math.min(timeLeft, attemptTimeout);
    job.stopWaiting?.();
    route.round = Math.max(route.round, job.round);
    route.lastServed = ++this.#clock;
    this.#occupy(worker);

    worker.peer
      .request(name, data, {
        signal,
        timeout,
        onProgress,
        job: keep ? { id, attempt, keep } : { id, attempt },
      })
      .then(
        value => {
          this.#release(job);
          job.resolve(value);
          this.#vacate(worker);
        },
        (error: unknown) => {
          const code = codeOf(error);
          const isLost = code === 'OUTCOME_UNKNOWN' || (code === 'TIMEOUT' && timeout < timeLeft);
          if (code === 'NOT_SENT') {
            job.starts--;
            this.#rest(worker);
          }
          const mayRetry = code === 'NOT_SENT' || (isLost && job.starts < job.order.attempts);
          if (mayRetry && !this.#isClosed) this.#retry(job, worker);
          else
            this.#fail(job, code === 'NOT_SENT' && job.starts > 0 ? failures.workerLost(job.order) : error);
          this.#vacate(worker);
        },
      );
    job.order.onStart?.({ worker: worker.name, attempt });
  }

  #rest(worker: PoolWorker): void {
    worker.rest ??= setTimeout(() => {
      worker.rest = undefined;
      this.#roster.reorder(worker);
      this.#startWaitingJobs(worker.routes);
    }, REST_MS).unref();
    this.#roster.reorder(worker);
  }

  #retry(job: PoolJob, lastWorker: PoolWorker): void {
    if (job.order.signal?.aborted) return this.#fail(job, failures.cancelled(job.order));
    const route = this.#roster.routeFor(job.order);
    job.lastWorker = lastWorker;
    this.#wait(job, route);
    this.#startWaitingJobs([route]);
    this.#watchForWorkers(route);
  }

  #wait(job: PoolJob, route: Route): void {
    const { order } = job;
    const onAbort = (): void => this.#fail(job, failures.cancelled(order));
    const timer = setTimeout(
      () => this.#fail(job, failures.timedOut(order)),
      Math.max(1, Math.ceil(job.deadline - performance.now())),
    );
    order.signal?.addEventListener('abort', onAbort);
    job.position = 0;
    job.stopWaiting = () => {
      job.stopWaiting = undefined;
      clearTimeout(timer);
      order.signal?.removeEventListener('abort', onAbort);
      route.waiting.remove(job);
      this.#reportPositionsSoon();
    };
    route.waiting.place(job);
    this.#reportPositionsSoon();
  }

  #startWaitingJobs(routes: Iterable<Route>): void {
    for (;;) {
      let next: Route | undefined;
      for (const route of routes) {
        const canStart = route.waiting.size > 0 && isFree(route.workers.first());
        if (canStart && (!next || route.lastServed < next.lastServed)) next = route;
      }
      const job = next?.waiting.first();
      const worker = next?.freeWorker(job?.lastWorker);
      if (!next || !job || !worker) return;
      this.#start(job, worker, next);
    }
  }

  /** A restarting worker is back in seconds, so waiting jobs give it `workerGrace` before they fail. */
  #watchForWorkers(route: Route): void {
    if (route.workers.size > 0) {
      clearTimeout(route.grace);
      route.grace = undefined;
    } else if (route.waiting.size > 0) {
      route.grace ??= setTimeout(() => {
        route.grace = undefined;
        this.#turnAway(route, failures.noWorker);
      }, this.#limits.workerGrace);
    }
  }

  /** A job that may have started must never be reported as not run. */
  #turnAway(route: Route, explain: (order: JobOrder) => Error): void {
    for (const job of route.waiting.sorted()) {
      this.#fail(job, job.starts > 0 ? failures.workerLost(job.order) : explain(job.order));
    }
  }

  /** Sorting the queues is too slow to do for every job, so positions are refreshed a few times a second. */
  #reportPositionsSoon(): void {
    this.#positionTimer ??= setTimeout(() => {
      this.#positionTimer = undefined;
      for (const route of this.#roster.routes.values()) {
        route.waiting.sorted().forEach((job, index) => {
          if (job.position === index + 1 || !job.stopWaiting) return;
          job.position = index + 1;
          job.order.onQueued?.(job.position);
        });
      }
    }, POSITION_INTERVAL_MS).unref();
  }
}
