import { diagnostics, printable, type Logger } from '@stonyx/internal';
import { canServe, demandKey, type Demand } from './matching.ts';
import { loadOf, Route, type PoolWorker } from './route.ts';
import type { Membership, WorkerInfo, WorkerPeer } from './types.ts';

/** Past this many, routes with no waiting job are dropped, and rebuilt when next needed. */
const MAX_IDLE_ROUTES = 1024;

/** The workers of this server, indexed by the demands that they meet. */
export class Roster {
  readonly workers = new Map<WorkerPeer, PoolWorker>();
  readonly routes = new Map<string, Route>();
  readonly #log: Logger;
  readonly #onChange: (routes: Route[]) => void;

  /** `onChange` gets the routes that gained or lost a worker. */
  constructor(log: Logger, onChange: (routes: Route[]) => void) {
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
      routes: new Set(),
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

  routeFor(demand: Demand): Route {
    const key = demandKey(demand);
    let route = this.routes.get(key);
    if (route) return route;

    if (this.routes.size >= MAX_IDLE_ROUTES) this.#dropIdleRoutes();
    route = new Route({ name: demand.name, where: demand.where });
    for (const worker of this.workers.values()) this.#file(worker, route);
    this.routes.set(key, route);
    return route;
  }

  /** Call after changing how busy a worker is. */
  reorder(worker: PoolWorker): void {
    for (const route of worker.routes) route.workers.place(worker, loadOf(worker));
  }

  #file(worker: PoolWorker, route: Route): void {
    if (this.workers.has(worker.peer) && canServe(worker, route.demand)) {
      worker.routes.add(route);
      route.workers.place(worker, loadOf(worker));
    } else if (worker.routes.delete(route)) {
      route.workers.remove(worker);
    }
  }

  #index(worker: PoolWorker): void {
    const before = [...worker.routes];
    for (const route of this.routes.values()) this.#file(worker, route);

    const { name, labels, handlers, concurrency } = worker;
    const state = !this.workers.has(worker.peer) ? 'offline' : worker.draining ? 'draining' : 'online';
    this.#log.debug(`Worker ${printable(name)} is ${state}.`, { worker: name });
    diagnostics.worker.publish({ name, state, labels, handlers, concurrency });
    this.#onChange([...new Set([...before, ...worker.routes])]);
  }

  #dropIdleRoutes(): void {
    for (const [key, route] of this.routes) {
      if (route.waiting.size > 0) continue;
      clearTimeout(route.grace);
      for (const worker of route.workers.items()) worker.routes.delete(route);
      this.routes.delete(key);
    }
  }
}
