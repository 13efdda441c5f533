import type { Redis, RedisOptions } from 'ioredis';
import { isRecord } from '../errors/unknown-values.ts';
import { importOptional } from '../files/import-optional.ts';
import { hideSecrets } from '../log/hide-secrets.ts';
import { ConnectionGroup } from './connection-group.ts';
import { explain, missingDatabase, RedisProblem } from './problems.ts';

const CONNECT_TIMEOUT_MS = 5000;
const MAX_RECONNECT_DELAY_MS = 1000;

const DEFAULTS = {
  lazyConnect: true,
  enableOfflineQueue: false,
  maxRetriesPerRequest: 0,
  connectTimeout: CONNECT_TIMEOUT_MS,
  socketTimeout: CONNECT_TIMEOUT_MS,
  disconnectTimeout: 0,
  retryStrategy: (attempt: number): number => Math.min(attempt * 100, MAX_RECONNECT_DELAY_MS),
};

const groupBySetting = new Map<string, ConnectionGroup>();
const groupByConnection = new WeakMap<Redis, ConnectionGroup>();

/**
 * Makes the commands of one tick share a system call. Unlike ioredis's auto-pipelining, it never holds a
 * command back until earlier ones are answered.
 */
function coalesceWrites(redis: Redis): void {
  const send = redis.sendCommand.bind(redis);
  redis.sendCommand = (...args): unknown => {
    const { stream } = redis;
    if (redis.status === 'ready' && stream.writableCorked === 0) {
      stream.cork();
      process.nextTick(() => stream.uncork());
    }
    return send(...args);
  };
}

/** ioredis forgets its channels if one attempt to subscribe again is refused or cut short. */
function keepSubscriptions(redis: Redis): void {
  const channels = new Set<string>();
  const send = redis.sendCommand.bind(redis);
  redis.sendCommand = (command, stream): unknown => {
    if (command.name === 'subscribe') for (const name of command.args) channels.add(String(name));
    if (command.name === 'unsubscribe') {
      for (const name of command.args.length > 0 ? command.args : channels) channels.delete(String(name));
    }
    return send(command, stream);
  };
  redis.on('ready', () => {
    // A failure is followed by another reconnect.
    if (channels.size > 0) redis.subscribe(...channels).catch(() => {});
  });
}

/** The error of a refused login holds the command that was sent, and waiting commands fail with that error. */
function hidePassword(error: unknown): void {
  if (isRecord(error) && isRecord(error.command)) hideSecrets(error.command, ['args']);
}

function prepare(redis: Redis, group: ConnectionGroup): Redis {
  coalesceWrites(redis);
  keepSubscriptions(redis);
  redis.on('error', hidePassword);
  group.add(redis);
  groupByConnection.set(redis, group);
  // BullMQ makes its blocking connections this way.
  const duplicate = redis.duplicate.bind(redis);
  redis.duplicate = ((options?: RedisOptions) => prepare(duplicate(options), group)) as Redis['duplicate'];
  return redis;
}

export function groupOf(redis: Redis): ConnectionGroup {
  const group = groupByConnection.get(redis);
  if (!group) throw new TypeError('This connection was not opened by connectRedis().');
  return group;
}

/**
 * Opens a connection that keeps reconnecting, and is ready only while its server is a primary that takes our
 * commands. By default it queues nothing, so a command fails at once while it is not ready. `variable` is the name
 * of the setting that errors mention.
 */
export async function connectRedis(
  url: string,
  variable: string,
  options: RedisOptions = {},
): Promise<Redis> {
  const ioredis = await importOptional(() => import('ioredis'), { name: 'ioredis', neededBy: variable });
  const { host, pathname } = new URL(url);
  const place = { host, variable };
  const redis = new ioredis.Redis(url, { ...DEFAULTS, ...options });
  if (Number.isNaN(redis.options.db)) throw missingDatabase(place, pathname.slice(1), 'it is not a number');

  const key = `${variable} ${url}`;
  let group = groupBySetting.get(key);
  if (!group) {
    const once = { ...DEFAULTS, enableReadyCheck: false, retryStrategy: null };
    group = new ConnectionGroup(place, () => new ioredis.Redis(url, once));
    groupBySetting.set(
      key,
      group.once('empty', () => groupBySetting.delete(key)),
    );
  }
  const errors: unknown[] = [];
  const remember = (error: unknown): void => void errors.push(error);
  prepare(redis, group).on('error', remember);
  try {
    await redis.connect();
    return redis;
  } catch (error) {
    redis.disconnect();
    throw explain(place, errors.find(each => each instanceof RedisProblem) ?? errors[0] ?? error);
  } finally {
    redis.off('error', remember);
  }
}

/** Pub/sub ignores the database, so this puts its number into the name of a channel. */
export function channelName(redis: Redis, name: string): string {
  return `${name}@${redis.options.db ?? 0}`;
}

/** Runs a Lua script in Redis. Strings in the reply arrive as Buffers. */
export type RedisScript<Reply> = (keys: string[], args: (string | number | Buffer)[]) => Promise<Reply>;

export function defineScript<Reply>(redis: Redis, name: string, lua: string): RedisScript<Reply> {
  redis.defineCommand(name, { lua });
  const run = Reflect.get(redis, `${name}Buffer`) as (...args: unknown[]) => Promise<Reply>;
  return (keys, args) => run.call(redis, keys.length, ...keys, ...args);
}
