import { Lease, LEASE_MS, RENEW_MS } from '@stonyx/internal/redis';
import { REMEMBER_MS, type WorkerRecords } from '../jobs/known-workers.ts';
import type { WorkerIdentity, WorkerInfo } from '../jobs/types.ts';
import type { ClusterContext } from './context.ts';

export interface PresentWorker extends WorkerInfo, WorkerIdentity {
  isSilent: boolean;
  lastSeen: number;
}

/** The known workers are one hash of sealed records. A write that fails is made again at the next save. */
export function knownWorkersIn({ redis, prefix, envelopes }: ClusterContext): WorkerRecords {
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

/** Tells the other servers which workers this one has, and learns the same of them. */
export class Presence {
  /** The workers of each other server. In an outage they stay as they were last seen. */
  others = new Map<string, PresentWorker[]>();
  readonly #context: ClusterContext;
  readonly #lease: Lease;
  readonly #localWorkers: () => PresentWorker[];
  readonly #onRefreshed: () => void;
  #unreadable = new Set<string>();
  #renewedAt = 0;
  #awaitedUntil = 0;
  #next: Promise<void> | undefined;

  constructor(context: ClusterContext, localWorkers: () => PresentWorker[], onRefreshed: () => void) {
    this.#context = context;
    this.#lease = new Lease(context.redis, `${context.prefix}server`, context.serverId);
    this.#localWorkers = localWorkers;
    this.#onRefreshed = onRefreshed;
    context.bus.on('presence', () => this.refresh());
  }

  /** Calls made in one turn of the event loop share a round trip. */
  refresh(): Promise<void> {
    this.#next ??= new Promise(setImmediate).then(async () => {
      this.#next = undefined;
      if (this.#context.closed.aborted) return;
      await this.#exchange().finally(() => this.#context.closed.aborted || this.#onRefreshed());
    });
    return this.#next;
  }

  /** Has the other servers look now, instead of at their next tick. It never rejects. */
  async announce(): Promise<void> {
    const tell = (): void => this.#context.bus.hint('presence', '');
    await this.refresh().then(tell, () => {});
  }

  async withdraw(): Promise<void> {
    await Promise.all([this.#lease.release(), this.#context.bus.send('all', 'presence', '')]);
  }

  async #exchange(): Promise<void> {
    const { serverId, envelopes, log } = this.#context;
    const { now, alive, dead } = await this.#lease.renew(
      envelopes.seal(this.#localWorkers(), `server ${serverId}`),
    );
    this.#context.clockOffset = now - performance.now();
    if (now - this.#renewedAt > LEASE_MS - RENEW_MS) this.#awaitedUntil = now + 2 * RENEW_MS;
    this.#renewedAt = now;
    const reported = this.#unreadable;
    // After an outage every lease has lapsed, so a server is given a moment to come back before its workers go.
    const isAwaited = (server: string): boolean =>
      !alive.has(server) && !dead.includes(server) && now < this.#awaitedUntil;
    this.others = new Map([...this.others].filter(([server]) => isAwaited(server)));
    this.#unreadable = new Set();
    for (const [server, sealed] of alive) {
      try {
        this.others.set(server, envelopes.open(sealed, `server ${server}`));
      } catch (error) {
        this.#unreadable.add(server);
        if (!reported.has(server)) log.error('Another server on this Redis is ignored.', error);
      }
    }
    await Promise.all(dead.map(server => this.#lease.forget(server)));
  }
}
