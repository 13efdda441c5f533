// BullMQ holds each job: its data, place, lock, progress and result. The same policy runs over it as over the
// other stores, and cluster/ has what BullMQ lacks: who is online, messages between servers and broadcasts.
//
// 1. The dispatching server follows the job. It mirrors it in a pool with stand-ins for all workers, so that the
//    policy decides whether it may wait, and for how long.
// 2. A server with a free matching worker takes it into its own pool, and writes each attempt to the job's log
//    before the worker gets it. Of two servers that write at once, one wins.
// 3. A lock's token is the id of the server that took the job, which any server can read. So the job follows its
//    worker to another server.
// 4. If a server falls silent, BullMQ reports a stall. Another server takes the job, and waits for its worker.
//
// Servers tell each other of changes through pub/sub, and count each queue once a second in case they missed one.
import { randomUUID } from 'node:crypto';
import { messageOf, printable, repeat, withDeadline } from '@stonyx/internal';
import { checkRedis, connectRedis, RENEW_MS, reportOutages, Sealer } from '@stonyx/internal/redis';
import type { Redis } from 'ioredis';
import * as failures from '../jobs/failures.ts';
import { KnownWorkers } from '../jobs/known-workers.ts';
import { sortByWorker, type Demand } from '../jobs/matching.ts';
import { infoOf, Pool } from '../jobs/pool.ts';
import type * as Jobs from '../jobs/types.ts';
import { Bus } from '../cluster/bus.ts';
import type { ClusterContext } from '../cluster/context.ts';
import { Envelopes } from '../cluster/envelopes.ts';
import { FanOut } from '../cluster/fan-out.ts';
import { NoticeQueue } from '../cluster/notice-queue.ts';
import { Follower } from './follower.ts';
import { Migration } from './migration.ts';
import { knownWorkersIn, Presence, type PresentWorker } from '../cluster/presence.ts';
import { Runner } from './runner.ts';
import { StandIns } from '../cluster/stand-ins.ts';
import { BullStore } from './store.ts';

const VARIABLE = 'SOCKET_REDIS_URL';
const CLOSE_TIMEOUT_MS = 2000;
const EXPIRE_INTERVAL_MS = 600_000;

/** Jobs across servers. Any server dispatches into BullMQ, and any server with a matching worker takes from it. */
export class RedisJobs implements Jobs.JobBackend {
  readonly isDurable = true;
  readonly knownWorkers: KnownWorkers;
  readonly notices: NoticeQueue;
  readonly #context: ClusterContext;
  readonly #subscriber: Redis;
  readonly #maxJobBytes: number;
  readonly #closer = new AbortController();
  readonly #stops: (() => void)[] = [];
  readonly #pool: Pool;
  readonly #mirror: Pool;
  readonly #store: BullStore;
  readonly #presence: Presence;
  readonly #follower: Follower;
  readonly #runner: Runner;
  readonly #fanOut: FanOut;

  private constructor(options: Jobs.JobsOptions, sealer: Sealer, redis: Redis, subscriber: Redis) {
    const { settings, log, codec } = options;
    const [serverId, prefix] = [randomUUID(), `${settings.redisPrefix}:sockets:2:`];
    const bus = new Bus(redis, prefix, serverId);
    const envelopes = new Envelopes(sealer, codec);
    const context = {
      serverId,
      prefix,
      redis,
      bus,
      envelopes,
      settings,
      log,
      closed: this.#closer.signal,
      clockOffset: 0,
    };
    const known = new KnownWorkers(settings.workerGrace, log, options.revocations);
    const owner = {
      expectedFor: (demand: Demand) => known.expectedFor(demand),
      noWorker: (demand: Demand) => known.noWorker(demand),
    };
    this.knownWorkers = known;
    this.notices = new NoticeQueue(context);
    this.#context = context;
    this.#subscriber = subscriber;
    this.#maxJobBytes = options.maxMessageBytes;
    this.#mirror = new Pool(settings, log, { ...owner, isMirror: true });
    this.#pool = new Pool(settings, log, {
      ...owner,
      revocations: options.revocations,
      workerChanged: () => void this.#presence.announce(),
      decided: () => this.#runner.fillSlots(),
    });
    const standIns = new StandIns(this.#mirror, known);
    this.#presence = new Presence(
      context,
      () => this.#localWorkers(),
      () => {
        standIns.update(new Map([...this.#presence.others, [serverId, this.#localWorkers()]]));
        this.#runner.followWorkers(this.#presence.others);
      },
    );
    this.#store = new BullStore(context);
    this.#follower = new Follower(context, this.#store, this.#mirror);
    this.#runner = new Runner(context, this.#store, this.#pool, this.#follower);
    this.#fanOut = new FanOut(context, {
      pool: this.#pool,
      presence: this.#presence,
      deliverBroadcast: (request, data) => options.deliverBroadcast(request, data),
    });
    bus.on('joined', async (id, sealed) => {
      const instance = envelopes.open<string>(sealed, `joined ${id}`);
      const oldLinks = this.#pool.workers().filter(worker => worker.instance === instance);
      // The worker is found on its new server first, so that it never counts as offline.
      if (oldLinks.length > 0) await this.#presence.refresh();
      for (const worker of oldLinks) worker.effects.disconnect();
    });
  }

  static async start(options: Jobs.JobsOptions, url: string): Promise<RedisJobs> {
    const sealer = await Sealer.fromSecrets(options.secrets, 'sockets');
    const redis = await connectRedis(url, VARIABLE);
    let jobs: RedisJobs | undefined;
    try {
      await checkRedis(redis, {
        variable: VARIABLE,
        prefix: [2, 1].map(layout => `${options.settings.redisPrefix}:sockets:${layout}:`),
        log: options.log,
      });
      jobs = new RedisJobs(options, sealer, redis, await connectRedis(url, VARIABLE));
      await jobs.#open();
      return jobs;
    } catch (error) {
      await jobs?.close();
      redis.disconnect();
      throw error;
    }
  }

  get isReady(): boolean {
    return this.#context.redis.status === 'ready' && this.#subscriber.status === 'ready';
  }

  /** The other servers are told, because one of them may still have this worker's old link. */
  join(peer: Jobs.WorkerPeer): Jobs.Membership {
    const { bus, envelopes } = this.#context;
    const membership = this.#pool.join(peer);
    const id = randomUUID();
    if (peer.instance)
      void this.#presence
        .announce()
        .then(() => bus.hint('joined', id, envelopes.seal(peer.instance, `joined ${id}`)));
    return membership;
  }

  async dispatch(order: Jobs.JobOrder): Promise<unknown> {
    const { redis, envelopes } = this.#context;
    const sealedData = envelopes.seal(order.data, `data ${order.id}`, this.#maxJobBytes);
    if (redis.status !== 'ready') throw failures.notSent(order, 'Redis is unavailable');
    // A worker may have come since the last tick.
    const isStale = !this.#mirror.scheduler.roster.queueFor(order).hasWorkers;
    return this.#follower.dispatch(order, sealedData, isStale ? this.#presence.refresh() : undefined);
  }

  follow(job: Jobs.JobWatchers & { id: string; name: string }): Promise<unknown> {
    return this.#follower.follow(job).catch((error: unknown) => {
      throw this.#context.closed.aborted ? failures.handedOver(job) : error;
    });
  }

  cancel(id: string, name: string): Promise<boolean> {
    return this.#store.overrule(id, failures.cancelled({ name }));
  }

  forget(id: string): Promise<void> {
    return this.#store.forget(id);
  }

  gather(order: Jobs.GatherOrder): Promise<Jobs.WorkerOutcome[]> {
    return this.#fanOut.gather(order);
  }

  broadcast(request: string, data: unknown): void {
    this.#fanOut.broadcast(request, data).catch((error: unknown) => {
      this.#context.log.warn(
        `The broadcast "${printable(request)}" did not reach the other servers: ${messageOf(error)}`,
      );
    });
  }

  async workers(): Promise<Jobs.WorkerInfo[]> {
    // In an outage, the last known list is the best answer.
    await this.#presence.refresh().catch(() => {});
    return sortByWorker([this.#localWorkers(), ...this.#presence.others.values()].flat().map(infoOf));
  }

  dropRevoked(): void {
    this.#pool.dropRevoked();
  }

  counts(): Jobs.JobCounts {
    const { queued, inFlight, tracked } = this.#mirror.counts();
    const others = this.#runner.inFlight.count + this.#pool.counts().inFlight + this.#fanOut.size;
    return { queued, inFlight: Math.max(inFlight, this.#follower.jobs.size), tracked: tracked + others };
  }

  /**
   * Jobs that only this process follows may need its workers, so it takes jobs until those have ended. Its workers
   * still count as online after that, because the queued jobs will get them on another server.
   */
  async drain(): Promise<void> {
    await this.#follower.mortal.idle();
    this.#runner.isTaking = false;
    await this.#runner.inFlight.idle();
  }

  async close(): Promise<void> {
    if (this.#context.closed.aborted) return;
    this.#closer.abort();
    this.#runner.isTaking = false;
    for (const stop of this.#stops) stop();
    const endings = Promise.allSettled([
      this.#follower.close(),
      this.#runner.close(),
      this.#presence.withdraw(),
    ]);
    this.#fanOut.close();
    this.knownWorkers.close();
    this.#pool.close();
    this.#mirror.close();

    const timeoutMs = this.isReady ? CLOSE_TIMEOUT_MS / 2 : 0;
    await withDeadline(endings, timeoutMs, () => {});
    await withDeadline(this.#store.queues.close(), timeoutMs, () => {});
    for (const redis of [this.#context.redis, this.#subscriber]) redis.disconnect();
  }

  async #open(): Promise<void> {
    const { redis, bus, log } = this.#context;
    const { queues } = this.#store;
    const migration = new Migration(this.#context, this.#store);
    this.#store.bringIn = id => migration.bringIn(id);
    await bus.listen(this.#subscriber, log);
    this.#store.live.watch(this.#subscriber);
    await this.knownWorkers.useRecords(knownWorkersIn(this.#context));
    await this.#presence.refresh();
    redis.on('ready', () => void this.#presence.announce());
    // An outage and a full Redis are reported by the connection. Any other failure is logged when it begins.
    const every = (intervalMs: number, task: () => Promise<unknown>): (() => void) => {
      let isFailing = false;
      const onError = (error: unknown): void => {
        if (!isFailing && this.isReady && !/\bOOM\b/.test(messageOf(error)))
          log.error('Redis could not be consulted.', error);
        isFailing = true;
      };
      return repeat(intervalMs, () => task().then(() => void (isFailing = false)), onError);
    };
    this.#stops.push(
      reportOutages(redis, log),
      every(RENEW_MS, () => Promise.all([this.#presence.refresh(), this.#subscriber.ping()])),
      every(RENEW_MS, () => migration.run()),
      every(RENEW_MS, () => this.notices.takeAll()),
      every(RENEW_MS, async () => {
        await queues.refresh();
        await Promise.all(
          queues.all().flatMap(queue => [this.#runner.tend(queue), this.#follower.tend(queue)]),
        );
      }),
      every(EXPIRE_INTERVAL_MS, () => Promise.all(queues.all().map(queue => this.#store.expire(queue)))),
    );
  }

  #localWorkers(): PresentWorker[] {
    return this.#pool.workers().map(worker => ({
      ...infoOf(worker),
      instance: worker.instance,
      isSilent: worker.isSilent,
      succeeding: worker.succeeding,
      lastSeen: worker.lastSeen(performance.now(), Date.now()),
    }));
  }
}
