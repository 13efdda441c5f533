import { ignore } from '@stonyx/internal';
import { defineScript, LEASE_MS, RENEW_MS, type RedisScript } from '@stonyx/internal/redis';
import { createRedisBackend, Queue, Worker } from 'bullmq';
import { SocketError } from '../errors.ts';
import { demandKey, type Demand } from '../jobs/matching.ts';
import { digest, type ClusterContext } from '../cluster/context.ts';

/** Each costs every server two commands a second. */
const MAX_QUEUES = 256;
/** Idleness is counted in ticks, because a pause of this process must not close a queue that a job is about to enter. */
const MAX_IDLE_TICKS = 5;
/** An event holds a copy of its job's result. */
const MAX_EVENTS = 100;
const STATES = ['wait', 'prioritized', 'delayed', 'active', 'completed', 'failed'] as const;
const BOOKKEEPING = ['meta', 'id', 'events', 'marker', 'pc', 'stalled', 'stalled-check'];

// BullMQ's own `obliterate` would also delete a job that another server adds at that moment.
const DELETE_IF_EMPTY = `
if redis.call('EXISTS', unpack(KEYS, 2, 7)) > 0 or redis.call('HEXISTS', KEYS[8], 'paused') == 1 then return end
redis.call('HDEL', KEYS[1], ARGV[1])
redis.call('DEL', unpack(KEYS, 8))
`;

type Counts = Record<(typeof STATES)[number], number>;

/** A handler's own name, so that it can be found in BullMQ's tools. Labels may be private, so they are hashed. */
function nameOf(demand: Demand): string {
  const plain = demand.name.replace(/[^\w.-]/g, '_').slice(0, 64);
  const isExact = plain === demand.name && Object.keys(demand.where ?? {}).length === 0;
  return isExact ? plain : `${plain}~${digest(demandKey(demand))}`;
}

/** The BullMQ queue for one demand. */
export class BullQueue {
  readonly name: string;
  readonly demand: Demand;
  readonly jobs: Queue;
  /** It runs no processor. Jobs are taken from it by hand, when one of our workers has a free slot. */
  readonly taker: Worker;
  counts: Counts = { wait: 0, prioritized: 0, delayed: 0, active: 0, completed: 0, failed: 0 };
  /** The number of ticks since it was last used, or found to have jobs. */
  idleTicks = 0;
  /** The number of its jobs that this server follows. */
  followed = 0;
  /** The ids of those that have ended and are yet to be forgotten, which saves looking for them. */
  readonly finished = new Set<string>();
  readonly #context: ClusterContext;
  #followedElsewhere = 0;
  #surveying: Promise<number> | undefined;
  #justEnded: NodeJS.Immediate | undefined;

  constructor(context: ClusterContext, demand: Demand) {
    const { redis, prefix, serverId } = context;
    this.#context = context;
    this.name = nameOf(demand);
    this.demand = demand;
    const shared = {
      connection: redis,
      prefix: `${prefix}queue`,
      skipVersionCheck: true,
      skipWaitingForReady: true,
    };
    this.jobs = new Queue(this.name, {
      ...shared,
      skipMetasUpdate: true,
      streams: { events: { maxLen: MAX_EVENTS } },
    });
    // A job's log decides whether it may run again, so BullMQ must hand a stalled job back however often.
    const locks = {
      name: serverId,
      lockDuration: LEASE_MS,
      stalledInterval: RENEW_MS,
      maxStalledCount: 2 ** 30,
    };
    // This back end has no blocking connection, which would be one more for each queue.
    this.taker = new Worker(this.name, null, { ...shared, ...locks }, (name, options) =>
      createRedisBackend(name, options),
    );
    // An outage is reported once, by the connection.
    for (const emitter of [this.jobs, this.taker] as NodeJS.EventEmitter[]) emitter.on('error', ignore);
    void this.taker.startStalledCheckTimer();
  }

  /** The number of unfinished jobs. Those of other servers are as they were last counted. */
  get length(): number {
    return this.followed + this.#followedElsewhere;
  }

  /**
   * Whether this server follows one of its jobs, or has heard of the end of one in this turn of the event loop. A
   * caller that sends one job after another thus counts as keeping it in use.
   */
  get isInUse(): boolean {
    return this.followed > 0 || this.#justEnded !== undefined;
  }

  noteEnd(): void {
    this.#justEnded ??= setImmediate(() => (this.#justEnded = undefined));
  }

  async count(): Promise<void> {
    const { followed } = this;
    this.counts = (await this.jobs.getJobCounts(...STATES)) as Counts;
    const { wait, prioritized, delayed, active, completed, failed } = this.counts;
    this.#followedElsewhere = Math.max(0, wait + prioritized + delayed + active - followed);
    if (completed + failed === 0) this.finished.clear();
    if (this.length + completed + failed > 0) this.idleTicks = 0;
  }

  /** Tells the other servers of this queue. */
  async list(): Promise<void> {
    const { redis, prefix, envelopes } = this.#context;
    await Promise.all([
      redis.hsetnx(`${prefix}queues`, this.name, envelopes.seal(this.demand, `queue ${this.name}`)),
      redis.hset(this.jobs.toKey('meta'), this.jobs.metaValues),
    ]);
  }

  /** Lists and counts the queue, and resolves with the round that it is serving. Calls that overlap share the work. */
  survey(): Promise<number> {
    const survey = async (): Promise<number> => {
      await Promise.all([this.followed > 0 || this.list(), this.count()]);
      const { active, prioritized } = this.counts;
      // A job's round is its priority.
      if (active > 0) return (await this.jobs.getJobs('active', 0, 0))[0]?.priority ?? 0;
      return prioritized > 0 ? ((await this.jobs.getPrioritized(0, 0))[0]?.priority ?? 1) - 1 : 0;
    };
    return (this.#surveying ??= survey().finally(() => (this.#surveying = undefined)));
  }
}

/** The queues that have jobs. A hash in Redis lists them, so that every server knows them all. */
export class Queues {
  readonly #context: ClusterContext;
  readonly #list: string;
  readonly #queues = new Map<string, BullQueue>();
  readonly #deleteIfEmpty: RedisScript<unknown>;

  constructor(context: ClusterContext) {
    this.#context = context;
    this.#list = `${context.prefix}queues`;
    this.#deleteIfEmpty = defineScript(context.redis, 'delete_empty_queue', DELETE_IF_EMPTY);
  }

  all(): BullQueue[] {
    return [...this.#queues.values()];
  }

  named(name: string): BullQueue | undefined {
    return this.#queues.get(name);
  }

  open({ name, where }: Demand, limit = MAX_QUEUES): BullQueue {
    let queue = this.#queues.get(nameOf({ name, where }));
    if (!queue && this.#queues.size >= limit) {
      throw new SocketError('QUEUE_FULL', {
        problem: `Jobs with ${limit} different pairs of handler and "where" are in flight, which is the limit with Redis.`,
        fix: 'Select workers by fewer, broader labels.',
      });
    }
    queue ??= new BullQueue(this.#context, { name, where });
    queue.idleTicks = 0;
    this.#queues.set(queue.name, queue);
    return queue;
  }

  /** Opens the queues that other servers have listed, and returns the names of all that are listed. */
  async discover(): Promise<string[]> {
    const { redis, envelopes, closed } = this.#context;
    const listed = await redis.hgetallBuffer(this.#list);
    for (const [name, sealed] of Object.entries(listed)) {
      try {
        if (!this.#queues.has(name) && !closed.aborted)
          this.open(envelopes.open(sealed, `queue ${name}`), Infinity);
      } catch {
        // It was sealed with a key that this server lacks, so it is left to the servers that have it.
      }
    }
    return Object.keys(listed);
  }

  /** Counts each queue's jobs, and deletes the queues that have had none for a while. */
  async refresh(): Promise<void> {
    const listed = await this.discover();
    await Promise.all(
      this.all().map(async queue => {
        await queue.count();
        if (++queue.idleTicks > MAX_IDLE_TICKS) await this.#close(queue);
        else if (queue.length > 0 && !listed.includes(queue.name)) await queue.list();
      }),
    );
  }

  async close(): Promise<void> {
    await Promise.allSettled(this.all().map(queue => this.#close(queue)));
  }

  async #close({ name, jobs, taker }: BullQueue): Promise<void> {
    this.#queues.delete(name);
    await Promise.all([jobs.close(), taker.close(true)]);
    const keys = [...STATES, ...BOOKKEEPING].map(kind => jobs.toKey(kind));
    await this.#deleteIfEmpty([this.#list, ...keys], [name]);
  }
}
