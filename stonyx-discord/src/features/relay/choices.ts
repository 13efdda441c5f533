import { ignore, repeat, withDeadline } from '@stonyx/internal';
import type { QuestionRef, SharedChoices } from './answer-store.ts';
import type { JobRunner } from './job-runner.ts';
import { offersChoice, openQuestion } from './relayed-job.ts';

const POLL_MS = 500;
/** This process can answer its own job's question without the store. */
const STORE_TIMEOUT_MS = 1000;

export interface ActiveJobs {
  catchUp(): Promise<void>;
  runnerOf(jobId: string): JobRunner | undefined;
  runners(): JobRunner[];
}

/** Brings a click on a question's button to its job, in whichever process that is. */
export class Choices {
  readonly #shared: SharedChoices | undefined;
  readonly #jobs: ActiveJobs;
  readonly #stopPolling: (() => void) | undefined;

  constructor(shared: SharedChoices | undefined, jobs: ActiveJobs) {
    this.#shared = shared;
    this.#jobs = jobs;
    // An outage is logged once, by the connection.
    this.#stopPolling = shared && repeat(POLL_MS, () => this.#collect(shared), ignore, { keepsAlive: false });
  }

  /** Resolves with false if the question is not open. Of several clicks, one wins. */
  async choose(question: QuestionRef, index: number): Promise<boolean> {
    const { jobId, key } = question;
    const shared = this.#shared;
    // Just after a restart, its button can be pressed before the job has been taken over.
    if (!this.#jobs.runnerOf(jobId)) await this.#jobs.catchUp();
    const runner = this.#jobs.runnerOf(jobId);
    const answer = runner ? runner.answer : await shared?.find(jobId);
    if (!answer || !offersChoice(answer.job, key, index, Date.now())) return false;
    if (!shared) return runner?.choose(key, index) ?? false;

    const putting = shared.put(question, index);
    if (!runner) return putting;
    const isFirst = await withDeadline(
      putting.catch(() => true),
      STORE_TIMEOUT_MS,
      () => true,
    );
    return isFirst && runner.choose(key, index);
  }

  close(): void {
    this.#stopPolling?.();
  }

  /** It sends nothing while no job here has an open question. */
  async #collect(shared: SharedChoices): Promise<void> {
    const collecting = this.#jobs.runners().map(async runner => {
      const { job } = runner.answer;
      const key = openQuestion(job)?.key;
      const index = key === undefined ? undefined : await shared.get({ jobId: job.jobId, key });
      if (key !== undefined && index !== undefined) runner.choose(key, index);
    });
    await Promise.all(collecting);
  }
}
