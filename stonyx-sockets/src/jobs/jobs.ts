import { importOptional, readiness, withDeadline, type Logger } from '@stonyx/internal';
import type { EmbeddedStore } from '@stonyx/internal/store';
import { NoticeReceiver } from '../notices/receiver.ts';
import type { Operations } from '../operations/http-server.ts';
import { waitUntilIdle } from '../requests/idle.ts';
import { checkDispatch, checkGather, DISPATCH_OPTIONS, GATHER_OPTIONS } from './check-order.ts';
import * as failures from './failures.ts';
import type { WorkerListener } from './known-workers.ts';
import { LocalJobs } from './local-jobs.ts';
import { JobObserver } from './observer.ts';
import { OptionWarnings } from './option-warnings.ts';
import type {
  DispatchOptions,
  GatherOptions,
  JobBackend,
  JobCounts,
  JobsOptions,
  JobWatchers,
  KnownWorker,
  Membership,
  WorkerInfo,
  WorkerOutcome,
  WorkerPeer,
} from './types.ts';

/** A drain waits this long for announced jobs, on top of `drainTimeout`. */
const ANNOUNCED_WAIT_MS = 4000;
const ROOM_FOR_TEXT_BYTES = 512 * 1024;

async function startWithRedis(options: JobsOptions, url: string): Promise<JobBackend> {
  const fix = 'Run "npm install bullmq ioredis".';
  await importOptional(() => import('bullmq'), { name: 'bullmq', neededBy: 'SOCKET_REDIS_URL', fix });
  const { RedisJobs } = await import('../bullmq/redis-jobs.ts');
  return RedisJobs.start(options, url);
}

/** Runs a server's jobs. The same calls work in memory and, with `redisUrl`, across servers. */
export class Jobs {
  readonly optionWarnings: OptionWarnings;
  readonly notices: NoticeReceiver;
  readonly #options: JobsOptions;
  readonly #log: Logger;
  readonly #backend: JobBackend;
  readonly #observer: JobObserver;
  readonly #announced = new Set<string>();
  #operations: Operations | undefined;
  #isDraining = false;

  private constructor(options: JobsOptions, backend: JobBackend) {
    this.optionWarnings = new OptionWarnings(options.log);
    this.notices = new NoticeReceiver(options.log, backend.notices, () => this.#isDraining);
    this.#options = options;
    this.#log = options.log;
    this.#backend = backend;
    this.#observer = new JobObserver(options.log, options.settings.log ?? false);
  }

  static async start(options: JobsOptions): Promise<Jobs> {
    const { redisUrl, operationsPort, operationsHost } = options.settings;
    const jobs = new Jobs(
      options,
      redisUrl ? await startWithRedis(options, redisUrl) : new LocalJobs(options),
    );
    if (operationsPort === undefined) return jobs;
    try {
      const { startOperations } = await import('../operations/http-server.ts');
      const checks = (): [string, () => boolean][] => [...readiness, ['jobs', () => jobs.isReady]];
      jobs.#operations = await startOperations({
        port: operationsPort,
        host: operationsHost,
        jobs,
        checks,
        log: options.log,
      });
      return jobs;
    } catch (error) {
      await jobs.close();
      throw error;
    }
  }

  get settings(): JobsOptions['settings'] {
    return this.#options.settings;
  }

  /** The accepted auth keys, current first. An embedded store is sealed with them. */
  get secrets(): readonly string[] {
    return this.#options.secrets;
  }

  /** Whether jobs dispatched with `keep` and an `id` outlive this process. */
  get isDurable(): boolean {
    return this.#backend.isDurable;
  }

  /** It is false while Redis is away. */
  get isReachable(): boolean {
    return this.#backend.isReady;
  }

  get isReady(): boolean {
    return !this.#isDraining && this.#backend.isReady;
  }

  /** A result has to fit in one message, with room for its text. */
  get #maxFileBytes(): number {
    const { maxMessageBytes } = this.#options;
    return maxMessageBytes - Math.min(ROOM_FOR_TEXT_BYTES, Math.ceil(maxMessageBytes / 8));
  }

  join(peer: WorkerPeer): Membership {
    return this.#backend.join(peer);
  }

  /**
   * Says that a job with this id has been accepted and will soon be dispatched, so that a drain that begins in
   * the meantime still takes it. Returns a function that takes that back.
   */
  announce(id: string): () => void {
    if (!this.#isDraining) this.#announced.add(id);
    return () => void this.#announced.delete(id);
  }

  dispatch(name: string, data: unknown, options: DispatchOptions & { id?: string } = {}): Promise<unknown> {
    const wasAnnounced = options?.id !== undefined && this.#announced.delete(options.id);
    try {
      this.optionWarnings.check('dispatch', options, DISPATCH_OPTIONS);
      const order = checkDispatch(name, data, options ?? {}, this.#options.settings.jobTimeout);
      if (order.live?.maxFileBytes)
        order.live.maxFileBytes = Math.min(order.live.maxFileBytes, this.#maxFileBytes);
      if (order.signal?.aborted) throw failures.cancelled(order);
      if (this.#isDraining && !wasAnnounced) throw failures.notSent(order, 'the server is shutting down');
      const job = this.#observer.observe(order, observed => this.#backend.dispatch(observed));
      this.#operations?.measure(name, job);
      return job;
    } catch (error) {
      return Promise.reject(error);
    }
  }

  async gather(name: string, data: unknown, options: GatherOptions = {}): Promise<WorkerOutcome[]> {
    this.optionWarnings.check('gather', options, GATHER_OPTIONS);
    return this.#backend.gather(checkGather(name, data, options ?? {}, this.#options.settings.gatherTimeout));
  }

  workers(options: { offline: true }): Promise<KnownWorker[]>;
  workers(options?: { offline?: boolean }): Promise<WorkerInfo[]>;
  async workers(options?: { offline?: boolean }): Promise<WorkerInfo[]> {
    this.optionWarnings.check('workers', options, { offline: 'boolean' });
    const online = await this.#backend.workers();
    return options?.offline ? this.#backend.knownWorkers.list(online) : online;
  }

  /**
   * Calls `listener` when the first worker of a name comes online, or the last one goes. Returns a function
   * that stops that.
   */
  watchWorkers(listener: WorkerListener): () => void {
    return this.#backend.knownWorkers.watch(listener);
  }

  /**
   * Keeps jobs and known workers in this store from now on, and carries on with those that it holds. It may
   * be called again with the same store. With Redis it does nothing.
   */
  async useStore(store: EmbeddedStore): Promise<void> {
    await this.#backend.useStore?.(store);
  }

  /** Call this after the list of tokens has changed. */
  dropRevoked(): void {
    this.#backend.dropRevoked();
    this.#backend.knownWorkers.prune();
  }

  counts(): JobCounts {
    return this.#backend.counts();
  }

  broadcast(request: string, data: unknown): void {
    this.#options.deliverBroadcast(request, data);
    this.#backend.broadcast?.(request, data);
  }

  /**
   * Takes over the wait for a job that another process dispatched with `keep`, and resolves with its result.
   */
  follow(id: string, name: string, watchers: JobWatchers = {}): Promise<unknown> {
    return this.#observer.observe({ ...watchers, id, name }, job => this.#backend.follow(job));
  }

  /**
   * Cancels a job that was dispatched with `keep`, whichever process waits for it. Resolves with false if it
   * had already ended.
   */
  cancel(id: string, name: string): Promise<boolean> {
    return this.#backend.cancel(id, name);
  }

  /** Deletes a job that was dispatched with `keep`. Call it once the outcome has been delivered. */
  forget(id: string): Promise<void> {
    return this.#backend.forget(id);
  }

  /** Refuses new jobs, and gives those in flight `drainTimeout` to end. */
  async drain(): Promise<void> {
    const { drainTimeout } = this.#options.settings;
    this.#isDraining = true;
    if (this.#announced.size > 0)
      await waitUntilIdle(() => this.#announced.size > 0, performance.now() + ANNOUNCED_WAIT_MS);
    this.#announced.clear();
    const { inFlight } = this.counts();
    if (inFlight > 0)
      this.#log.info(`Shutting down. Jobs in flight (${inFlight}) have up to ${drainTimeout} ms to end.`);
    await withDeadline(this.#backend.drain(), drainTimeout, () =>
      this.#log.warn(`Jobs were still in flight after the ${drainTimeout} ms of sockets.drainTimeout.`),
    );
  }

  async close(): Promise<void> {
    this.#isDraining = true;
    this.#announced.clear();
    await Promise.all([this.#backend.close(), this.#operations?.close()]);
  }
}
