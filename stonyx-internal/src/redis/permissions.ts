// Finds out what an ACL allows by trying it, since the commands that would tell are for administrators.
import { randomUUID } from 'node:crypto';
import type { Redis } from 'ioredis';
import { messageOf } from '../errors/unknown-values.ts';
import { RedisProblem, refusalOf, type Place } from './problems.ts';

/** What a package does in Redis. */
export interface RedisNeeds {
  /** The start of its keys, such as `stonyx:sockets:2:`, or of each group of them. */
  prefix: string | readonly string[];
  /** Whether it runs BullMQ. It does by default. */
  hasQueues?: boolean;
  /** A channel that it uses, or false for none. By default its channels start like its keys. */
  channel?: string | false;
}

/** The key that is tried expires by itself if the check is cut short. */
const TRIAL_KEY_MS = 60_000;

// KEY holds a string that is no number, so each of these changes nothing, or fails after the ACL has allowed it.
const FOR_ALL = [
  'EVAL return 0',
  'EVALSHA x 0',
  'TIME',
  'GET KEY',
  'EXISTS KEY',
  'PTTL KEY',
  'PEXPIRE KEY x',
  'HGET KEY x',
  'HGETALL KEY',
  'HSET KEY x x',
  'HDEL KEY x',
  'SADD KEY x',
  'SREM KEY x',
  'SMEMBERS KEY',
];
const FOR_BOT = ['SISMEMBER KEY x'];
const FOR_QUEUES = [
  'INFO server',
  'TYPE KEY',
  'INCR KEY',
  'HEXISTS KEY x',
  'HINCRBY KEY x 1',
  'HMGET KEY x',
  'HMSET KEY x x',
  'LLEN KEY',
  'LPUSH KEY x',
  'RPUSH KEY x',
  'LRANGE KEY 0 0',
  'LREM KEY 0 x',
  'RPOPLPUSH KEY KEY',
  'ZADD KEY 0 x',
  'ZCARD KEY',
  'ZRANGE KEY 0 0',
  'ZRANGEBYSCORE KEY 0 0',
  'ZREM KEY x',
  'ZSCORE KEY x',
  'ZPOPMIN KEY',
  'ZREMRANGEBYSCORE KEY 0 0',
  'HSETNX KEY x x',
  'SCAN x',
  'XADD KEY * x x',
  'XTRIM KEY MAXLEN 0',
];

/** Rejects with the rules that the ACL lacks, or with whatever else keeps Redis from taking a write. */
export async function checkPermissions(plain: Redis, place: Place, needs: RedisNeeds): Promise<void> {
  const starts = [needs.prefix].flat().map(prefix => (prefix.endsWith(':') ? prefix : `${prefix}:`));
  const trialName = `check:${randomUUID()}`;
  const { hasQueues = true, channel = `${starts[0]}${trialName}` } = needs;
  const rules = new Set<string>();

  /** `rule` is what allows the command's key or channel. */
  const attempt = async (name: string, args: string[], rule: string): Promise<boolean> => {
    try {
      await plain.call(name.toLowerCase(), ...args);
      return true;
    } catch (error) {
      const message = messageOf(error);
      const refusal = refusalOf(error);
      if (refusal === 'denied' || message.startsWith('ERR unknown command')) {
        rules.add(/to access/.test(message) ? rule : `+${name.toLowerCase()}`);
      } else if (refusal || plain.status !== 'ready') throw error;
      return false;
    }
  };

  for (const start of starts) {
    const key = start + trialName;
    const rule = `~${start}*`;
    if (!(await attempt('SET', [key, 'x', 'PX', String(TRIAL_KEY_MS)], rule))) continue;
    const lines = [...FOR_ALL, ...(hasQueues ? FOR_QUEUES : FOR_BOT), 'DEL KEY'];
    await Promise.all(
      lines.map(line => {
        const [name = '', ...args] = line.split(' ');
        return attempt(
          name,
          args.map(arg => (arg === 'KEY' ? key : arg)),
          rule,
        );
      }),
    );
  }
  if (channel !== false) {
    const rule = needs.channel ? `&${channel}` : `&${starts[0]}*`;
    await attempt('PUBLISH', [channel, ''], rule);
    await attempt('SUBSCRIBE', [channel], rule);
  }
  if (rules.size === 0) return;

  const kinds = { '~': 'keys', '&': 'channels', '+': 'commands' };
  const denied = Object.entries(kinds).filter(([sign]) => [...rules].some(rule => rule.startsWith(sign)));
  throw new RedisProblem(
    place,
    `denies ${denied.map(([, kind]) => kind).join(' and ')} that are needed`,
    `Add "${[...rules].join(' ')}" to the ACL of the user in ${place.variable}.`,
    'denied',
  );
}
