import { codeOf, type Logger } from '@stonyx/internal';
import * as failures from './failures.ts';
import { InFlight } from './in-flight.ts';
import { sortByWorker } from './matching.ts';
import { Roster } from './roster.ts';
import { isFree, type PoolJob, type PoolWorker, type JobQueue } from './job-queue.ts';
import type { JobSettings } from './job-settings.ts';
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

/** After a job could not be sent to a worker, that worker gets no jobs for this long. */
const REST_MS = 100;
const POSITION_INTERVAL_MS = 250;

type PoolLimits = Pick<JobSettings, 'maxQueuedJobs' | 'maxJobsPerOwner' | 'workerGrace'>;

/** Runs jobs on this server's own workers, with the queue in memory. */
export class Pool implements JobBackend {
  readonly #limits: PoolLimits;
  readonly #roster: Roster;
  readonly #jobsByOwner = new Map<string, number>();
  readonly #inFlight = new InFlight();
  /** A counter that goes up with each arrival and start, so that they can be put in order. */
  #clock = 0;
  #positionTimer: NodeJS.Timeout | undefined;
  #isClosed = false;

  constructor(limits: PoolLimits, log: Logger, onWorkersChanged?: () => void) {
    this.#limits = limits;
    this.#roster = new Roster(log, queues => {
      this.#startWaitingJobs(queues);
      for (const queue of queues) this.#watchForWorkers(queue);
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
      const queue = this.#roster.queueFor(order);
      const worker = queue.freeWorker();
      const owned = order.owner === undefined ? 0 : (this.#jobsByOwner.get(order.owner) ?? 0);
      if (queue.workers.size === 0) throw failures.noWorker(order);
      if (owned >= maxJobsPerOwner) throw failures.tooManyJobs(maxJobsPerOwner);
      if (!worker && queue.waiting.size >= maxQueuedJobs) throw failures.queueFull(order, maxQueuedJobs);

      const job = this.#admit(order, queue.round + 1 + owned, resolve, reject);
      if (worker) this.#start(job, worker, queue);
      else this.#wait(job, queue);
    });
  }

  /** Waits for the result of an attempt that a worker kept running after its link was lost. */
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

  /**
   * Makes a worker abort a kept attempt that is no longer wanted. It resumes the attempt with a 1 ms timeout,
   * and the timeout cancels it.
   */
  dismiss(peer: WorkerPeer, id: string, attempt: number): void {
    peer
      .request('', undefined, { timeout: 1, job: { id, attempt, keep: true, resume: true } })
      .catch(() => {});
  }

  async gather({ name, data, where, timeout, signal }: GatherOrder): Promise<WorkerOutcome[]> {
    const outcomes = this.#roster
      .queueFor({ name, where })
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
    const queued = [...this.#roster.queues.values()].reduce((sum, queue) => sum + queue.waiting.size, 0);
    return { queued, inFlight: this.#inFlight.count, tracked: this.#jobsByOwner.size };
  }

  drain(): Promise<void> {
    return this.#inFlight.idle();
  }

  close(): Promise<void> {
    this.#isClosed = true;
    clearTimeout(this.#positionTimer);
    for (const queue of this.#roster.queues.values()) {
      clearTimeout(queue.grace);
      this.#failWaitingJobs(queue, order => failures.notSent(order, 'the server shut down'));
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
    this.#startWaitingJobs(worker.queues);
  }

  /**
   * Sends the job to a worker. From here on, the request layer handles its timeout and signal, and ignores
   * any late answer.
   */
  #start(job: PoolJob, worker: PoolWorker, queue: JobQueue): void {
    const { id, name, data, signal, onProgress, keep, attemptTimeout = Infinity } = job.order;
    job.starts++;
    const attempt = job.starts + (job.order.earlierAttempts ?? 0);
    const timeLeft = Math.max(1, Math.ceil(job.deadline - performance.now()));
    const timeout = Math.min(timeLeft, attemptTimeout);
    job.stopWaiting?.();
    queue.round = Math.max(queue.round, job.round);
    queue.lastServed = ++this.#clock;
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
          const wasNotSent = code === 'NOT_SENT';
          const hasAttemptTimedOut = code === 'TIMEOUT' && timeout < timeLeft;
          const isLost = code === 'OUTCOME_UNKNOWN' || hasAttemptTimedOut;
          if (wasNotSent) {
            job.starts--;
            this.#rest(worker);
          }
          const mayRetry = wasNotSent || (isLost && job.starts < job.order.attempts);
          const mayHaveRunEarlier = wasNotSent && job.starts > 0;
          if (mayRetry && !this.#isClosed) this.#retry(job, worker);
          else this.#fail(job, mayHaveRunEarlier ? failures.workerLost(job.order) : error);
          this.#vacate(worker);
        },
      );
    job.order.onStart?.({ worker: worker.name, attempt });
  }

  #rest(worker: PoolWorker): void {
    worker.rest ??= setTimeout(() => {
      worker.rest = undefined;
      this.#roster.reorder(worker);
      this.#startWaitingJobs(worker.queues);
    }, REST_MS).unref();
    this.#roster.reorder(worker);
  }

  #retry(job: PoolJob, lastWorker: PoolWorker): void {
    if (job.order.signal?.aborted) return this.#fail(job, failures.cancelled(job.order));
    const queue = this.#roster.queueFor(job.order);
    job.lastWorker = lastWorker;
    this.#wait(job, queue);
    this.#startWaitingJobs([queue]);
    this.#watchForWorkers(queue);
  }

  #wait(job: PoolJob, queue: JobQueue): void {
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
      queue.waiting.remove(job);
      this.#reportPositionsSoon();
    };
    queue.waiting.place(job);
    this.#reportPositionsSoon();
  }

  #startWaitingJobs(queues: Iterable<JobQueue>): void {
    for (;;) {
      let next: JobQueue | undefined;
      for (const queue of queues) {
        const canStart = queue.waiting.size > 0 && isFree(queue.workers.first());
        if (canStart && (!next || queue.lastServed < next.lastServed)) next = queue;
      }
      const job = next?.waiting.first();
      const worker = next?.freeWorker(job?.lastWorker);
      if (!next || !job || !worker) return;
      this.#start(job, worker, next);
    }
  }

  /**
   * When a queue loses its last worker, its jobs wait `workerGrace` for a new one and then fail. A worker
   * that is restarting is usually back within seconds.
   */
  #watchForWorkers(queue: JobQueue): void {
    if (queue.workers.size > 0) {
      clearTimeout(queue.grace);
      queue.grace = undefined;
    } else if (queue.waiting.size > 0) {
      queue.grace ??= setTimeout(() => {
        queue.grace = undefined;
        this.#failWaitingJobs(queue, failures.noWorker);
      }, this.#limits.workerGrace);
    }
  }

  /**
   * Fails every job that waits in the queue. A job that may already have started fails as "worker lost", so
   * that it is never reported as not run.
   */
  #failWaitingJobs(queue: JobQueue, explain: (order: JobOrder) => Error): void {
    for (const job of queue.waiting.sorted()) {
      this.#fail(job, job.starts > 0 ? failures.workerLost(job.order) : explain(job.order));
    }
  }

  /** Sorting the queues is too slow to do for every job, so positions are refreshed a few times a second. */
  #reportPositionsSoon(): void {
    this.#positionTimer ??= setTimeout(() => {
      this.#positionTimer = undefined;
      for (const queue of this.#roster.queues.values()) {
        queue.waiting.sorted().forEach((job, index) => {
          if (job.position === index + 1 || !job.stopWaiting) return;
          job.position = index + 1;
          job.order.onQueued?.(job.position);
        });
      }
    }, POSITION_INTERVAL_MS).unref();
  }
}
