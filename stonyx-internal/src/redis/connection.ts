import type { Redis, RedisOptions } from 'ioredis';
import { StonyxError } from '../errors/coded-error.ts';
import { isRecord, messageOf } from '../errors/unknown-values.ts';
import { importOptional } from '../files/import-optional.ts';
import { hideSecrets } from '../log/hide-secrets.ts';
import type { Logger } from '../log/module-logger.ts';

const CONNECT_TIMEOUT_MS = 5000;
const MAX_RECONNECT_DELAY_MS = 1000;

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

/**
 * Opens a connection that keeps reconnecting. By default it queues nothing, so a command fails at once while
 * Redis is unreachable. `variable` is the name of the setting that errors mention.
 */
export async function connectRedis(
  url: string,
  variable: string,
  options: RedisOptions = {},
): Promise<Redis> {
  const ioredis = await importOptional(() => import('ioredis'), { name: 'ioredis', neededBy: variable });
  const redis = new ioredis.Redis(url, {
    lazyConnect: true,
    enableOfflineQueue: false,
    maxRetriesPerRequest: 0,
    connectTimeout: CONNECT_TIMEOUT_MS,
    socketTimeout: CONNECT_TIMEOUT_MS,
    disconnectTimeout: 0,
    retryStrategy: attempt => Math.min(attempt * 100, MAX_RECONNECT_DELAY_MS),
    ...options,
  });
  coalesceWrites(redis);
  let firstError: unknown;
  redis.on('error', (error: unknown) => {
    firstError ??= error;
    // The error of a refused login holds the command that was sent, with its password. Waiting commands fail
    // with that same error.
    if (isRecord(error) && isRecord(error.command)) hideSecrets(error.command, ['args']);
  });
  try {
    await redis.connect();
    return redis;
  } catch (error) {
    redis.disconnect();
    throw new StonyxError('REDIS_UNAVAILABLE', {
      problem: `Redis at ${new URL(url).host} cannot be used (${messageOf(firstError ?? error)}).`,
      fix: `Start it, or correct ${variable}.`,
    });
  }
}

/** Logs one line when Redis goes away and one when it is back. Returns a function that stops that. */
export function reportOutages(redis: Redis, log: Logger): () => void {
  let isDown = false;
  const onReconnecting = (): void => {
    if (!isDown) log.warn('The link to Redis is down. Reconnecting.');
    isDown = true;
  };
  const onReady = (): void => {
    if (isDown) log.info('The link to Redis is back.');
    isDown = false;
  };
  redis.on('reconnecting', onReconnecting).on('ready', onReady);
  return () => void redis.off('reconnecting', onReconnecting).off('ready', onReady);
}

/** Runs a Lua script in Redis. Strings in the reply arrive as Buffers. */
export type RedisScript<Reply> = (keys: string[], args: (string | number | Buffer)[]) => Promise<Reply>;

export function defineScript<Reply>(redis: Redis, name: string, lua: string): RedisScript<Reply> {
  redis.defineCommand(name, { lua });
  const run = Reflect.get(redis, `${name}Buffer`) as (...args: unknown[]) => Promise<Reply>;
  return (keys, args) => run.call(redis, keys.length, ...keys, ...args);
}
