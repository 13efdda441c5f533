import { defineScript, type RedisScript } from '@stonyx/internal/redis';
import type { Demand } from '../jobs/matching.ts';
import type { WorkerInfo } from '../jobs/types.ts';
import type { Bus } from './bus.ts';
import { LEASE_MS, type ClusterContext } from './context.ts';

export interface ServerState {
  workers: WorkerInfo[];
  /** The kinds of job that it dispatches. Servers with a matching worker then consume those queues. */
  demands: Demand[];
}

const EXCHANGE = `
local prefix, self, state, lease = ARGV[1], ARGV[2], ARGV[3], ARGV[4]
redis.call('SET', prefix .. 'server:' .. self, state, 'PX', lease)
redis.call('SADD', prefix .. 'servers', self)
redis.call('PEXPIRE', prefix .. 'servers', lease)
local others = {}
for _, server in ipairs(redis.call('SMEMBERS', prefix .. 'servers')) do
  local other = server ~= self and redis.call('GET', prefix .. 'server:' .. server)
  if other then others[#others + 1] = { server, other }
  elseif server ~= self then redis.call('SREM', prefix .. 'servers', server) end
end
return others
`;

/** Tells the other servers what this one has and wants, and learns the same of them. */
export class Presence {
  others = new Map<string, ServerState>();
  readonly #context: ClusterContext;
  readonly #bus: Bus;
  readonly #localState: () => ServerState;
  readonly #onRefreshed: () => void;
  readonly #exchange: RedisScript<[server: Buffer, state: Buffer][]>;
  #unreadable = new Set<string>();
  #next: Promise<void> | undefined;
  #hasNews = false;

  constructor(context: ClusterContext, bus: Bus, localState: () => ServerState, onRefreshed: () => void) {
    this.#context = context;
    this.#bus = bus;
    this.#localState = localState;
    this.#onRefreshed = onRefreshed;
    this.#exchange = defineScript(context.redis, 'presence_exchange', EXCHANGE);
    bus.on('presence', sender => sender === context.serverId || this.refreshSoon());
  }

  /** Calls made in one turn of the event loop share a round trip. */
  refresh(): Promise<void> {
    this.#next ??= new Promise(setImmediate).then(() => {
      this.#next = undefined;
      return this.#exchangeStates();
    });
    return this.#next;
  }

  refreshSoon(): void {
    // The next tick makes up for a failure.
    this.refresh().catch(() => {});
  }

  /** Has the other servers look now, instead of at their next tick. */
  announceChange(): void {
    this.#hasNews = true;
    this.refreshSoon();
  }

  async withdraw(): Promise<void> {
    const { redis, prefix, serverId } = this.#context;
    await Promise.all([
      redis.del(`${prefix}server:${serverId}`),
      redis.srem(`${prefix}servers`, serverId),
      this.#bus.send('all', 'presence', serverId),
    ]);
  }

  async #exchangeStates(): Promise<void> {
    const { prefix, serverId, envelopes, closed } = this.#context;
    if (closed.aborted) return;
    const state = envelopes.seal(this.#localState(), `server ${serverId}`);
    const exchanged = this.#exchange([], [prefix, serverId, state, LEASE_MS]);
    const [rows] = await Promise.all([
      exchanged,
      this.#hasNews && this.#bus.send('all', 'presence', serverId),
    ]);
    this.#hasNews = this.#hasNews && this.#next !== undefined;
    this.#read(rows);
    if (!closed.aborted) this.#onRefreshed();
  }

  #read(rows: [server: Buffer, state: Buffer][]): void {
    const reported = this.#unreadable;
    this.others = new Map();
    this.#unreadable = new Set();
    for (const [id, sealed] of rows) {
      const server = id.toString();
      try {
        this.others.set(server, this.#context.envelopes.open(sealed, `server ${server}`));
      } catch (error) {
        this.#unreadable.add(server);
        if (!reported.has(server)) this.#context.log.error('Another server on this Redis is ignored.', error);
      }
    }
  }
}
