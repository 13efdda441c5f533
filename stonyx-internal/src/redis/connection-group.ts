import { EventEmitter } from 'node:events';
import { setTimeout as delay } from 'node:timers/promises';
import type { Redis } from 'ioredis';
import { messageOf } from '../errors/unknown-values.ts';
import {
  explain,
  findUnfitness,
  missingDatabase,
  refusalOf,
  type Place,
  type RedisProblem,
} from './problems.ts';
import { readServerInfo } from './server-info.ts';

/** The least time between two probes that refused commands ask for. */
const PROBE_MS = 1000;
const LOADING_POLL_MS = 100;

interface Member {
  /** The run_id of its server, if Redis tells it. */
  serverId?: string | undefined;
  hasBeenReady?: boolean;
  /** It was dropped to follow another connection, and so makes no others follow it. */
  isFollowing?: boolean;
}

/** ioredis calls this method after each login, and is not ready until it has called back. */
interface ReadyCheck {
  _readyCheck(done: (error: null, info: object) => void): void;
}

/**
 * The connections that were opened from one setting. They are ready only while Redis can do our work, and they
 * move to another server together. It emits "change" when `problem` changes, and "empty" after the last has ended.
 */
export class ConnectionGroup extends EventEmitter {
  readonly place: Place;
  /** Rejects while Redis refuses what this process needs. */
  probe = async (plain: Redis): Promise<unknown> => plain.ping();
  readonly #openPlain: () => Redis;
  readonly #members = new Map<Redis, Member>();
  #problem: RedisProblem | undefined;
  #probing: Promise<void> | undefined;
  #isWatching = false;

  constructor(place: Place, openPlain: () => Redis) {
    super();
    this.setMaxListeners(0);
    this.place = place;
    this.#openPlain = openPlain;
  }

  /** Why Redis cannot be used although it answers. */
  get problem(): RedisProblem | undefined {
    return this.#problem;
  }

  /** A full Redis keeps its connections, because finishing work is what frees its memory. */
  get #isBarred(): boolean {
    return this.#problem !== undefined && this.#problem.refusal !== 'full';
  }

  add(redis: Redis): void {
    const member: Member = {};
    this.#members.set(redis, member);
    redis.options.reconnectOnError = (error): boolean => {
      this.#onRefusal(error);
      return false;
    };
    (redis as unknown as ReadyCheck)._readyCheck = (done): void => {
      const { stream } = redis;
      const turnAway = (): void => void stream.destroy();
      this.#admit(redis, member).then(isFit => (isFit ? done(null, {}) : turnAway()), turnAway);
    };
    redis
      .on('connecting', () => this.#members.set(redis, member))
      .on('ready', () => this.#gatherAround(member))
      .on('end', () => {
        if (redis.status === 'end') this.#members.delete(redis);
        if (this.#members.size === 0) this.emit('empty');
      });
  }

  /** Runs `work` on a connection of its own, where a refusal has no effect on the others. */
  async withPlainConnection<Result>(work: (plain: Redis) => Promise<Result>): Promise<Result> {
    const plain = this.#openPlain();
    let firstError: unknown;
    plain.on('error', (error: unknown) => (firstError ??= error));
    try {
      await plain.connect();
      if (firstError) throw firstError;
      return await work(plain);
    } catch (error) {
      throw explain(this.place, firstError ?? error);
    } finally {
      plain.disconnect();
    }
  }

  async #admit(redis: Redis, member: Member): Promise<boolean> {
    const { stream } = redis;
    try {
      let info = await readServerInfo(redis);
      while (info.loading === '1') {
        await delay(LOADING_POLL_MS);
        if (stream.destroyed) return false;
        info = await readServerInfo(redis);
      }
      const unfitness = findUnfitness(this.place, info);
      if (unfitness) throw unfitness;
      await this.#selectDatabase(redis);
      member.serverId = info.run_id;
    } catch (error) {
      if (stream.destroyed) return false;
      const problem = explain(this.place, error);
      redis.emit('error', problem);
      // If the others are ready, they are on another server and stay there.
      if (this.#ready().length === 0) this.#setProblem(problem);
      return false;
    }
    if (this.#isBarred) await this.#probeOnce();
    if (this.#isBarred) redis.emit('error', this.#problem);
    return !this.#isBarred;
  }

  /** ioredis carries on in database 0 when its own SELECT fails. */
  async #selectDatabase(redis: Redis): Promise<void> {
    const { db = 0 } = redis.options;
    if (db === 0) return;
    await redis.select(db).catch((error: unknown) => {
      throw missingDatabase(this.place, String(db), messageOf(error));
    });
  }

  /** An address can lead to another server after a failover, while idle connections stay with the old one. */
  #gatherAround(leader: Member): void {
    const mayHaveMoved = leader.hasBeenReady && !leader.isFollowing;
    leader.hasBeenReady = true;
    leader.isFollowing = false;
    if (!mayHaveMoved) return;
    for (const [redis, member] of this.#ready()) {
      const isElsewhere = leader.serverId ? member.serverId !== leader.serverId : redis.condition?.subscriber;
      if (member === leader || !isElsewhere) continue;
      member.isFollowing = true;
      redis.disconnect(true);
    }
  }

  #ready(): [Redis, Member][] {
    return [...this.#members].filter(([redis]) => redis.status === 'ready');
  }

  #onRefusal(error: Error): void {
    const refusal = refusalOf(error);
    if (refusal === undefined) return;
    // One large value, or one command that we can do without, is no reason to stop all work.
    if (refusal === 'full' || refusal === 'denied') void this.#watch();
    else this.#setProblem(explain(this.place, error));
  }

  /** Probes once, and then for as long as Redis is full. */
  async #watch(): Promise<void> {
    if (this.#isWatching) return;
    this.#isWatching = true;
    do {
      await this.#probeOnce();
      await delay(PROBE_MS, undefined, { ref: false });
    } while (this.#problem?.refusal === 'full' && this.#members.size > 0);
    this.#isWatching = false;
  }

  #probeOnce(): Promise<void> {
    const before = this.#problem;
    this.#probing ??= this.withPlainConnection(this.probe)
      .then(
        () => {
          if (this.#problem === before) this.#setProblem(undefined);
        },
        (error: unknown) => {
          // A probe that got no answer says nothing.
          if (refusalOf(error)) this.#setProblem(explain(this.place, error));
        },
      )
      .finally(() => (this.#probing = undefined));
    return this.#probing;
  }

  #setProblem(problem: RedisProblem | undefined): void {
    this.#problem = problem;
    // A connection counts as ready until it has closed, and each command that was under way is refused meanwhile.
    const open = this.#ready().filter(([redis]) => !redis.stream.writableEnded);
    if (this.#isBarred) for (const [redis] of open) redis.disconnect(true);
    if (problem?.refusal === 'full') void this.#watch();
    this.emit('change');
  }
}
