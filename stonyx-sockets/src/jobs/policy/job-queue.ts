import type { Demand } from '../matching.ts';
import { Heap } from './heap.ts';
import { LoadOrder } from './load-order.ts';
import type { Job, Worker } from './model.ts';

/** The jobs that wait for one kind of worker, and the workers of that kind, least busy first. */
export class JobQueue {
  readonly demand: Demand;
  readonly workers = new LoadOrder<Worker>();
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

  isFree(worker: Worker | undefined): worker is Worker {
    return worker !== undefined && worker.loadFor(this.demand.name) < 1;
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
    return length >= limit && length - limit >= this.freeSlots();
  }

  freeSlots(): number {
    if (!this.freeWorker()) return 0;
    const { name } = this.demand;
    const free = this.workers.items().filter(worker => this.isFree(worker));
    return free.reduce((slots, worker) => slots + worker.slotsFor(name) - worker.takenFor(name), 0);
  }
}
