import { Heap } from './heap.ts';
import { LoadOrder } from './load-order.ts';
import type { Demand } from './matching.ts';
import type { JobOrder, WorkerInfo, WorkerPeer } from './types.ts';

export interface PoolWorker extends WorkerInfo {
  readonly peer: WorkerPeer;
  readonly queues: Set<JobQueue>;
  /**
   * A timer that runs after a job could not be sent to this worker. The worker gets no jobs until it fires.
   */
  rest: NodeJS.Timeout | undefined;
}

export interface PoolJob {
  readonly order: JobOrder;
  readonly deadline: number;
  readonly arrival: number;
  /** The round in which the job is served. See `JobQueue.round`. */
  readonly round: number;
  /** The number of times that the job may have started. */
  starts: number;
  lastWorker: PoolWorker | undefined;
  position: number;
  stopWaiting: (() => void) | undefined;
  resolve(value: unknown): void;
  reject(error: unknown): void;
}

export function loadOf(worker: PoolWorker): number {
  return worker.rest ? Infinity : worker.running / worker.concurrency;
}

export function isFree(worker: PoolWorker | undefined): worker is PoolWorker {
  return worker !== undefined && loadOf(worker) < 1;
}

/** The jobs that wait for one kind of worker, and the workers of that kind, least busy first. */
export class JobQueue {
  readonly demand: Demand;
  readonly workers = new LoadOrder<PoolWorker>();
  readonly waiting = new Heap<PoolJob>((a, b) => a.round - b.round || a.arrival - b.arrival);
  /**
   * The round that is being served. A new job joins the next round, or a later one if its owner has jobs in
   * flight: one round later for each. So a burst from one owner does not delay the others, and no job waits
   * for ever.
   */
  round = 0;
  /** The pool's clock when this queue last started a job. Queues that share a worker use it to take turns. */
  lastServed = 0;
  /** The `workerGrace` timer. It runs while jobs are waiting and the queue has no worker. */
  grace: NodeJS.Timeout | undefined;

  constructor(demand: Demand) {
    this.demand = demand;
  }

  /**
   * Returns the least busy worker that has a free slot. It returns `avoid` only if no other worker is free.
   */
  freeWorker(avoid?: PoolWorker): PoolWorker | undefined {
    const first = this.workers.first();
    if (!isFree(first)) return undefined;
    const second = first === avoid ? this.workers.second() : undefined;
    return isFree(second) ? second : first;
  }
}
