import * as failures from '../failures.ts';
import type { JobSettings } from '../job-settings.ts';
import type { JobQueue } from './job-queue.ts';
import type { Job, SharedLoad } from './model.ts';

/** Sorting the queues is too slow to do for every job, so positions are refreshed a few times a second. */
const POSITION_INTERVAL_MS = 250;

export type Limits = Pick<JobSettings, 'maxQueuedJobs' | 'maxJobsPerOwner' | 'workerGrace'>;

/** Decides who may wait, in what order and for how long. */
export class WaitingRoom {
  /** The number of jobs in all queues. */
  size = 0;
  positionsDueAt = Infinity;
  readonly #limits: Limits;
  readonly #jobsByOwner = new Map<string, number>();
  /** The queued jobs for which no worker is online. */
  readonly #withoutWorker = new Set<Job>();
  readonly #movedQueues = new Set<JobQueue>();

  constructor(limits: Limits) {
    this.#limits = limits;
  }

  get owners(): number {
    return this.#jobsByOwner.size;
  }

  /** Throws if the job would go past a limit. */
  checkRoom({ terms }: Job, queue: JobQueue, shared?: SharedLoad): void {
    const { maxJobsPerOwner, maxQueuedJobs } = this.#limits;
    if ((shared?.owned ?? this.#jobsOf(terms.owner)) >= maxJobsPerOwner)
      throw failures.tooManyJobs(maxJobsPerOwner);
    // Any `where` makes a queue of its own, so the jobs that wait for absent workers share one limit.
    if (!queue.hasWorkers && this.#withoutWorker.size >= maxQueuedJobs)
      throw failures.tooManyWaiting(maxQueuedJobs);
    if (queue.isFull(maxQueuedJobs, shared?.unfinished)) throw failures.queueFull(terms, maxQueuedJobs);
  }

  /** Gives the job its round, and counts it against its owner until `checkOut`. */
  checkIn(job: Job, queue: JobQueue, shared?: SharedLoad): void {
    const { owner } = job.terms;
    const owned = this.#jobsOf(owner);
    job.round = (shared?.round ?? queue.round) + 1 + (shared?.owned ?? owned);
    if (owner !== undefined) this.#jobsByOwner.set(owner, owned + 1);
  }

  checkOut({ terms: { owner } }: Job): void {
    if (owner === undefined) return;
    const count = this.#jobsOf(owner) - 1;
    if (count > 0) this.#jobsByOwner.set(owner, count);
    else this.#jobsByOwner.delete(owner);
  }

  add(job: Job, queue: JobQueue, graceMs: number, now: number): void {
    job.queue = queue;
    queue.waiting.place(job);
    this.size++;
    this.review(job, queue, graceMs, now);
  }

  remove(job: Job, now: number): void {
    const { queue } = job;
    if (!queue) return;
    job.queue = undefined;
    queue.waiting.remove(job);
    this.size--;
    this.#withoutWorker.delete(job);
    this.reportPositionsSoon(queue, now);
  }

  /**
   * Sets a queued job's times after it has entered the queue, or the queue has gained its first worker or lost
   * its last. The timeout of a job with `waitForWorker` starts afresh when a worker comes.
   */
  review(job: Job, queue: JobQueue, graceMs: number, now: number): void {
    const { timeout } = job.terms;
    job.position = 0;
    if (queue.hasWorkers) {
      const hasWaited = this.#withoutWorker.delete(job);
      if (hasWaited && job.mayWaitForWorker) job.deadline = Math.min(now, job.waitUntil) + timeout;
      job.giveUpAt = Infinity;
      return this.reportPositionsSoon(queue, now);
    }
    this.#withoutWorker.add(job);
    job.giveUpAt = now + graceMs;
    if (job.mayWaitForWorker && job.waitUntil > now) {
      job.giveUpAt = Math.max(job.giveUpAt, job.waitUntil);
      job.deadline = job.waitUntil + timeout;
    }
    job.effects.waitingForWorker(Math.min(job.giveUpAt, job.deadline));
  }

  reportPositionsSoon(queue: JobQueue, now: number): void {
    this.#movedQueues.add(queue);
    this.positionsDueAt = Math.min(this.positionsDueAt, now + POSITION_INTERVAL_MS);
  }

  reportPositions(): void {
    const queues = [...this.#movedQueues].filter(queue => queue.hasWorkers);
    this.#movedQueues.clear();
    this.positionsDueAt = Infinity;
    for (const queue of queues) {
      for (const [index, job] of queue.waiting.sorted().entries()) {
        if (job.position === index + 1 || !job.queue) continue;
        job.position = index + 1;
        job.effects.queued(job.position);
      }
    }
  }

  #jobsOf(owner: string | undefined): number {
    return owner === undefined ? 0 : (this.#jobsByOwner.get(owner) ?? 0);
  }
}
