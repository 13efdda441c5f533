import { REMEMBER_MS, type KnownWorkers, type WorkerRecords } from '../jobs/known-workers.ts';
import type { Worker } from '../jobs/policy/model.ts';
import type { Pool } from '../jobs/pool.ts';
import type { WorkerIdentity } from '../jobs/types.ts';
import type { Bus } from './bus.ts';
import { digest, type ClusterContext } from './context.ts';
import type { Presence } from './presence.ts';

interface WorkerNewsParts {
  bus: Bus;
  pool: Pool;
  presence: Presence;
  known: KnownWorkers;
}

/** The known workers are one hash of sealed records. A write that fails is made again at the next save. */
function recordsIn({ redis, prefix, envelopes }: ClusterContext): WorkerRecords {
  const hash = `${prefix}known-workers`;
  const open = ([key, sealed]: [string, Buffer]): [string, Buffer][] => {
    try {
      return [[key, envelopes.open<Buffer>(sealed, `worker ${key}`)]];
    } catch {
      // It was sealed with a key that this server lacks, and the worker's next login replaces it.
      return [];
    }
  };
  return {
    entries: async () => Object.entries(await redis.hgetallBuffer(hash)).flatMap(open),
    async put(key, value) {
      const sealed = envelopes.seal(value, `worker ${key}`);
      await Promise.allSettled([redis.hset(hash, key, sealed), redis.pexpire(hash, REMEMBER_MS)]);
    },
    async delete(key) {
      await redis.hdel(hash, key).catch(() => {});
    },
  };
}

function tagOf({ name, instance }: WorkerIdentity): string | undefined {
  return instance && digest(`${instance} ${name}`);
}

/** Follows workers as they come, go and move between servers. */
export class WorkerNews {
  readonly #context: ClusterContext;
  readonly #parts: WorkerNewsParts;
  /** The other server that each name was last seen on, and what it said of that worker. */
  #elsewhere = new Map<string, { server: string; profile: string }>();

  constructor(context: ClusterContext, parts: WorkerNewsParts) {
    this.#context = context;
    this.#parts = parts;
    parts.bus.on('joined', (tag, sender) => sender.toString() === context.serverId || this.#moved(tag));
  }

  open(): Promise<void> {
    return this.#parts.known.useRecords(recordsIn(this.#context));
  }

  /** Tells the other servers, because one of them may still have this worker's old link. */
  joined(worker: WorkerIdentity): void {
    const { presence, bus } = this.#parts;
    const tag = tagOf(worker);
    if (!tag) return;
    presence
      .refresh()
      .then(() => bus.send('all', 'joined', tag, Buffer.from(this.#context.serverId)))
      // The old link then ends by its heartbeat.
      .catch(() => {});
  }

  localChange(worker: Worker): void {
    const { known, pool } = this.#parts;
    if (!worker.end) return known.seen(worker);
    const isGone = pool.scheduler.roster.named(worker.name).length === 0 && !this.#elsewhere.has(worker.name);
    if (isGone) known.left(worker.name, worker.lastSeen(performance.now(), Date.now()));
  }

  /** Call this when the other servers' workers have been read again. */
  compare(): void {
    const { known, pool, presence } = this.#parts;
    const before = this.#elsewhere;
    this.#elsewhere = new Map();
    for (const [server, { workers }] of presence.others) {
      for (const worker of workers) {
        const profile = JSON.stringify([worker.labels, worker.handlers, worker.concurrency]);
        if (!before.has(worker.name) || before.get(worker.name)?.profile !== profile) known.seen(worker);
        this.#elsewhere.set(worker.name, { server, profile });
      }
    }
    for (const [name, { server }] of before) {
      if (this.#elsewhere.has(name) || pool.scheduler.roster.named(name).length > 0) continue;
      known.left(name, Date.now(), !presence.others.has(server));
    }
  }

  /** The other server takes over the jobs that the worker brought, so they are only let go here. */
  async #moved(tag: string): Promise<void> {
    const { pool, presence } = this.#parts;
    const oldLinks = pool.workers().filter(worker => tagOf(worker) === tag);
    const attempts = pool
      .jobs()
      .filter(({ order, job }) => order.keep && job.holder && tagOf(job.holder) === tag);
    if (oldLinks.length + attempts.length === 0) return;
    for (const pooled of attempts) pooled.handOver();
    // The worker is found on its new server first, so that it never counts as offline.
    await presence.refresh();
    for (const worker of oldLinks) worker.effects.disconnect();
  }
}
