import { Recorder } from '../requests/live/recorder.ts';
import type { LiveView } from '../requests/live/view.ts';
import type { CallOptions } from '../requests/outgoing.ts';
import * as failures from './failures.ts';
import { Job, type Attempt, type JobEffects, type Outcome, type Worker } from './policy/model.ts';
import type { Scheduler } from './policy/scheduler.ts';
import type { JobOrder, JobWatchers, WorkerPeer } from './types.ts';

/** Records one job outside this process. Each promise resolves when the record is safe, and never rejects. */
export interface JobJournal {
  save(job: Job): Promise<void>;
  end(outcome: Outcome): Promise<void>;
}

export interface PoolJobHost {
  readonly scheduler: Scheduler;
  peerOf(worker: Worker): WorkerPeer;
  /** Call this after each call to the scheduler. */
  afterDecision(): void;
}

/** Does for one job what the policy decides: it calls the worker, keeps the journal and tells the caller. */
export class PoolJob implements JobEffects {
  readonly order: JobOrder;
  readonly job: Job;
  readonly result: Promise<unknown>;
  /** Without a journal the job is in memory alone. */
  journal: JobJournal | undefined;
  /** Set while a caller in this process watches the job's output and questions. */
  view: LiveView | undefined;
  readonly #host: PoolJobHost;
  #recorder: Recorder | undefined;
  #watchers: JobWatchers;
  #call: number | undefined;
  /** Whether the caller last heard that the job waits for a worker. */
  #isSaidToWait = false;
  #resolve!: (value: unknown) => void;
  #reject!: (error: unknown) => void;
  #stopListening: (() => void) | undefined;

  constructor(order: JobOrder, host: PoolJobHost) {
    this.order = order;
    this.job = new Job(order, this, performance.now());
    this.#host = host;
    this.#watchers = order;
    this.result = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
  }

  /** Reports to these watchers from now on, and lets their signal cancel the job. */
  watch(watchers: JobWatchers): void {
    const { signal } = watchers;
    this.#watchers = watchers;
    if (!signal || this.job.isOver) return;
    const onAbort = (): void => this.fail(failures.cancelled(this.order, signal.reason));
    if (signal.aborted) return onAbort();
    const stopEarlier = this.#stopListening;
    signal.addEventListener('abort', onAbort);
    this.#stopListening = () => {
      stopEarlier?.();
      signal.removeEventListener('abort', onAbort);
    };
  }

  fail(error: Error): void {
    this.#host.scheduler.fail(this.job, error, performance.now());
    this.#host.afterDecision();
  }

  /** Leaves the job, as its record has it, to another process. */
  handOver(): void {
    this.journal = undefined;
    this.#host.scheduler.handOver(this.job, performance.now());
  }

  send(attempt: Attempt): void {
    this.#call = undefined;
    if (!this.journal || attempt.isResumed) return this.#callWorker(attempt);
    // The attempt is counted on disk first, so that no crash can let the job start once too often.
    void this.journal.save(this.job).then(() => {
      // A worker that has begun to drain in the meantime was promised no more jobs.
      if (this.job.attempt === attempt && !attempt.worker.draining) this.#callWorker(attempt);
      else this.#report(attempt, { error: failures.notSent(this.order, 'its worker is stopping') }, false);
    });
  }

  withdraw({ worker }: Attempt): void {
    if (this.#call !== undefined) this.#host.peerOf(worker).cancel(this.#call);
  }

  requeued(): void {
    this.#stopRecording();
    this.view?.moved(this.job);
    void this.journal?.save(this.job);
  }

  waitingForWorker(until: number): void {
    // The callback is put off, because the policy is in the middle of a change.
    queueMicrotask(() => {
      if (!this.job.isWithoutWorker || !this.#watchers.onWaiting) return;
      this.#isSaidToWait = true;
      this.#watchers.onWaiting({ until: Math.round(Date.now() + until - performance.now()) });
    });
  }

  queued(position: number): void {
    this.#watchers.onQueued?.(position);
  }

  ended(outcome: Outcome, answered?: Attempt): void {
    this.#stopListening?.();
    this.#stopRecording();
    if (this.journal) void this.journal.end(outcome).then(() => this.#deliver(outcome, answered));
    else this.#deliver(outcome, answered);
  }

  #deliver(outcome: Outcome, answered: Attempt | undefined): void {
    if ('error' in outcome) this.#reject(outcome.error);
    else this.#resolve(outcome.value);
    if (answered && this.order.keep) this.#host.peerOf(answered.worker).settle(answered);
  }

  #callWorker(attempt: Attempt): void {
    const { id, worker, isResumed } = attempt;
    const { name, data, keep } = this.order;
    const ticket = { id, attempt: attempt.attempt };
    const timeLeft =
      keep && worker.instance ? Math.max(1, Math.ceil(this.job.deadline - performance.now())) : undefined;
    let wasSent = false;
    this.#host
      .peerOf(worker)
      .request(name, isResumed ? undefined : data, {
        timeout: Infinity,
        job: keep ? { ...ticket, keep, resume: isResumed || undefined, timeLeft } : ticket,
        onProgress: progress => this.job.attempt === attempt && this.#watchers.onProgress?.(progress),
        live: this.#liveCall(attempt),
        onCall: call => {
          wasSent = true;
          this.#call = call;
        },
      })
      .then(
        value => this.#report(attempt, { value }, true),
        (error: unknown) => this.#report(attempt, { error }, wasSent),
      );
    this.view?.moved(this.job);
    if (isResumed && !this.#isSaidToWait) return;
    this.#isSaidToWait = false;
    this.#watchers.onStart?.({ worker: worker.name, attempt: attempt.attempt });
  }

  #liveCall(attempt: Attempt): CallOptions['live'] {
    const { live: terms, liveLog } = this.order;
    if (!terms || !liveLog) return undefined;
    const { isResumed } = attempt;
    const start = { attempt: attempt.attempt, worker: attempt.worker.name };
    // A new attempt replaces the output even if it writes none.
    if (!isResumed && start.attempt > 1 && terms.output) void liveLog.append({ ...start, entries: [] });
    return {
      terms,
      receive: (news, reply) => {
        if (this.job.attempt !== attempt) return;
        (this.#recorder ??= new Recorder(liveLog, terms, { ...start, isResumed })).receive(news, reply);
      },
    };
  }

  #stopRecording(): void {
    const recorder = this.#recorder;
    this.#recorder = undefined;
    recorder?.close();
  }

  #report(attempt: Attempt, outcome: Outcome, wasSent: boolean): void {
    this.#host.scheduler.attemptEnded(attempt, outcome, wasSent, performance.now());
    this.#host.afterDecision();
  }
}
