import { diagnostics, MAX_TIMER_MS, printable, type Logger } from '@stonyx/internal';
import { STUCK_MS } from './attempt-id.ts';
import * as failures from './failures.ts';
import { sortByWorker } from './matching.ts';
import { Worker, type JobProgress, type SharedLoad } from './policy/model.ts';
import { Scheduler, type SchedulerHost } from './policy/scheduler.ts';
import type { Limits } from './policy/waiting-room.ts';
import { PoolJob, type JobJournal, type PoolJobHost } from './pool-job.ts';
import type {
  AttemptId,
  GatherOrder,
  JobCounts,
  JobOrder,
  Membership,
  WorkerInfo,
  WorkerOutcome,
  WorkerPeer,
  WorkerProfile,
} from './types.ts';

export interface PoolOwner extends Pick<
  SchedulerHost,
  'isMirror' | 'expectedFor' | 'noWorker' | 'revocations'
> {
  workerChanged?(worker: Worker): void;
  /** Called after each of the policy's decisions, any of which may have freed a slot. */
  decided?(): void;
}

export function infoOf({
  name,
  // A server of an earlier release does not say.
  login = 'shared key',
  labels,
  handlers,
  concurrency,
  ownSlots,
  running,
  draining,
  resting = [],
}: WorkerProfile & Omit<WorkerInfo, 'login'>): WorkerInfo {
  const info = { name, login, labels, handlers, concurrency, running, draining };
  return { ...info, ...(ownSlots && { ownSlots }), ...(resting.length > 0 && { resting }) };
}

/** Runs jobs on this server's own workers. It gives the policy its clock, its timer and the workers' links. */
export class Pool implements PoolJobHost {
  readonly scheduler: Scheduler;
  readonly #log: Logger;
  readonly #owner: PoolOwner;
  #timer: NodeJS.Timeout | undefined;
  #timerAt = Infinity;
  #isClosed = false;

  constructor(limits: Limits, log: Logger, owner: PoolOwner) {
    this.#log = log;
    this.#owner = owner;
    this.scheduler = new Scheduler(limits, {
      ...owner,
      workerChanged: worker => {
        if (!owner.isMirror) this.#publish(worker);
        if (!this.#isClosed) owner.workerChanged?.(worker);
      },
      restChanged: worker => {
        if (!owner.isMirror) this.#publish(worker);
      },
      handlerStuck: ({ name }, { id }) =>
        log.warn(
          `${printable(name)} has not ended job ${printable(id)} ${STUCK_MS / 1000} s after it was told to stop, so that slot stays taken. Its own log names the handler.`,
          { jobId: id, worker: name },
        ),
      workerRested: ({ worker: { name }, handler, failures: count, restMs }) =>
        log.warn(
          `${printable(name)} has failed ${count} "${printable(handler)}" jobs in a row while another worker succeeds, so it rests from them for ${restMs / 60_000} min. Its own log has the errors. Restarting it ends the rest.`,
          { worker: name },
        ),
    });
  }

  join(peer: WorkerPeer): Membership {
    const { scheduler } = this;
    const worker = new Worker(peer, peer, performance.now());
    this.#decide(now => scheduler.join(worker, now));
    return {
      update: profile => this.#decide(now => scheduler.update(worker, profile, now)),
      heard: () => this.#decide(now => scheduler.heard(worker, now)),
      freed: attempt => this.#decide(now => scheduler.freed(worker, attempt, now)),
      drain: () => this.#decide(now => scheduler.update(worker, { draining: true }, now)),
      leave: end => this.#decide(now => scheduler.leave(worker, end, now)),
    };
  }

  peerOf(worker: Worker): WorkerPeer {
    return worker.effects as WorkerPeer;
  }

  workers(): Worker[] {
    return this.scheduler.roster.all();
  }

  jobs(): PoolJob[] {
    return this.scheduler.jobs().map(job => job.effects as PoolJob);
  }

  /** Takes a new job, or throws the reason why not. */
  admit(order: JobOrder, journal?: JobJournal, shared?: SharedLoad): PoolJob {
    if (this.#isClosed) throw failures.notSent(order, 'the server shut down');
    const pooled = new PoolJob(order, this);
    pooled.journal = journal;
    this.scheduler.admit(pooled.job, performance.now(), shared);
    this.afterDecision();
    pooled.watch(order);
    return pooled;
  }

  /** Carries on with a job that another process had accepted. */
  restore(order: JobOrder, progress: JobProgress, journal?: JobJournal): PoolJob {
    if (this.#isClosed) throw failures.handedOver(order);
    const pooled = new PoolJob(order, this);
    pooled.journal = journal;
    this.#decide(now => this.scheduler.restore(pooled.job, progress, now));
    pooled.watch(order);
    return pooled;
  }

  dropRevoked(): void {
    this.#decide(now => this.scheduler.dropRevoked(now));
  }

  /** Stops an attempt that a worker brought back and that no job has claimed. */
  dismiss(worker: Worker, attempt: AttemptId): void {
    this.#decide(now => this.scheduler.roster.abandon(worker, attempt, now));
  }

  async gather({ name, data, where, timeout, signal }: GatherOrder): Promise<WorkerOutcome[]> {
    const outcomes = this.scheduler.roster
      .queueFor({ name, where })
      .workers.items()
      .map(each => {
        const worker = each.name;
        return this.peerOf(each)
          .request(name, data, { timeout, signal })
          .then(
            (value): WorkerOutcome => ({ worker, ok: true, value }),
            (error: unknown): WorkerOutcome => ({ worker, ok: false, error: failures.asSocketError(error) }),
          );
      });
    return sortByWorker(await Promise.all(outcomes));
  }

  counts(): JobCounts {
    return this.scheduler.counts();
  }

  /** Fails every job. One that may have started fails as "worker lost", so that it is never reported as not run. */
  close(): void {
    this.scheduler.pause();
    for (const pooled of this.jobs()) {
      const { order, job } = pooled;
      pooled.fail(
        job.starts > 0 ? failures.workerLost(order) : failures.notSent(order, 'the server shut down'),
      );
    }
    this.#isClosed = true;
    clearTimeout(this.#timer);
  }

  /** One timer serves every job. It is never put later, so a steady stream of jobs rarely has to reset it. */
  afterDecision(): void {
    this.#owner.decided?.();
    const wakeAt = this.scheduler.nextWakeAt;
    if (wakeAt >= this.#timerAt || this.#isClosed) return;
    clearTimeout(this.#timer);
    this.#timerAt = wakeAt;
    const waitMs = Math.min(Math.max(1, Math.ceil(wakeAt - performance.now())), MAX_TIMER_MS);
    this.#timer = setTimeout(() => {
      this.#timerAt = Infinity;
      this.#decide(now => this.scheduler.wake(now));
    }, waitMs);
  }

  #decide(decide: (now: number) => void): void {
    decide(performance.now());
    this.afterDecision();
  }

  #publish({ name, login, labels, handlers, concurrency, draining, resting, end }: Worker): void {
    const connectedState = draining ? 'draining' : 'online';
    const state = end ? 'offline' : connectedState;
    this.#log.debug(`Worker ${printable(name)} is ${state}.`, { worker: name });
    diagnostics.worker.publish({
      name,
      state,
      login,
      labels,
      handlers,
      concurrency,
      ...(resting.length > 0 && { resting }),
    });
  }
}
