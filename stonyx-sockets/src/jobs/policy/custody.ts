import { keyOf } from '../attempt-id.ts';
import type { AttemptId, WorkerIdentity } from '../types.ts';
import type { Job, Worker } from './model.ts';

const MAX_UNWANTED = 1024;

/** Knows which worker has each kept job, so that the job can be found again when the worker comes back. */
export class Custody {
  readonly #byHolderName = new Map<string, Set<Job>>();
  /** The kept attempts that were given up most recently. Their workers may not have heard of it. */
  readonly #unwanted = new Set<string>();

  give(job: Job, holder: WorkerIdentity): void {
    job.holder = holder;
    if (!job.terms.keep) return;
    const jobs = this.#byHolderName.get(holder.name) ?? new Set();
    this.#byHolderName.set(holder.name, jobs.add(job));
  }

  takeBack(job: Job): void {
    const { holder } = job;
    job.holder = undefined;
    if (!holder || !job.terms.keep) return;
    const jobs = this.#byHolderName.get(holder.name);
    jobs?.delete(job);
    if (jobs?.size === 0) this.#byHolderName.delete(holder.name);
  }

  /** The kept jobs that workers of this name have. */
  heldBy(name: string): Job[] {
    return [...(this.#byHolderName.get(name) ?? [])];
  }

  /** The kept jobs that this worker has, and that are not on its link. */
  toResumeOn(worker: Worker): Job[] {
    return this.heldBy(worker.name).filter(
      job => job.attempt?.worker !== worker && worker.holds(job.terms.id, job),
    );
  }

  markUnwanted(attempt: AttemptId): void {
    this.#unwanted.add(keyOf(attempt));
    const [oldest = ''] = this.#unwanted;
    if (this.#unwanted.size > MAX_UNWANTED) this.#unwanted.delete(oldest);
  }

  unwantedOn(worker: Worker): AttemptId[] {
    return [...worker.unclaimed.values()].filter(attempt => this.#unwanted.has(keyOf(attempt)));
  }
}
