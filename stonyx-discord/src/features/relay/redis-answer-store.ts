import { randomUUID } from 'node:crypto';
import { CodedError, messageOf, withDeadline, type Logger } from '@stonyx/internal';
import { Lease, LEASE_MS, Sealer, type RedisScript } from '@stonyx/internal/redis';
import type { Redis } from 'ioredis';
import type { AnswerStore, PendingAnswer, QuestionRef, SharedChoices } from './answer-store.ts';
import type { Jobs } from './find-jobs.ts';
import { parseAnswer, serialiseAnswer } from './stored-answer.ts';

const RETENTION_MS = 3_600_000;
/** A user is waiting, and Discord's three seconds may be running. */
const LONGEST_WRITE_MS = 1000;

/** In layout 1, bots that are still alive look every second and wait two. They get the first turn. */
const AFTER_OLD_BOT_LEFT_MS = 2000;
const AFTER_OLD_LEASE_LAPSED_MS = 5000;

// owed:<job> is an encrypted entry, and owes:<process> the set of a process's jobs. chose:<job>:<question> is
// the index of a question's answer.
const PRELUDE = `
local prefix = ARGV[1]
local owes = prefix .. 'owes:' .. self
local function own(id, ms)
  redis.call('SADD', owes, id)
  keepFor(owes, ms)
  hold(ms)
end
`;

const WRITE = `
redis.call('SET', prefix .. 'owed:' .. ARGV[2], ARGV[3], 'PX', ARGV[4])
own(ARGV[2], tonumber(ARGV[4]))
`;

// A full Redis runs a script whose first write is a deletion, so answers can be finished there. The lease is
// renewed because the caller is about to post.
const UPDATE = `
if redis.call('SISMEMBER', owes, ARGV[2]) == 0 then return 0 end
local key = prefix .. 'owed:' .. ARGV[2]
local left = redis.call('PTTL', key)
redis.call('DEL', key)
if left > 0 then redis.call('SET', key, ARGV[3], 'PX', left) end
hold(0)
return 1
`;

const REMOVE = `
if redis.call('SREM', owes, ARGV[2]) == 1 then redis.call('DEL', prefix .. 'owed:' .. ARGV[2]) end
`;

// Layout 1 has the same owed: and owes: keys. Its "bots" maps each process that owes something to 1 once it has
// left, and its leases are bot:<process>. On request the script returns all of this process's entries, so that
// none is lost with an earlier reply.
const ADOPT = `
local old, isReturning = ARGV[2], ARGV[3] == '1'
local function adopt(from, bot)
  for _, id in ipairs(redis.call('SMEMBERS', from .. 'owes:' .. bot)) do
    local key = from .. 'owed:' .. id
    local left = redis.call('PTTL', key)
    if left > 0 then
      if from == old then
        redis.call('SET', prefix .. 'owed:' .. id, redis.call('GET', key), 'PX', left)
        redis.call('DEL', key)
      end
      own(id, left)
      isReturning = true
    end
  end
  redis.call('DEL', from .. 'owes:' .. bot)
end

for at = 4, #ARGV do
  if isDead(ARGV[at]) then
    adopt(prefix, ARGV[at])
    forget(ARGV[at])
  end
end

local oldBots = redis.call('HGETALL', old .. 'bots')
for at = 1, #oldBots, 2 do
  local bot, hasLeft = oldBots[at], oldBots[at + 1] == '1'
  local missing = prefix .. 'missing:' .. bot
  if redis.call('EXISTS', old .. 'bot:' .. bot) == 1 then
    redis.call('DEL', missing)
  else
    local graceMs = hasLeft and ${AFTER_OLD_BOT_LEFT_MS} or ${AFTER_OLD_LEASE_LAPSED_MS}
    local mark, hasDied = aged(redis.call('GET', missing) or '', clock(), graceMs)
    redis.call('SET', missing, mark, 'PX', ${LEASE_MS})
    if hasDied then
      adopt(old, bot)
      redis.call('HDEL', old .. 'bots', bot)
      redis.call('DEL', missing)
    end
  end
end

local entries = {}
for _, id in ipairs(isReturning and redis.call('SMEMBERS', owes) or {}) do
  local entry = redis.call('GET', prefix .. 'owed:' .. id)
  if entry then entries[#entries + 1] = { id, entry } else redis.call('SREM', owes, id) end
end
return entries
`;

type Script<Reply> = (...args: Parameters<RedisScript<Reply>>[1]) => Promise<Reply>;

/** The start of the keys in each layout. */
export interface Layouts {
  layout1: string;
  layout2: string;
}

/**
 * Keeps pending answers in layout 2. Bots of the first release never see it, because they would answer from a part
 * of the entry. What they leave in layout 1 when they die is moved here.
 */
export class RedisAnswerStore implements AnswerStore {
  readonly isShared = true;
  readonly isInUse = true;
  readonly choices: SharedChoices;
  readonly #sealer: Sealer;
  readonly #log: Logger;
  readonly #write: Script<unknown>;
  readonly #update: Script<number>;
  readonly #remove: Script<unknown>;
  readonly #adopt: Script<[jobId: Buffer, sealed: Buffer][]>;
  readonly #lease: Lease;
  readonly #oldPrefix: string;
  #mayHaveMissedReply = false;

  private constructor(redis: Redis, { layout1, layout2 }: Layouts, sealer: Sealer, log: Logger) {
    this.#lease = new Lease(redis, `${layout2}bot`, randomUUID());
    const define = <Reply>(name: string, lua: string): Script<Reply> => {
      const run = this.#lease.defineScript<Reply>(`answers_${name}`, PRELUDE + lua);
      return (...args) => run(layout2, ...args);
    };
    this.#oldPrefix = layout1;
    this.#sealer = sealer;
    this.#log = log;
    this.#write = define('write', WRITE);
    this.#update = define('update', UPDATE);
    this.#remove = define('remove', REMOVE);
    this.#adopt = define('adopt', ADOPT);
    const keyOf = ({ jobId, key }: QuestionRef): string => `${layout2}chose:${jobId}:${key}`;
    this.choices = {
      find: async jobId => {
        const sealed = await redis.getBuffer(`${layout2}owed:${jobId}`);
        return sealed ? parseAnswer(sealer.open(sealed, jobId).toString()) : undefined;
      },
      put: async (question, index) =>
        (await redis.set(keyOf(question), index, 'PX', RETENTION_MS, 'NX')) !== null,
      get: async question => {
        const index = await redis.get(keyOf(question));
        return index === null ? undefined : Number(index);
      },
    };
  }

  static async open(redis: Redis, layouts: Layouts, secret: string, log: Logger): Promise<RedisAnswerStore> {
    return new RedisAnswerStore(redis, layouts, await Sealer.fromSecrets([secret], 'discord'), log);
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
    const { dead } = await this.#lease.renew();
    if (!jobs) return [];
    const wantsAll = this.#mayHaveMissedReply;
    this.#mayHaveMissedReply = true;
    const rows = await this.#adopt(this.#oldPrefix, Number(wantsAll), ...dead);
    this.#mayHaveMissedReply = false;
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
    await this.#lease.release();
  }

  #seal(answer: PendingAnswer): Buffer {
    return this.#sealer.seal(Buffer.from(serialiseAnswer(answer)), answer.job.jobId);
  }
}
