import type { Redis } from 'ioredis';
import { defineScript, type RedisScript } from './connection.ts';

/** A lease lapses when its holder has been silent this long. */
export const LEASE_MS = 5000;
export const RENEW_MS = 1000;
/** After an outage every lease has lapsed, so holders that are alive get this long to renew theirs. */
const GRACE_MS = 2000;
/** How long the dead stay listed once nobody renews, unless a script asks for longer. */
const LISTED_MS = 3_600_000;

// <name>:<id> is a lease, and holds its state. <name> is a hash of all holders. Each has "0", or, once its
// lease is missing, "<for how many ms>:<when that was last seen>".
const PRELUDE = `
local holders, self = KEYS[1], KEYS[2]:sub(#KEYS[1] + 2)
local function keepFor(key, ms) if redis.call('PTTL', key) < ms then redis.call('PEXPIRE', key, ms) end end
local function list(mark, ms)
  redis.call('HSET', holders, self, mark)
  keepFor(holders, math.max(ms, ${LISTED_MS}))
end
local function hold(listedMs, state)
  redis.call('SET', KEYS[2], state or redis.call('GET', KEYS[2]) or '', 'PX', ${LEASE_MS})
  list(0, listedMs)
end
local function isDead(id)
  local missingMs = (redis.call('HGET', holders, id) or ''):match('^(%d+):')
  return tonumber(missingMs or 0) >= ${GRACE_MS}
end
local function forget(id) if isDead(id) then redis.call('HDEL', holders, id) end end
local function clock()
  local time = redis.call('TIME')
  return time[1] * 1000 + math.floor(time[2] / 1000)
end
-- A longer gap between two looks may have been an outage, in which nobody could renew.
local function aged(mark, now, graceMs)
  local missingMs, seenAt = mark:match('^(%d+):(%d+)$')
  local total = missingMs and missingMs + math.max(0, math.min(now - seenAt, ${RENEW_MS})) or 0
  return string.format('%d:%d', math.min(total, graceMs), now), total >= graceMs
end
`;

const RENEW = `
hold(0, ARGV[1])
local now, alive, dead, marks = clock(), {}, {}, redis.call('HGETALL', holders)
for at = 1, #marks, 2 do
  local id, mark = marks[at], marks[at + 1]
  if id ~= self then
    local state = redis.call('GET', holders .. ':' .. id)
    if state then
      alive[#alive + 1] = { id, state }
    else
      local nextMark, hasDied = aged(mark, now, ${GRACE_MS})
      redis.call('HSET', holders, id, nextMark)
      if hasDied then dead[#dead + 1] = id end
    end
  end
end
return { now, alive, dead }
`;

const RELEASE = `
redis.call('DEL', KEYS[2])
list('${GRACE_MS}:0', 0)
`;

type Script<Reply> = (...args: Parameters<RedisScript<Reply>>[1]) => Promise<Reply>;

/** Shows the other processes on a Redis that this one is alive, and tells it which of them have died. */
export class Lease {
  readonly #redis: Redis;
  readonly #keys: string[];
  readonly #renew: Script<[now: number, alive: [id: Buffer, state: Buffer][], dead: Buffer[]]>;
  readonly #forget: Script<unknown>;
  readonly #release: Script<unknown>;

  /** Processes see each other if they have the same `name`, which starts their keys. */
  constructor(redis: Redis, name: string, id: string) {
    this.#redis = redis;
    this.#keys = [name, `${name}:${id}`];
    this.#renew = this.defineScript('lease_renew', RENEW);
    this.#forget = this.defineScript('lease_forget', 'forget(ARGV[1])');
    this.#release = this.defineScript('lease_release', RELEASE);
  }

  /**
   * Is to be called every `RENEW_MS`. Resolves with Redis's time, the other live holders with their states, and
   * the dead. A holder whose lease has only just lapsed is in neither list.
   */
  async renew(
    state: Buffer = Buffer.alloc(0),
  ): Promise<{ now: number; alive: Map<string, Buffer>; dead: string[] }> {
    const [now, alive, dead] = await this.#renew(state);
    return { now, alive: new Map(alive.map(([id, held]) => [String(id), held])), dead: dead.map(String) };
  }

  /** Stops listing a dead holder. It does nothing to one that has come back. */
  async forget(id: string): Promise<void> {
    await this.#forget(id);
  }

  /** Has the others count this process as dead at once. */
  async release(): Promise<void> {
    await this.#release();
  }

  /**
   * Defines a script that acts on leases and on its own keys in one step. It has the holder's id as `self`, and
   * can call the functions of the prelude. `hold(ms)` renews the lease, and keeps the holder listed for at least
   * that long.
   */
  defineScript<Reply>(name: string, lua: string): (...args: (string | number | Buffer)[]) => Promise<Reply> {
    const run = defineScript<Reply>(this.#redis, name, PRELUDE + lua);
    return (...args) => run(this.#keys, args);
  }
}
