import { codeOf, diagnostics, printable, type JobChange, type Logger } from '@stonyx/internal';
import { callHook } from '../requests/hooks.ts';
import type { JobWatchers } from './types.ts';

type WatchedJob = JobWatchers & { id: string; name: string };

/** Reports a job's progress to the caller's callbacks, the log and the diagnostics channel. */
export class JobObserver {
  readonly #log: Logger;
  readonly #isVerbose: boolean;

  constructor(log: Logger, isVerbose: boolean) {
    this.#log = log;
    this.#isVerbose = isVerbose;
  }

  /**
   * Wraps the job's callbacks so that their errors are logged and never reach the pool, and then runs the
   * job.
   */
  observe<Job extends WatchedJob>(job: Job, run: (job: Job) => Promise<unknown>): Promise<unknown> {
    job.onWaiting &&= this.#contained(job, job.onWaiting);
    job.onQueued &&= this.#contained(job, job.onQueued);
    job.onStart &&= this.#contained(job, job.onStart);
    job.onProgress &&= this.#contained(job, job.onProgress);
    return this.#isVerbose || diagnostics.job.hasSubscribers ? this.#trace(job, run) : run(job);
  }

  #contained<Value>(job: WatchedJob, callback: (value: Value) => unknown): (value: Value) => void {
    const name = `A callback of the job "${printable(job.name)}"`;
    return value => callHook(name, this.#log, () => callback(value), { jobId: job.id });
  }

  async #trace<Job extends WatchedJob>(job: Job, run: (job: Job) => Promise<unknown>): Promise<unknown> {
    const { id, name, onStart, onProgress } = job;
    let latest: JobChange = { id, name, state: 'queued' };
    const publish = (change: Partial<JobChange>, text?: string): void => {
      latest = { ...latest, ...change };
      diagnostics.job.publish(latest);
      const { worker, attempt, errorCode } = latest;
      if (text)
        this.#log.debug(`Job ${id} (${printable(name)}) ${text}.`, { jobId: id, worker, attempt, errorCode });
    };
    job.onStart = start => {
      publish({ state: 'running', ...start }, `started on ${printable(start.worker)}`);
      onStart?.(start);
    };
    job.onProgress = progress => {
      publish({ progress });
      onProgress?.(progress);
    };

    publish({}, 'was dispatched');
    try {
      const value = await run(job);
      publish({ state: 'done' }, 'finished');
      return value;
    } catch (error) {
      const errorCode = String(codeOf(error));
      publish({ state: 'failed', errorCode }, `ended with ${errorCode}`);
      throw error;
    }
  }
}
