import type { APIMessageTopLevelComponent } from 'discord.js';

/** Where an answer goes, in a form that another process can use. */
export interface ReplyAddress {
  userId: string;
  channelId: string | null;
  locale: string | undefined;
  ephemeral: boolean;
  /** The message to replace. Without one, the answer is a new message. */
  messageId: string | undefined;
  maxFileBytes: number;
  /** Absent for a text command. */
  interaction?: { applicationId: string; token: string; expiresAt: number };
}

/** A command that has been accepted, and is owed an answer. */
export interface OwedAnswer {
  jobId: string;
  name: string;
  /** The id of the interaction or message. */
  sourceId: string;
  address: ReplyAddress;
  cancellable: boolean;
  components: APIMessageTopLevelComponent[];
  /** Set before a failure is posted, so that a successor would post the same. */
  failure?: string;
  /** Only the tidying up is left. */
  isAnswered?: boolean;
}

/** Remembers owed answers outside this process. Each belongs to one process at a time. */
export interface Ledger {
  write(owed: OwedAnswer, timeoutMs: number): Promise<void>;
  /** Resolves with false, and changes nothing, if it is not this process's. */
  update(owed: OwedAnswer): Promise<boolean>;
  remove(jobId: string): Promise<void>;
  /** Shows that this process is alive. With `adopt`, returns what it took over from processes that are not. */
  renew(adopt: boolean): Promise<OwedAnswer[]>;
  /** Lets other processes take over at once. */
  leave(): Promise<void>;
}
