import { diagnostics, printable, type Logger } from '@stonyx/internal';
import { canServe, demandKey, type Demand } from './matching.ts';
import { loadOf, JobQueue, type PoolWorker } from './job-queue.ts';
import type { Membership, WorkerInfo, WorkerPeer } from './types.ts';

/**
 * When there are this many queues, the empty ones are dropped. They are rebuilt when they are next needed.
 */
const MAX_IDLE_QUEUES = 1024;

/** Keeps this server's workers, and files each one under every queue whose jobs it can run. */
export class Roster {
  readonly workers = new Map<WorkerPeer, PoolWorker>();
  readonly queues = new Map<string, JobQueue>();
  readonly #log: Logger;
  readonly #onChange: (queues: JobQueue[]) => void;

  /** `onChange` is called with the queues that gained or lost a worker. */
  constructor(log: Logger, onChange: (queues: JobQueue[]) => void) {
    this.#log = log;
    this.#onChange = onChange;
  }

  join(peer: WorkerPeer): Membership {
    const { name, labels, handlers, concurrency } = peer;
    const worker: PoolWorker = {
      name,
      labels,
      handlers,
      concurrency,
      peer,
      queues: new Set(),
      running: 0,
      draining: false,
      rest: undefined,
    };
    const change = (changes: Partial<WorkerInfo>): void => {
      if (this.workers.has(peer)) this.#index(Object.assign(worker, changes));
    };
    this.workers.set(peer, worker);
    this.#index(worker);
    return {
      update: change,
      drain: () => change({ draining: true }),
      leave: () => {
        clearTimeout(worker.rest);
        if (this.workers.delete(peer)) this.#index(worker);
      },
    };
  }

  list(): WorkerInfo[] {
    return [...this.workers.values()].map(({ name, labels, handlers, concurrency, running, draining }) => ({
      name,
      labels,
      handlers,
      concurrency,
      running,
      draining,
    }));
  }

  queueFor(demand: Demand): JobQueue {
    const key = demandKey(demand);
    let queue = this.queues.get(key);
    if (queue) return queue;

    if (this.queues.size >= MAX_IDLE_QUEUES) this.#dropIdleQueues();
    queue = new JobQueue({ name: demand.name, where: demand.where });
    for (const worker of this.workers.values()) this.#file(worker, queue);
    this.queues.set(key, queue);
    return queue;
  }

  /** Call this after changing how busy a worker is. */
  reorder(worker: PoolWorker): void {
    for (const queue of worker.queues) queue.workers.place(worker, loadOf(worker));
  }

  #file(worker: PoolWorker, queue: JobQueue): void {
    if (this.workers.has(worker.peer) && canServe(worker, queue.demand)) {
      worker.queues.add(queue);
      queue.workers.place(worker, loadOf(worker));
    } else if (worker.queues.delete(queue)) {
      queue.workers.remove(worker);
    }
  }

  #index(worker: PoolWorker): void {
    const before = [...worker.queues];
    for (const queue of this.queues.values()) this.#file(worker, queue);

    const { name, labels, handlers, concurrency } = worker;
    const connectedState = worker.draining ? 'draining' : 'online';
    const state = this.workers.has(worker.peer) ? connectedState : 'offline';
    this.#log.debug(`Worker ${printable(name)} is ${state}.`, { worker: name });
    diagnostics.worker.publish({ name, state, labels, handlers, concurrency });
    this.#onChange([...new Set([...before, ...worker.queues])]);
  }

  #dropIdleQueues(): void {
    for (const [key, queue] of this.queues) {
      if (queue.waiting.size > 0) continue;
      clearTimeout(queue.grace);
      for (const worker of queue.workers.items()) worker.queues.delete(queue);
      this.queues.delete(key);
    }
  }
}
