// In layout 1 a job is a hash, "job:<id>", and its place is in a sorted set, "line:<queue>". A job moves in three
// steps, each of which can be repeated: its hash is frozen so that no old server runs it, it is added to BullMQ
// with a delay that outlasts it, and only the server that gets the hash past that step lifts the delay.
import { setTimeout as delay } from 'node:timers/promises';
import { defineScript, LEASE_MS, RENEW_MS, type RedisScript } from '@stonyx/internal/redis';
import type { Demand } from '../jobs/matching.ts';
import type { JobTerms } from '../jobs/types.ts';
import { RETRY_MS, type ClusterContext } from '../cluster/context.ts';
import type { StoredOutcome } from '../cluster/envelopes.ts';
import type { BullStore } from './store.ts';

/** A hash of layout 1 expires this long after its job's timeout. */
const OLD_RETENTION_MS = 3_600_000;
/** An old server that is asked for a job that has moved gives this answer. */
const MOVED: StoredOutcome = {
  code: 'OUTCOME_UNKNOWN',
  problem: 'A server of a later release took the job over.',
};

const FREEZE = `
local job, step, line, owner, follower, holder = unpack(redis.call('HMGET', KEYS[1], 'job', 'step', 'line', 'owner', 'follower', 'holder'))
local function isAlive(server) return server and redis.call('EXISTS', ARGV[1] .. 'server:' .. server) == 1 end
if step or not follower then return 1 end
if isAlive(follower) or (job and isAlive(holder)) then return 0 end
if not job then return redis.call('HSET', KEYS[1], 'step', 'ended') end
redis.call('HSET', KEYS[1], 'step', 'frozen', 'frozen', job, 'outcome', ARGV[3], 'rank', redis.call('ZSCORE', line, ARGV[2]) or 0)
redis.call('HDEL', KEYS[1], 'job', 'line', 'claim')
redis.call('ZREM', line, ARGV[2])
if owner ~= '' then redis.call('ZREM', owner, ARGV[2]) end
return 1
`;
const ADVANCE = `
local step = redis.call('HGET', KEYS[1], 'step')
if step == ARGV[1] then redis.call('HSET', KEYS[1], 'step', ARGV[2]) end
return step == ARGV[1] and 1 or 0
`;

type OldJob = Demand & Pick<JobTerms, 'attempts' | 'attemptTimeout' | 'keep'> & { data: unknown };

/** Moves the jobs that the first release left in Redis into BullMQ, and says when its servers still run. */
export class Migration {
  readonly #context: ClusterContext;
  readonly #store: BullStore;
  readonly #old: string;
  readonly #freeze: RedisScript<number>;
  readonly #advance: RedisScript<number>;
  readonly #unreadable = new Set<string>();
  #movedAll: Promise<void> | undefined;
  #oldServersSince: number | undefined;

  constructor(context: ClusterContext, store: BullStore) {
    this.#context = context;
    this.#store = store;
    this.#old = `${context.settings.redisPrefix}:sockets:1:`;
    this.#freeze = defineScript(context.redis, 'migration_freeze', FREEZE);
    this.#advance = defineScript(context.redis, 'migration_advance', ADVANCE);
  }

  /** Moves every job, once no old server is left. */
  async run(): Promise<void> {
    const { redis, log } = this.#context;
    if (!(await redis.exists(`${this.#old}servers`))) {
      this.#oldServersSince = undefined;
      this.#movedAll ??= this.#moveAll().catch((error: unknown) => {
        this.#movedAll = undefined;
        throw error;
      });
      return this.#movedAll;
    }
    this.#movedAll = undefined;
    // One that was killed is still listed for the length of its lease.
    if (performance.now() - (this.#oldServersSince ??= performance.now()) < LEASE_MS + RENEW_MS) return;
    this.#oldServersSince = Infinity;
    log.warn(
      'A server of an older release uses this Redis, and cannot share jobs or workers with this one. Each runs its own. Stop it, and this one takes over the jobs that it leaves.',
    );
  }

  /** Moves one job, and waits while an old server has it. */
  async bringIn(id: string): Promise<void> {
    const { redis, closed } = this.#context;
    while (!closed.aborted && (await redis.exists(`${this.#old}job:${id}`))) {
      await this.run();
      if (await this.#move(id)) return;
      await delay(RETRY_MS);
    }
  }

  async #moveAll(): Promise<void> {
    const { redis, log } = this.#context;
    const match = `${this.#old.replace(/[\\*?[\]]/g, '\\$&')}*`;
    const keys = ((await redis.scanStream({ match, count: 1000 }).toArray()) as string[][]).flat();
    const named = (kind: string): string[] => keys.filter(key => key.startsWith(`${this.#old}${kind}:`));
    // The lines come first, so that their jobs keep their order.
    const lines = await Promise.all(named('line').map(line => redis.zrange(line, '0', '-1')));
    const ids = new Set([...lines.flat(), ...named('job').map(key => key.slice(`${this.#old}job:`.length))]);
    const left = new Set(keys);
    for (const id of ids) if (!(await this.#move(id))) left.delete(`${this.#old}job:${id}`);
    if (left.size === 0 || (await redis.exists(`${this.#old}servers`))) return;
    await Promise.all([...left].map(key => redis.del(key)));
    if (ids.size > 0) log.info(`Jobs that an older release left in Redis were taken over (${ids.size}).`);
  }

  /** Resolves with false if an old server has the job, or this server lacks its key. */
  async #move(id: string): Promise<boolean> {
    const { redis, envelopes, log } = this.#context;
    const key = `${this.#old}job:${id}`;
    if (!(await this.#freeze([key], [this.#old, id, envelopes.seal(MOVED, `outcome ${id}`)]))) return false;
    const [record, expiresIn] = await Promise.all([redis.hgetallBuffer(key), redis.pttl(key)]);
    const step = record.step?.toString();
    if (step === 'ended' && record.outcome) await this.#store.keepOutcome(id, record.outcome);
    if (step === 'ended') await this.#advance([key], ['ended', 'moved']);
    if (!record.frozen || step === 'moved') return true;

    let job: OldJob;
    try {
      job = envelopes.open(record.frozen, `job ${id}`);
    } catch (error) {
      if (!this.#unreadable.has(id))
        log.error(`Job ${id} of an older release could not be read, and is left as it is.`, error);
      this.#unreadable.add(id);
      return false;
    }
    const queue = this.#store.queues.open(job, Infinity);
    if (step === 'frozen') {
      const now = performance.now();
      const timeLeft = expiresIn - OLD_RETENTION_MS;
      const terms = {
        ...job,
        id,
        owner: undefined,
        where: job.where,
        timeout: Math.max(1, timeLeft),
        waitForWorker: 0,
      };
      // Layout 1 does not name the worker, so the holder is whichever lists the attempt.
      const holder = (record.holder ?? record.lostAt) && { name: '' };
      const progress = {
        starts: Number(record.tries),
        holder,
        deadline: now + timeLeft,
        attemptDeadline: Infinity,
        waitUntil: now,
      };
      const data = await this.#store.write(terms, envelopes.seal(job.data, `data ${id}`), command =>
        command(),
      );
      // A job with no priority is treated as one that stalled.
      const priority = holder ? 0 : Math.max(1, Math.floor(Number(record.rank) / 2 ** 31));
      await queue.list();
      await this.#store.add(queue, { ...progress, terms }, data, { priority, delay: expiresIn });
      if (!(await this.#advance([key], ['frozen', 'added']))) return true;
    }
    const added = await queue.jobs.getJob(id);
    if (await added?.isDelayed()) await added?.promote();
    await this.#advance([key], ['added', 'moved']);
    return true;
  }
}
