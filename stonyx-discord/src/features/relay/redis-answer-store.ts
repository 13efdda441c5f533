import { randomUUID } from 'node:crypto';
import { CodedError, messageOf, withDeadline, type Logger } from '@stonyx/internal';
import { defineScript, Sealer, type RedisScript } from '@stonyx/internal/redis';
import type { Redis } from 'ioredis';
import type { AnswerStore, PendingAnswer } from './answer-store.ts';
import type { Jobs } from './find-jobs.ts';
import { parseAnswer, serialiseAnswer } from './stored-answer.ts';

/** A process that has been silent this long counts as dead. */
const LEASE_MS = 5000;
/** After an outage every lease has lapsed, so processes that are alive get this long to renew theirs. */
const GRACE_MS = 2000;
const RETENTION_MS = 3_600_000;
/** A user is waiting, and Discord's three seconds may be running. */
const LONGEST_WRITE_MS = 1000;

// owed:<job> is an encrypted entry, and owes:<process> the set of a process's jobs. "bots" maps each
// process that owes something to 0, or to the time when its lease, bot:<process>, was found missing.
const PRELUDE = `
local prefix, self = ARGV[1], ARGV[2]
local bots, owes = prefix .. 'bots', prefix .. 'owes:' .. self
local function keepFor(key, ms) if redis.call('PTTL', key) < ms then redis.call('PEXPIRE', key, ms) end end
local function own(id, ms)
  redis.call('SADD', owes, id)
  redis.call('HSET', bots, self, 0)
  keepFor(owes, ms)
  keepFor(bots, ms)
end
redis.call('SET', prefix .. 'bot:' .. self, 1, 'PX', ${LEASE_MS})
`;

const WRITE = `${PRELUDE}
redis.call('SET', prefix .. 'owed:' .. ARGV[3], ARGV[4], 'PX', ARGV[5])
own(ARGV[3], tonumber(ARGV[5]))
`;

const UPDATE = `${PRELUDE}
if redis.call('SISMEMBER', owes, ARGV[3]) == 0 then return 0 end
redis.call('SET', prefix .. 'owed:' .. ARGV[3], ARGV[4], 'XX', 'KEEPTTL')
return 1
`;

const REMOVE = `${PRELUDE}
if redis.call('SREM', owes, ARGV[3]) == 0 then return end
redis.call('DEL', prefix .. 'owed:' .. ARGV[3])
if redis.call('EXISTS', owes) == 0 then redis.call('HDEL', bots, self) end
`;

// On request it returns all of this process's entries, so that none is lost with an earlier reply.
const RENEW = `${PRELUDE}
if ARGV[3] == '0' then return {} end
local time = redis.call('TIME')
local now, adopted = time[1] * 1000 + math.floor(time[2] / 1000), ARGV[4] == '1'
for _, bot in ipairs(redis.call('HKEYS', bots)) do
  local lostAt = tonumber(redis.call('HGET', bots, bot))
  if redis.call('EXISTS', prefix .. 'bot:' .. bot) == 1 then
    if lostAt ~= 0 then redis.call('HSET', bots, bot, 0) end
  elseif lostAt == 0 then
    redis.call('HSET', bots, bot, now)
  elseif now - lostAt >= ${GRACE_MS} then
    for _, id in ipairs(redis.call('SMEMBERS', prefix .. 'owes:' .. bot)) do
      local left = redis.call('PTTL', prefix .. 'owed:' .. id)
      if left > 0 then own(id, left) end
    end
    redis.call('DEL', prefix .. 'owes:' .. bot)
    redis.call('HDEL', bots, bot)
    adopted = true
  end
end
local entries = {}
for _, id in ipairs(adopted and redis.call('SMEMBERS', owes) or {}) do
  local entry = redis.call('GET', prefix .. 'owed:' .. id)
  if entry then entries[#entries + 1] = { id, entry } else redis.call('SREM', owes, id) end
end
return entries
`;

const LEAVE = `${PRELUDE}
redis.call('DEL', prefix .. 'bot:' .. self)
if redis.call('HEXISTS', bots, self) == 1 then redis.call('HSET', bots, self, 1) end
`;

type Script<Reply> = (...args: Parameters<RedisScript<Reply>>[1]) => Promise<Reply>;

export class RedisAnswerStore implements AnswerStore {
  readonly isShared = true;
  readonly isInUse = true;
  readonly #sealer: Sealer;
  readonly #log: Logger;
  readonly #write: Script<unknown>;
  readonly #update: Script<number>;
  readonly #remove: Script<unknown>;
  readonly #renew: Script<[jobId: Buffer, sealed: Buffer][]>;
  readonly #leave: Script<unknown>;
  #mayHaveMissedReply = false;

  private constructor(redis: Redis, prefix: string, sealer: Sealer, log: Logger) {
    const self = randomUUID();
    const define = <Reply>(name: string, lua: string): Script<Reply> => {
      const run = defineScript<Reply>(redis, `ledger_${name}`, lua);
      return (...args) => run([], [prefix, self, ...args]);
    };
    this.#sealer = sealer;
    this.#log = log;
    this.#write = define('write', WRITE);
    this.#update = define('update', UPDATE);
    this.#remove = define('remove', REMOVE);
    this.#renew = define('renew', RENEW);
    this.#leave = define('leave', LEAVE);
  }

  static async open(redis: Redis, prefix: string, secret: string, log: Logger): Promise<RedisAnswerStore> {
    return new RedisAnswerStore(redis, prefix, await Sealer.fromSecrets([secret], 'discord'), log);
  }

  async write(answer: PendingAnswer, lifetimeMs: number): Promise<void> {
    const keptMs = Math.ceil(lifetimeMs) + RETENTION_MS;
    const tooSlow = (): Promise<never> => Promise.reject(new Error('it is too slow'));
    try {
      await withDeadline(
        this.#write(answer.job.jobId, this.#seal(answer), keptMs),
        LONGEST_WRITE_MS,
        tooSlow,
      );
    } catch (error) {
      throw new CodedError('NOT_SENT', {
        problem: `Redis did not record the command (${messageOf(error)}).`,
      });
    }
  }

  async update(answer: PendingAnswer): Promise<boolean> {
    return (await this.#update(answer.job.jobId, this.#seal(answer))) === 1;
  }

  async remove(jobId: string): Promise<void> {
    await this.#remove(jobId);
  }

  async renew(jobs: Jobs | undefined): Promise<PendingAnswer[]> {
    const adopt = jobs !== undefined;
    const wantsAll = this.#mayHaveMissedReply;
    this.#mayHaveMissedReply ||= adopt;
    const rows = await this.#renew(Number(adopt), Number(wantsAll));
    if (adopt) this.#mayHaveMissedReply = false;
    return rows.flatMap(([id, sealed]) => {
      const jobId = id.toString();
      try {
        return parseAnswer(this.#sealer.open(sealed, jobId).toString());
      } catch (error) {
        this.#log.error(`The answer to job ${jobId} cannot be delivered.`, error, { jobId });
        return [];
      }
    });
  }

  async leave(): Promise<void> {
    await this.#leave();
  }

  #seal(answer: PendingAnswer): Buffer {
    return this.#sealer.seal(Buffer.from(serialiseAnswer(answer)), answer.job.jobId);
  }
}
