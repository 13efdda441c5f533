import { importOptional, readiness, withDeadline, type Logger } from '@stonyx/internal';
import type { Operations } from '../operations/http-server.ts';
import { checkDispatch, checkGather } from './check-order.ts';
import * as failures from './failures.ts';
import { JobObserver } from './observer.ts';
import { Pool } from './pool.ts';
import type {
  ClusterBackend,
  DispatchOptions,
  GatherOptions,
  JobBackend,
  JobCounts,
  JobsOptions,
  JobWatchers,
  Membership,
  WorkerInfo,
  WorkerOutcome,
  WorkerPeer,
} from './types.ts';

async function startCluster(options: JobsOptions, url: string): Promise<ClusterBackend> {
  const fix = 'Run "npm install bullmq ioredis".';
  await importOptional(() => import('bullmq'), { name: 'bullmq', neededBy: 'SOCKET_REDIS_URL', fix });
  const { Cluster } = await import('../cluster/cluster.ts');
  return Cluster.start(options, url);
}

/** Runs a server's jobs. The same calls work in memory and, with `redisUrl`, across servers. */
export class Jobs {
  readonly #options: JobsOptions;
  readonly #log: Logger;
  readonly #backend: JobBackend;
  readonly #cluster: ClusterBackend | undefined;
  readonly #observer: JobObserver;
  #operations: Operations | undefined;
  #isDraining = false;

  private constructor(options: JobsOptions, cluster: ClusterBackend | undefined) {
    this.#options = options;
    this.#log = options.log;
    this.#cluster = cluster;
    this.#backend = cluster ?? new Pool(options.settings, options.log);
    this.#observer = new JobObserver(options.log, options.settings.log ?? false);
  }

  static async start(options: JobsOptions): Promise<Jobs> {
    const { redisUrl, operationsPort, operationsHost } = options.settings;
    const jobs = new Jobs(options, redisUrl ? await startCluster(options, redisUrl) : undefined);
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

  /** Whether jobs dispatched with `keep` outlive this process. */
  get isDurable(): boolean {
    return this.#cluster !== undefined;
  }

  get isReady(): boolean {
    return !this.#isDraining && (this.#cluster?.isReady ?? true);
  }

  join(peer: WorkerPeer): Membership {
    return this.#backend.join(peer);
  }

  dispatch(
    name: string,
    data: unknown,
    options: DispatchOptions & { id?: string; keep?: boolean } = {},
  ): Promise<unknown> {
    try {
      const order = checkDispatch(name, data, options, this.#options.settings.jobTimeout);
      order.keep &&= this.isDurable;
      if (order.signal?.aborted) throw failures.cancelled(order);
      if (this.#isDraining) throw failures.notSent(order, 'the server is shutting down');
      const job = this.#observer.observe(order, observed => this.#backend.dispatch(observed));
      this.#operations?.measure(name, job);
      return job;
    } catch (error) {
      return Promise.reject(error);
    }
  }

  async gather(name: string, data: unknown, options: GatherOptions = {}): Promise<WorkerOutcome[]> {
    return this.#backend.gather(checkGather(name, data, options, this.#options.settings.gatherTimeout));
  }

  workers(): Promise<WorkerInfo[]> {
    return this.#backend.workers();
  }

  counts(): JobCounts {
    return this.#backend.counts();
  }

  broadcast(request: string, data: unknown): void {
    this.#options.deliverBroadcast(request, data);
    this.#cluster?.broadcast(request, data);
  }

  /**
   * Takes over the wait for a job that another process dispatched with `keep`, and resolves with its result.
   */
  follow(id: string, name: string, watchers: JobWatchers = {}): Promise<unknown> {
    const cluster = this.#cluster;
    if (!cluster) return Promise.reject(failures.workerLost({ name }));
    return this.#observer.observe({ ...watchers, id, name }, job => cluster.follow(job));
  }

  /**
   * Cancels a job that was dispatched with `keep`, whichever process waits for it. Resolves with false if it
   * had already ended.
   */
  async cancel(id: string, name: string): Promise<boolean> {
    return (await this.#cluster?.cancel(id, name)) ?? false;
  }

  /** Deletes a job that was dispatched with `keep`. Call it once the outcome has been delivered. */
  async forget(id: string): Promise<void> {
    await this.#cluster?.forget(id);
  }

  /** Refuses new jobs, and gives those in flight `drainTimeout` to end. */
  async drain(): Promise<void> {
    const { drainTimeout } = this.#options.settings;
    this.#isDraining = true;
    const { inFlight } = this.counts();
    if (inFlight > 0)
      this.#log.info(`Shutting down. Jobs in flight (${inFlight}) have up to ${drainTimeout} ms to end.`);
    await withDeadline(this.#backend.drain(), drainTimeout, () =>
      this.#log.warn(`Jobs were still in flight after the ${drainTimeout} ms of sockets.drainTimeout.`),
    );
  }

  async close(): Promise<void> {
    this.#isDraining = true;
    await Promise.all([this.#backend.close(), this.#operations?.close()]);
  }
}
