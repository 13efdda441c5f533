import { randomUUID } from 'node:crypto';
import { ignore, repeat, withDeadline } from '@stonyx/internal';
import { Lease, RENEW_MS } from '@stonyx/internal/redis';
import type { Redis } from 'ioredis';
import type { Claim, Turn, Turns } from './turns.ts';

const RECORD_MS = 30 * 86_400_000;
const CLOSE_MS = 1000;

// ARGV: the schedule's record, the time that is due, the time now, and whether the caller is still running it.
// The record has `covered`, up to which all times are dealt with, and the `runner` and `due` of a run under way.
const CLAIM = `
hold(0)
local record = ARGV[1]
local runner = redis.call('HGET', record, 'runner')
-- The caller did not get the reply to its last try.
if runner == self and redis.call('HGET', record, 'due') == ARGV[2] then return 'granted' end
if tonumber(redis.call('HGET', record, 'covered') or 0) >= tonumber(ARGV[2]) then return 'taken' end
-- Only the runner knows whether its run has ended, since it may have been unable to say so.
if runner and runner ~= self and redis.call('HGET', holders, runner) and not isDead(runner) then return 'wait' end
redis.call('HSET', record, 'covered', ARGV[3])
keepFor(record, ${RECORD_MS})
if ARGV[4] == 'true' then return 'busy' end
redis.call('HSET', record, 'runner', self, 'due', ARGV[2])
return 'granted'
`;

const RELEASE = `
if redis.call('HGET', ARGV[1], 'runner') == self and redis.call('HGET', ARGV[1], 'due') == ARGV[2] then
  redis.call('HDEL', ARGV[1], 'runner', 'due')
end
`;

/** Shares schedules between processes. All go by Redis's clock, so it does not matter how their own differ. */
export class RedisTurns implements Turns {
  readonly #prefix: string;
  readonly #lease: Lease;
  readonly #claim: (...args: (string | number)[]) => Promise<Buffer>;
  readonly #release: (...args: (string | number)[]) => Promise<unknown>;
  /** Runs that have ended, which Redis has not been told yet. */
  readonly #ended = new Set<Turn>();
  #clockOffset = 0;
  #stopRenewing: (() => void) | undefined;

  private constructor(redis: Redis, prefix: string) {
    this.#prefix = prefix;
    this.#lease = new Lease(redis, `${prefix}schedulers`, randomUUID());
    this.#claim = this.#lease.defineScript('schedule_claim', CLAIM);
    this.#release = this.#lease.defineScript('schedule_release', RELEASE);
  }

  static async open(redis: Redis, prefix: string): Promise<RedisTurns> {
    const turns = new RedisTurns(redis, prefix);
    await turns.#renew();
    // The outage that makes a renewal fail is logged elsewhere.
    turns.#stopRenewing = repeat(RENEW_MS, () => turns.#renew(), ignore, { keepsAlive: false });
    return turns;
  }

  now(): number {
    return Math.floor(performance.now() + this.#clockOffset);
  }

  async claim({ name, due, now, isRunningHere }: Turn): Promise<Claim> {
    return String(await this.#claim(this.#keyOf(name), due, now, String(isRunningHere))) as Claim;
  }

  release(turn: Turn): void {
    this.#ended.add(turn);
    this.#report(turn).catch(ignore);
  }

  /** The lease is left to lapse, since a run that outlasted the stop may still be going. */
  async close(): Promise<void> {
    this.#stopRenewing?.();
    await withDeadline(
      Promise.allSettled([...this.#ended].map(turn => this.#report(turn))),
      CLOSE_MS,
      ignore,
    );
  }

  async #renew(): Promise<void> {
    const { now, dead } = await this.#lease.renew();
    this.#clockOffset = now - performance.now();
    await Promise.all([
      ...dead.map(id => this.#lease.forget(id)),
      ...[...this.#ended].map(turn => this.#report(turn)),
    ]);
  }

  async #report(turn: Turn): Promise<void> {
    await this.#release(this.#keyOf(turn.name), turn.due);
    this.#ended.delete(turn);
  }

  #keyOf(name: string): string {
    return `${this.#prefix}schedule:${name}`;
  }
}
