import type { Redis } from 'ioredis';
import type { Logger } from '../log/module-logger.ts';
import { readiness } from '../host/readiness.ts';
import { groupOf } from './connection.ts';
import { explain, refusalOf, type RedisProblem } from './problems.ts';

/**
 * Logs when Redis goes away, each reason that it gives, and when it is back. A full Redis keeps its connections, so
 * this also makes the process unready for that time. Returns a function that stops it.
 */
export function reportOutages(redis: Redis, log: Logger): () => void {
  const group = groupOf(redis);
  const memoryCheck = `memory of ${group.place.variable}`;
  const reasons = new Set<string>();
  let isDown = false;
  let isFull = false;

  const onDown = (problem: RedisProblem | undefined): void => {
    const isNews = problem !== undefined && !reasons.has(problem.refusal ?? problem.problem);
    if (!isDown) log.warn(`The link to Redis is down. Reconnecting.${isNews ? ` ${problem.message}` : ''}`);
    else if (isNews) log.warn(problem.message);
    if (isNews) reasons.add(problem.refusal ?? problem.problem);
    isDown = true;
  };
  const onReconnecting = (): void => onDown(isFull ? undefined : group.problem);
  const onError = (error: unknown): void => {
    if (isDown && refusalOf(error) === 'login') onDown(explain(group.place, error));
  };
  const onReady = (): void => {
    if (isDown) log.info('The link to Redis is back.');
    isDown = false;
    reasons.clear();
  };
  const onChange = (): void => {
    const { problem } = group;
    const wasFull = isFull;
    isFull = problem?.refusal === 'full';
    if (problem && isFull && !wasFull) log.warn(problem.message);
    if (!problem && wasFull) log.info('Redis has free memory again.');
    if (isFull) readiness.set(memoryCheck, () => false);
    else readiness.delete(memoryCheck);
  };

  redis.on('reconnecting', onReconnecting).on('error', onError).on('ready', onReady);
  group.on('change', onChange);
  return () => {
    redis.off('reconnecting', onReconnecting).off('error', onError).off('ready', onReady);
    group.off('change', onChange);
    readiness.delete(memoryCheck);
  };
}
