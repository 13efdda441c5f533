import { Heap } from './heap.ts';
import { LoadOrder } from './load-order.ts';
import type { Demand } from './matching.ts';
import type { JobOrder, WorkerInfo, WorkerPeer } from './types.ts';

export interface PoolWorker extends WorkerInfo {
  readonly peer: WorkerPeer;
  readonly routes: Set<Route>;
  /** Set for a moment after it could not be sent a job. */
  rest: NodeJS.Timeout | undefined;
}

export interface PoolJob {
  readonly order: JobOrder;
  readonly deadline: number;
  readonly arrival: number;
  /** The turn in which it is served. See `Route.round`. */
  readonly round: number;
  /** How often it may have started. */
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

/** The workers that meet one demand, least busy first, and the jobs that wait for them. */
export class Route {
  readonly demand: Demand;
  readonly workers = new LoadOrder<PoolWorker>();
  readonly waiting = new Heap<PoolJob>((a, b) => a.round - b.round || a.arrival - b.arrival);
  /**
   * The turn being served. A new job joins the next turn, plus one for each job that its owner has in
   * flight, so a burst from one owner delays nobody else and no job waits for ever.
   */
  round = 0;
  /** The pool's clock when it last started a job, so that routes which share a worker take turns. */
  lastServed = 0;
  /** Runs while jobs wait and no worker is left. */
  grace: NodeJS.Timeout | undefined;

  constructor(demand: Demand) {
    this.demand = demand;
  }

  /** The least busy worker with a free slot. It is not `avoid` unless no other is free. */
  freeWorker(avoid?: PoolWorker): PoolWorker | undefined {
    const first = this.workers.first();
    if (!isFree(first)) return undefined;
    const second = first === avoid ? this.workers.second() : undefined;
    return isFree(second) ? second : first;
  }
}
