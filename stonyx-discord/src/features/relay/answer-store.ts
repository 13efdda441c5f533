import type { Address } from '../../replies/writer/address.ts';
import type { ReplyState } from '../../replies/writer/reply-writer.ts';
import type { RelayedJob } from './relayed-job.ts';

/** A command that has been accepted, with all that another process needs to answer it. */
export interface PendingAnswer {
  job: RelayedJob;
  address: Address;
  reply: ReplyState;
}

/** Keeps pending answers outside this process. Each belongs to one process at a time. */
export interface AnswerStore {
  write(answer: PendingAnswer, timeoutMs: number): Promise<void>;
  /** Resolves with false, and changes nothing, if it is not this process's. */
  update(answer: PendingAnswer): Promise<boolean>;
  remove(jobId: string): Promise<void>;
  /** Shows that this process is alive. With `adopt`, returns what it took over from processes that are not. */
  renew(adopt: boolean): Promise<PendingAnswer[]>;
  /** Lets other processes take over at once. */
  leave(): Promise<void>;
}
