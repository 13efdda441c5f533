// Each job has one hash in Redis, and every change to it is one of these scripts.
//
//   job, outcome   encrypted; the outcome replaces the job, and the first one written stands
//   line, owner    the sorted sets that count it against its queue's and its owner's limit
//   follower       the server that waits for the outcome
//   holder, claim  the server that runs it, and the token without which that server's writes are refused
//   tries, max     attempts that may have started, and attempts allowed
//   keep, lostAt   whether it outlives its follower, and when its holder or worker was found missing
//
// The hash expires RETENTION_MS after the job's timeout, so the time left needs no shared clock.
import { RETENTION_MS } from './context.ts';

/** BullMQ's highest priority number. */
const MAX_ROUND = 2 ** 21 - 1;
/** A larger outcome is fetched, since Redis drops subscribers whose buffer fills. */
const MAX_PUBLISHED_BYTES = 64 * 1024;

const PRELUDE = `
local prefix, self, id = ARGV[1], ARGV[2], ARGV[3]
local record = prefix .. 'job:' .. id
local function now()
  local time = redis.call('TIME')
  return time[1] * 1000 + math.floor(time[2] / 1000)
end
local function timeLeft(key) return redis.call('PTTL', key) - ${RETENTION_MS} end
local function isAlive(server) return server and redis.call('EXISTS', prefix .. 'server:' .. server) == 1 end
local function tell(server, message) redis.call('PUBLISH', prefix .. 'to:' .. server, message) end
`;

export const ADMIT = `${PRELUDE}
local job, line, owner, keep, max = ARGV[4], ARGV[5], ARGV[6], ARGV[7], ARGV[8]
local timeout, slots, maxQueued, maxOwned = tonumber(ARGV[9]), tonumber(ARGV[10]), tonumber(ARGV[11]), tonumber(ARGV[12])
local time = now()
local function add(set, score)
  redis.call('ZADD', set, score, id)
  if redis.call('PTTL', set) < timeout then redis.call('PEXPIRE', set, timeout) end
end

local owned = 0
if owner ~= '' then
  redis.call('ZREMRANGEBYSCORE', owner, 0, time)
  owned = redis.call('ZCARD', owner)
  if owned >= maxOwned then return { 'owner', 0, 0 } end
end

local length, round = redis.call('ZCARD', line), 0
if length >= slots then
  -- A job whose follower died before queueing it is never settled, and would hold a place.
  local head = redis.call('ZRANGE', line, 0, 0)[1]
  if timeLeft(prefix .. 'job:' .. head) <= 0 then length = length - redis.call('ZREM', line, head) end
end
if length >= slots then
  if length >= slots + maxQueued then return { 'full', 0, 0 } end
  local served = redis.call('ZRANGE', line, slots - 1, slots - 1, 'WITHSCORES')[2]
  round = math.min(math.floor(served / 2 ^ 31) + 1 + owned, ${MAX_ROUND})
end

add(line, round * 2 ^ 31 + time % 2 ^ 31)
if owner ~= '' then add(owner, time + timeout) end
redis.call('HSET', record, 'job', job, 'line', line, 'owner', owner, 'follower', self, 'keep', keep, 'max', max, 'tries', 0, 'claim', '')
redis.call('PEXPIRE', record, timeout + ${RETENTION_MS})
return { 'admitted', round, round > 0 and redis.call('ZRANK', line, id) or 0 }
`;

export const CLAIM = `${PRELUDE}
local token, serverGrace, workerGrace = ARGV[4], tonumber(ARGV[5]), tonumber(ARGV[6])
local job, holder, claim, tries, max, keep, lostAt = unpack(redis.call('HMGET', record, 'job', 'holder', 'claim', 'tries', 'max', 'keep', 'lostAt'))
if not job then return { 'over' } end
if claim == token then return { 'run', job, tonumber(tries), timeLeft(record) } end

if isAlive(holder) then
  redis.call('HDEL', record, 'lostAt')
  return { 'later' }
end
if holder and not lostAt then
  lostAt = now()
  redis.call('HSET', record, 'lostAt', lostAt)
end
if lostAt and now() - lostAt < (keep == '1' and math.max(serverGrace, workerGrace) or serverGrace) then return { 'later' } end
if tonumber(tries) >= tonumber(max) then return { 'lost', job, 0, 0, claim } end

if lostAt then redis.call('HDEL', record, 'lostAt') end
redis.call('HSET', record, 'holder', self, 'claim', token, 'tries', tries + 1)
return { 'run', job, tries + 1, timeLeft(record) }
`;

export const TAKE_OVER = `${PRELUDE}
local token, attempt = ARGV[4], ARGV[5]
local job, tries, keep = unpack(redis.call('HMGET', record, 'job', 'tries', 'keep'))
if not job or keep ~= '1' or tries ~= attempt then return { 'over' } end
redis.call('HDEL', record, 'lostAt')
redis.call('HSET', record, 'holder', self, 'claim', token)
return { 'run', job, tonumber(tries), timeLeft(record) }
`;

export const RELEASE = `${PRELUDE}
local token, reason = ARGV[4], ARGV[5]
if redis.call('HGET', record, 'claim') ~= token then return end
redis.call('HDEL', record, 'holder', 'lostAt')
redis.call('HSET', record, 'claim', 'after ' .. token)
if reason == 'unstarted' then redis.call('HINCRBY', record, 'tries', -1) end
if reason == 'held' then redis.call('HSET', record, 'lostAt', now()) end
`;

export const SETTLE = `${PRELUDE}
local outcome, expectedClaim = ARGV[4], ARGV[5]
local line, owner, follower, holder, claim, keep = unpack(redis.call('HMGET', record, 'line', 'owner', 'follower', 'holder', 'claim', 'keep'))
if not follower then return 'missing' end
if not line or (expectedClaim ~= '*' and expectedClaim ~= claim) then return 'refused' end

redis.call('ZREM', line, id)
if owner ~= '' then redis.call('ZREM', owner, id) end
if follower == self and keep ~= '1' then
  redis.call('DEL', record)
else
  redis.call('HDEL', record, 'job', 'line', 'claim')
  redis.call('HSET', record, 'outcome', outcome)
end
if follower ~= self then tell(follower, 'ended ' .. id .. '\\n' .. (#outcome <= ${MAX_PUBLISHED_BYTES} and outcome or '')) end
if holder and (holder ~= self or expectedClaim == '*') then tell(holder, 'abort ' .. id .. '\\n') end
return 'settled'
`;

export const NOTIFY = `${PRELUDE}
local claim, follower = unpack(redis.call('HMGET', record, 'claim', 'follower'))
if claim == ARGV[4] then tell(follower, 'update ' .. id .. '\\n' .. ARGV[5]) end
`;

export const ADOPT = `${PRELUDE}
if redis.call('EXISTS', record) == 0 then return {} end
redis.call('HSET', record, 'follower', self)
return { timeLeft(record), unpack(redis.call('HMGET', record, 'job', 'outcome')) }
`;

export const INSPECT = `${PRELUDE}
local line, follower, holder, claim, tries = unpack(redis.call('HMGET', record, 'line', 'follower', 'holder', 'claim', 'tries'))
if not follower then return { 'missing', '', 0, 0 } end
if not line then return { 'ended', '', 0, 0 } end
return { isAlive(holder) and 'held' or 'open', claim, tonumber(tries), redis.call('ZRANK', line, id) or 0 }
`;
