import type { KnownWorkers } from '../jobs/known-workers.ts';
import { Worker } from '../jobs/policy/model.ts';
import type { Pool } from '../jobs/pool.ts';
import type { PresentWorker } from './presence.ts';

const NO_LINK = { askForSignOfLife(): void {}, abandon(): void {}, disconnect(): void {} };

interface StandIn {
  worker: Worker;
  server: string;
  profile: string;
  lastSeen: number;
}

/** Keeps a stand-in in the mirror for each worker on any server, and tells the known workers who comes and goes. */
export class StandIns {
  readonly #mirror: Pool;
  readonly #known: KnownWorkers;
  #standIns = new Map<string, StandIn>();

  constructor(mirror: Pool, known: KnownWorkers) {
    this.#mirror = mirror;
    this.#known = known;
  }

  /** Arrivals come before departures, so that a worker that changes server is never offline. */
  update(servers: Map<string, PresentWorker[]>): void {
    const { scheduler } = this.#mirror;
    const [before, now] = [this.#standIns, performance.now()];
    this.#standIns = new Map();
    /** A worker that changes server is listed twice for a moment, with one instance. */
    const processesByName = new Map<string, Set<string>>();
    for (const [server, workers] of servers) {
      for (const {
        name,
        instance,
        login,
        labels,
        handlers,
        concurrency,
        ownSlots,
        draining,
        isSilent,
        lastSeen,
      } of workers) {
        let key = `${server} ${instance} ${name}`;
        // Older workers have no instance, and may share a name.
        while (this.#standIns.has(key)) key += '\n';
        processesByName.set(name, (processesByName.get(name) ?? new Set<string>()).add(instance ?? key));
        const changes = { labels, handlers, concurrency, ownSlots, draining, isSilent };
        const [earlier, profile] = [before.get(key), JSON.stringify(changes)];
        const worker =
          earlier?.worker ?? Object.assign(new Worker({ name, login, ...changes }, NO_LINK, now), changes);
        this.#standIns.set(key, { worker, server, profile, lastSeen });
        if (earlier?.profile === profile) continue;
        if (earlier) scheduler.update(worker, changes, now);
        else scheduler.join(worker, now);
        this.#known.seen(worker);
      }
    }
    for (const [name, { size }] of processesByName) this.#known.countNamesakes(name, size);
    for (const [key, { worker, server, lastSeen }] of before) {
      if (this.#standIns.has(key)) continue;
      scheduler.leave(worker, 'closed', now);
      if (scheduler.roster.named(worker.name).length === 0)
        this.#known.left(worker.name, lastSeen, !servers.has(server));
    }
    this.#mirror.afterDecision();
  }
}
