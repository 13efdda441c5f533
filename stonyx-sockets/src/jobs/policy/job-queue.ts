import type { Demand } from '../matching.ts';
import { Heap } from './heap.ts';
import { LoadOrder } from './load-order.ts';
import type { Job, Worker } from './model.ts';

/** The jobs that wait for one kind of worker, and the workers of that kind, least busy first. */
export class JobQueue {
  readonly demand: Demand;
  readonly workers = new LoadOrder<Worker>();
  /** Those of its workers that get none of its jobs for now, because they keep failing them. */
  readonly resting = new Set<Worker>();
  readonly waiting = new Heap<Job>((a, b) => a.round - b.round || a.arrival - b.arrival);
  /**
   * The round that is being served. A new job joins the next round, or a later one if its owner has jobs in
   * flight: one round later for each. So a burst from one owner does not delay the others, and no job waits
   * for ever.
   */
  round = 0;
  /** The scheduler's counter when this queue last started a job. Queues that share a worker take turns by it. */
  lastServed = 0;
  /** Whether it had a worker when its jobs were last reviewed. */
  hasWorkers = false;

  constructor(demand: Demand) {
    this.demand = demand;
  }

  loadOf(worker: Worker): number {
    return this.resting.has(worker) ? Infinity : worker.loadFor(this.demand.name);
  }

  isFree(worker: Worker | undefined): worker is Worker {
    return worker !== undefined && this.loadOf(worker) < 1;
  }

  /**
   * Returns the least busy worker that has a free slot. It returns `avoid` only if no other worker is free.
   */
  freeWorker(avoid?: Worker): Worker | undefined {
    const first = this.workers.first();
    if (!this.isFree(first)) return undefined;
    const second = first === avoid ? this.workers.second() : undefined;
    return this.isFree(second) ? second : first;
  }

  /** Jobs that wait only for a sign of life from a free worker do not count towards the limit. */
  isFull(limit: number, length = this.waiting.size): boolean {
    return length >= limit && !this.hasMoreSlotsThan(length - limit);
  }

  /** Counts free slots only as far as it must, since this is asked for each job. */
  hasMoreSlotsThan(count: number): boolean {
    const { name } = this.demand;
    let slots = 0;
    for (const worker of this.workers.below(1)) {
      slots += worker.slotsFor(name) - worker.takenFor(name);
      if (slots > count) return true;
    }
    return false;
  }
}
