import { randomUUID } from 'node:crypto';
import { messageOf, printable, repeat, withDeadline } from '@stonyx/internal';
import { connectRedis, reportOutages, Sealer } from '@stonyx/internal/redis';
import type { Redis } from 'ioredis';
import * as failures from '../jobs/failures.ts';
import { InFlight } from '../jobs/in-flight.ts';
import { KnownWorkers } from '../jobs/known-workers.ts';
import { capacityFor, sortByWorker, type Demand } from '../jobs/matching.ts';
import { infoOf, Pool } from '../jobs/pool.ts';
import type {
  GatherOrder,
  JobBackend,
  JobCounts,
  JobOrder,
  JobsOptions,
  JobWatchers,
  Membership,
  WorkerInfo,
  WorkerOutcome,
  WorkerPeer,
} from '../jobs/types.ts';
import { Bus } from './bus.ts';
import { Consumers } from './consumers.ts';
import { persist, TICK_MS, type ClusterContext } from './context.ts';
import { Envelopes, errorOf } from './envelopes.ts';
import { FanOut } from './fan-out.ts';
import { Follower, type Place } from './follower.ts';
import { Presence } from './presence.ts';
import { Queues, type TicketQueue } from './queues.ts';
import { JobRecords } from './records.ts';
import { Runner } from './runner.ts';
import { WorkerNews } from './worker-news.ts';

const VARIABLE = 'SOCKET_REDIS_URL';
const CLOSE_TIMEOUT_MS = 2000;
/** Longer than BullMQ blocks on an empty queue. */
const QUEUE_SOCKET_TIMEOUT_MS = 15_000;
/** Redis holds the queue and its limits, so the local pool soon hands back what it cannot run. */
const LOCAL_LIMITS = { maxQueuedJobs: Infinity, maxJobsPerOwner: Infinity, maxWait: 500 };

async function connectAll(url: string): Promise<[main: Redis, queues: Redis, subscriber: Redis]> {
  const patient = {
    enableOfflineQueue: true,
    maxRetriesPerRequest: null,
    socketTimeout: QUEUE_SOCKET_TIMEOUT_MS,
  };
  const attempts = [
    connectRedis(url, VARIABLE),
    connectRedis(url, VARIABLE, patient),
    connectRedis(url, VARIABLE),
  ] as const;
  try {
    return await Promise.all(attempts);
  } catch (error) {
    await Promise.allSettled(attempts.map(async attempt => (await attempt).disconnect()));
    throw error;
  }
}

/** Jobs across servers. Any server dispatches into Redis, and any server with a matching worker takes from it. */
export class Cluster implements JobBackend {
  readonly isDurable = true;
  readonly knownWorkers: KnownWorkers;
  readonly #context: ClusterContext;
  readonly #subscriber: Redis;
  readonly #maxJobBytes: number;
  readonly #closer = new AbortController();
  readonly #stops: (() => void)[] = [];
  /** Dispatches that the follower does not have yet. */
  readonly #admitting = new InFlight();
  readonly #pool: Pool;
  readonly #bus: Bus;
  readonly #records: JobRecords;
  readonly #presence: Presence;
  readonly #queues: Queues;
  readonly #follower: Follower;
  readonly #runner: Runner;
  readonly #consumers: Consumers;
  readonly #fanOut: FanOut;
  readonly #news: WorkerNews;
  #isTakingJobs = true;

  private constructor(
    options: JobsOptions,
    sealer: Sealer,
    [redis, queueRedis, subscriber]: [Redis, Redis, Redis],
  ) {
    const { settings, log, codec } = options;
    const context: ClusterContext = {
      serverId: randomUUID(),
      prefix: `${settings.redisPrefix}:sockets:1:`,
      envelopes: new Envelopes(sealer, codec),
      closed: this.#closer.signal,
      redis,
      queueRedis,
      settings,
      log,
    };
    const bus = new Bus(context, subscriber);
    const records = new JobRecords(context);
    const known = new KnownWorkers(settings.workerGrace, log);
    const pool = new Pool({ ...LOCAL_LIMITS, workerGrace: settings.workerGrace }, log, {
      expectedFor: () => 0,
      noWorker: failures.noWorker,
      workerChanged: worker => {
        this.#news.localChange(worker);
        this.#onLocalChange();
      },
      workerWoke: () => this.#applyPresence(),
    });
    const localState = (): { workers: WorkerInfo[]; demands: Demand[] } => ({
      workers: this.#localWorkers(),
      demands: this.#queues.all().map(queue => queue.demand),
    });
    const presence = new Presence(context, bus, localState, () => this.#applyPresence());
    const follower = new Follower(context, {
      records,
      bus,
      known,
      slotsFor: queue => this.#slotsFor(queue),
      isRunningHere: id => this.#runner.isRunning(id),
    });

    this.knownWorkers = known;
    this.#news = new WorkerNews(context, { bus, pool, presence, known });
    this.#context = context;
    this.#subscriber = subscriber;
    this.#maxJobBytes = options.maxMessageBytes;
    this.#bus = bus;
    this.#records = records;
    this.#pool = pool;
    this.#presence = presence;
    this.#follower = follower;
    this.#queues = new Queues(context, () => this.#onLocalChange());
    this.#runner = new Runner(context, { records, bus, pool, follower });
    this.#consumers = new Consumers(context, id => this.#runner.handleTicket(id));
    this.#fanOut = new FanOut(context, {
      bus,
      pool,
      presence,
      deliverBroadcast: (request, data) => options.deliverBroadcast(request, data),
    });
  }

  static async start(options: JobsOptions, url: string): Promise<Cluster> {
    const cluster = new Cluster(
      options,
      await Sealer.fromSecrets(options.secrets, 'sockets'),
      await connectAll(url),
    );
    try {
      await cluster.#open();
      return cluster;
    } catch (error) {
      await cluster.close();
      throw error;
    }
  }

  get isReady(): boolean {
    return [this.#context.redis, this.#context.queueRedis, this.#subscriber].every(
      redis => redis.status === 'ready',
    );
  }

  join(peer: WorkerPeer): Membership {
    const membership = this.#pool.join(peer);
    this.#runner.resumeHeldJobs(peer);
    this.#news.joined(peer);
    return membership;
  }

  async dispatch(order: JobOrder): Promise<unknown> {
    this.#admitting.begin();
    try {
      const place = await this.#admit(order);
      if (this.#context.closed.aborted) throw failures.notSent(order, 'the server shut down');
      const result = this.#follower.follow({ ...order, keep: order.isStored }, place);
      // Nobody else knows the id of such a job, so nobody would forget it.
      if (order.keep && !order.isStored) result.finally(() => this.forget(order.id)).catch(() => {});
      return result;
    } finally {
      this.#admitting.end();
    }
  }

  async follow(job: JobWatchers & { id: string; name: string }): Promise<unknown> {
    const record = await persist(this.#context, () => this.#records.adopt(job.id)).catch(() => undefined);
    if (!record || this.#context.closed.aborted) throw failures.handedOver(job);
    if (record.outcome) {
      const outcome = this.#records.openOutcome(job.id, record.outcome);
      if ('code' in outcome) throw errorOf(outcome);
      return outcome.value;
    }
    if (!record.job) throw failures.neverStored(job);
    // QUEUE_FULL would say that it never started.
    const stored = this.#records.openJob(job.id, record.job);
    const queue = this.#queues.open(stored, Infinity);
    const timeout = Math.max(1, Math.min(record.timeLeft, stored.timeout ?? Infinity));
    return this.#follower.follow(
      { ...job, keep: true, timeout, waitForWorker: Math.max(0, record.timeLeft - timeout) },
      { queue, round: 0, rank: -1, graceMs: this.#context.settings.workerGrace },
    );
  }

  cancel(id: string, name: string): Promise<boolean> {
    return this.#follower.overrule(id, failures.cancelled({ name }));
  }

  async forget(id: string): Promise<void> {
    // Settling first frees the places that a job without an outcome still holds.
    await this.cancel(id, '');
    await persist(this.#context, () => this.#records.remove(id));
  }

  gather(order: GatherOrder): Promise<WorkerOutcome[]> {
    return this.#fanOut.gather(order);
  }

  broadcast(request: string, data: unknown): void {
    this.#fanOut.broadcast(request, data).catch((error: unknown) => {
      this.#context.log.warn(
        `The broadcast "${printable(request)}" did not reach the other servers: ${messageOf(error)}`,
      );
    });
  }

  async workers(): Promise<WorkerInfo[]> {
    // In an outage, the last known list is the best answer.
    await this.#presence.refresh().catch(() => {});
    return sortByWorker(this.#allWorkers());
  }

  counts(): JobCounts {
    const tracked = this.#runner.inFlight.count + this.#pool.counts().inFlight + this.#fanOut.size;
    return { queued: this.#follower.queued, inFlight: this.#follower.size, tracked };
  }

  /** Jobs that only this process follows may need its workers, so it takes jobs until those have ended. */
  async drain(): Promise<void> {
    await this.#admitting.idle();
    await this.#follower.unkept.idle();
    this.#stopTakingJobs();
    await this.#runner.drain();
  }

  async close(): Promise<void> {
    if (this.#context.closed.aborted) return;
    this.#stopTakingJobs();
    this.#closer.abort();
    for (const stop of this.#stops) stop();
    this.#follower.close();
    this.#fanOut.close();
    this.knownWorkers.close();
    for (const pooled of this.#pool.jobs()) if (pooled.order.keep && pooled.job.holder) pooled.handOver();
    this.#pool.close();

    const leave = async (): Promise<void> => {
      await this.#consumers.finish();
      await Promise.allSettled([
        this.#presence.withdraw(),
        ...this.#queues.all().map(queue => queue.close()),
      ]);
    };
    await withDeadline(leave(), this.isReady ? CLOSE_TIMEOUT_MS : 0, () => this.#consumers.disconnect());
    for (const redis of [this.#context.redis, this.#context.queueRedis, this.#subscriber]) redis.disconnect();
  }

  async #open(): Promise<void> {
    const { redis, log } = this.#context;
    await this.#bus.subscribe();
    await this.#news.open();
    await this.#presence.refresh();
    redis.on('ready', () => this.#presence.announceChange());
    // Failures that an outage causes are left to the one line that reports the outage.
    const onError = (error: unknown): void => {
      if (this.isReady) log.error('Redis could not be consulted.', error);
    };
    const compare = async (): Promise<void> => {
      await Promise.all([this.#follower.reconcile(), this.#runner.reconcile(), this.#subscriber.ping()]);
      this.#queues.closeIdle();
    };
    this.#stops.push(
      reportOutages(redis, log),
      repeat(TICK_MS, () => this.#presence.refresh(), onError),
      repeat(TICK_MS, compare, onError),
    );
  }

  async #admit(order: JobOrder): Promise<Place> {
    const sealed = this.#records.sealJob(order, this.#maxJobBytes);
    const unavailable = (error: unknown): never => {
      throw failures.notSent(order, `Redis did not take it (${messageOf(error)})`);
    };
    if (this.#context.redis.status !== 'ready') throw failures.notSent(order, 'Redis is unavailable');
    const known = this.#queues.find(order);
    if (!known || this.#slotsFor(known) === 0) {
      await this.#presence.refresh().catch(unavailable);
      const mayWait = order.waitForWorker > 0 || this.knownWorkers.expectedFor(order) > 0;
      if (capacityFor(this.#allWorkers(), order) === 0 && !mayWait) throw this.knownWorkers.noWorker(order);
    }

    // A job only runs once it has a ticket, so it has not started if its admission fails halfway.
    const queue = this.#queues.open(order);
    queue.users++;
    const { status, round, rank } = await this.#records
      .admit(order, sealed, queue.name, this.#slotsFor(queue))
      .catch((error: unknown) => {
        this.forget(order.id).catch(() => {});
        return unavailable(error);
      })
      .finally(() => queue.users--);
    if (status === 'full') throw failures.queueFull(order, this.#context.settings.maxQueuedJobs);
    if (status === 'owner') throw failures.tooManyJobs(this.#context.settings.maxJobsPerOwner);
    return { queue, round, rank, graceMs: this.knownWorkers.expectedFor(order) };
  }

  #stopTakingJobs(): void {
    this.#isTakingJobs = false;
    this.#applyPresence();
    this.#presence.announceChange();
  }

  #localWorkers(workers = this.#pool.workers().map(infoOf)): WorkerInfo[] {
    return this.#isTakingJobs ? workers : workers.map(worker => ({ ...worker, draining: true }));
  }

  #allWorkers(): WorkerInfo[] {
    return [
      ...this.#localWorkers(),
      ...[...this.#presence.others.values()].flatMap(server => server.workers),
    ];
  }

  #slotsFor(queue: TicketQueue): number {
    return (queue.slots ??= capacityFor(this.#allWorkers(), queue.demand));
  }

  #onLocalChange(): void {
    for (const queue of this.#queues.all()) queue.slots = undefined;
    this.#presence.announceChange();
  }

  #applyPresence(): void {
    const own = this.#queues.all();
    for (const queue of own) queue.slots = undefined;
    const demands = [
      ...own.map(queue => queue.demand),
      ...[...this.#presence.others.values()].flatMap(server => server.demands),
    ];
    // Tickets are left to other servers while a worker is silent, or its slots are held by abandoned handlers.
    const usable = this.#pool.workers().map(worker => ({
      ...infoOf(worker),
      concurrency: worker.isSilent ? 0 : Math.max(0, worker.concurrency - worker.strays.size),
    }));
    this.#consumers.update(demands, this.#localWorkers(usable));
    this.#news.compare();
  }
}
