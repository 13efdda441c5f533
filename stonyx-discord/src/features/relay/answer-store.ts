import type { Address } from '../../replies/writer/address.ts';
import type { ReplyState } from '../../replies/writer/reply-state.ts';
import type { Jobs } from './find-jobs.ts';
import type { RelayedJob } from './relayed-job.ts';

/** A command that has been accepted, with all that another process needs to answer it. */
export interface PendingAnswer {
  job: RelayedJob;
  address: Address;
  reply: ReplyState;
}

/** One question of one job. */
export interface QuestionRef {
  jobId: string;
  key: string;
}

/** Passes a click from the process that Discord gave it to, to the one that has the job. */
export interface SharedChoices {
  /** Reads a pending answer, whichever process has it. */
  find(jobId: string): Promise<PendingAnswer | undefined>;
  /** Resolves with false if the question has a choice already. */
  put(question: QuestionRef, index: number): Promise<boolean>;
  get(question: QuestionRef): Promise<number | undefined>;
}

/** Keeps pending answers outside this process. Each belongs to one process at a time. */
export interface AnswerStore {
  /** Whether other processes use it while this one runs. */
  readonly isShared: boolean;
  /** False while it holds nothing and has been given nothing, so that a bot that never relays loads none of it. */
  readonly isInUse: boolean;
  /** Only a shared store has them. */
  readonly choices?: SharedChoices;
  /** Is awaited before each write. It never rejects. */
  open?(jobs: Jobs): Promise<void>;
  /** It settles within a second, and a rejection refuses the command. `lifetimeMs` is the longest that its job can last. */
  write(answer: PendingAnswer, lifetimeMs: number): Promise<void>;
  /** Resolves with false, and changes nothing, if it is not this process's. */
  update(answer: PendingAnswer): Promise<boolean>;
  remove(jobId: string): Promise<void>;
  /** Shows that this process is alive. Given jobs to follow them with, it returns what dead processes left. */
  renew(jobs: Jobs | undefined): Promise<PendingAnswer[]>;
  /** Lets other processes take over at once. */
  leave(): Promise<void>;
}
