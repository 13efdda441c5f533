import type { Logger } from '@stonyx/internal';
import type { EmbeddedStore } from '@stonyx/internal/store';
import type { SocketError } from '../errors.ts';
import type { SharedNotices } from '../notices/receiver.ts';
import type { LiveLog } from '../requests/live/log.ts';
import type { LiveTerms, LiveWatchers } from '../requests/live/terms.ts';
import type { CallOptions } from '../requests/outgoing.ts';
import type { JobSettings } from './job-settings.ts';
import type { KnownWorkers } from './known-workers.ts';

/**
 * The labels that a worker must have. The key `name` matches the worker's name.
 *
 * @example
 * const where: Where = { gpu: true, region: 'eu' };
 */
export type Where = Record<string, string | number | boolean>;

export interface GatherOptions {
  where?: Where;
  /** The time limit in milliseconds. For a dispatch, it covers the wait in the queue and every attempt. */
  timeout?: number;
  signal?: AbortSignal;
}

export interface DispatchOptions extends GatherOptions, LiveWatchers {
  /** The number of times that the job may start. With more than 1, it runs again if its worker is lost. */
  attempts?: number;
  /** The time limit of one attempt, in milliseconds. After it, the job is taken away from that worker. */
  attemptTimeout?: number;
  /** Who the job is for, such as a user's id. Owners take turns in the queue, and each has a limit. */
  owner?: string;
  /**
   * Whether the job carries on when its worker's link drops. Its result then arrives on the worker's next
   * link.
   */
  keep?: boolean;
  /**
   * How many milliseconds the job waits for a matching worker to come online, before it fails with
   * `NO_WORKER`. `timeout` starts when the worker is there.
   */
  waitForWorker?: number;
  /** The size of the largest file that you can pass on, which the handler reads as `job.maxFileBytes`. */
  maxFileBytes?: number;
  /**
   * Called when the job begins to wait because no matching worker is online. `until` is when it will give up,
   * in milliseconds since 1970.
   */
  onWaiting?: (wait: { until: number }) => void;
  /** Called with the job's place in the queue whenever that changes. The first place is 1. */
  onQueued?: (position: number) => void;
  onStart?: (start: { worker: string; attempt: number }) => void;
  onProgress?: (progress: unknown) => void;
}

export type WorkerOutcome<Value = unknown> =
  | { worker: string; ok: true; value: Value }
  | { worker: string; ok: false; error: SocketError };

export type WorkerLogin = 'token' | 'shared key';

export interface WorkerInfo {
  name: string;
  /** How it logged in. With a token, the server has fixed its name, labels and handlers. */
  login: WorkerLogin;
  labels: Record<string, string>;
  handlers: string[];
  concurrency: number;
  /** The handlers with a `static concurrency`, if it has any. Their jobs use none of `concurrency`. */
  ownSlots?: Record<string, number> | undefined;
  /** The number of jobs that it is running. */
  running: number;
  draining: boolean;
  /** The handlers whose jobs go to other workers for now, because it kept failing them, if there are any. */
  resting?: string[] | undefined;
}

/** A worker that is online, or that the server remembers. */
export interface KnownWorker extends WorkerInfo {
  online: boolean;
  /** When the server last heard from it, in milliseconds since 1970. */
  lastSeen: number;
}

export type JobWatchers = Pick<
  DispatchOptions,
  'signal' | 'onWaiting' | 'onQueued' | 'onStart' | 'onProgress' | 'onOutput' | 'onAsk'
>;

/** All that the policy needs to know of a job. */
export interface JobTerms {
  id: string;
  name: string;
  where: Where | undefined;
  owner: string | undefined;
  attempts: number;
  attemptTimeout: number | undefined;
  timeout: number;
  waitForWorker: number;
  /** Whether the job outlives its link. */
  keep: boolean;
  live?: LiveTerms | undefined;
}

/** A dispatch whose options have been checked and completed. */
export interface JobOrder extends JobTerms, JobWatchers {
  data: unknown;
  /**
   * Whether the job and its outcome outlive this process where there is a store, until `forget` is called.
   * That is so for a kept job whose caller chose its id, and so can ask for it again.
   */
  isStored: boolean;
  /** Where the job's output and questions go. The back end sets it for a job that has `live` terms. */
  liveLog?: LiveLog | undefined;
}

export interface GatherOrder extends GatherOptions {
  name: string;
  data: unknown;
  timeout: number;
}

/** Identifies one attempt at a job. A worker's messages apply only to the attempt that it was given. */
export interface AttemptId {
  id: string;
  attempt: number;
}

/** An attempt that a worker still has from an earlier link. */
export interface HeldAttempt extends AttemptId {
  /** Whether its handler still takes up a slot. */
  running?: boolean;
  handler?: string | undefined;
}

export type WorkerProfile = Pick<WorkerInfo, 'name' | 'labels' | 'handlers' | 'concurrency' | 'ownSlots'> & {
  /** What an earlier release stored has none, which means the shared key. */
  login?: WorkerLogin | undefined;
};

export interface WorkerIdentity {
  name: string;
  /** Stays the same for the life of the worker's process. Older workers have none. */
  instance?: string | undefined;
}

/** A logged-in client, as the pool sees it. */
export interface WorkerPeer extends WorkerProfile, WorkerIdentity {
  held?: readonly HeldAttempt[];
  /** Rejects with NOT_SENT only if the handler certainly did not start. */
  request(name: string, data: unknown, options: CallOptions): Promise<unknown>;
  cancel(call: number): void;
  askForSignOfLife(): void;
  /** Tells the worker to stop an attempt. */
  abandon(attempt: AttemptId): void;
  /** Tells the worker that a kept attempt's outcome is safe, so that it can let go of it. */
  settle(attempt: AttemptId): void;
  /** Drops a link that a newer one has replaced. */
  disconnect(): void;
}

export interface Membership {
  update(profile: Partial<WorkerProfile>): void;
  /** Call this for any sign of life. */
  heard(): void;
  /** The worker says that an attempt no longer takes up a slot. */
  freed(attempt: AttemptId): void;
  drain(): void;
  /** A link is `broken` if it ended without either side closing it. */
  leave(end: 'closed' | 'broken'): void;
}

export interface ValueCodec {
  encode(value: unknown): Buffer;
  decode(bytes: Buffer): unknown;
}

export interface JobCounts {
  queued: number;
  inFlight: number;
  /** The number of other entries that are held in memory for jobs, such as the count for each owner. */
  tracked: number;
}

/** Queues jobs and gives them to workers, either in this process or across servers. */
export interface JobBackend {
  readonly isReady: boolean;
  readonly isDurable: boolean;
  readonly knownWorkers: KnownWorkers;
  /** Without it, a notice is heard by the server that it came to. */
  readonly notices?: SharedNotices;
  join(peer: WorkerPeer): Membership;
  dispatch(order: JobOrder): Promise<unknown>;
  gather(order: GatherOrder): Promise<WorkerOutcome[]>;
  workers(): Promise<WorkerInfo[]>;
  follow(job: JobWatchers & { id: string; name: string }): Promise<unknown>;
  cancel(id: string, name: string): Promise<boolean>;
  forget(id: string): Promise<void>;
  /** Only the back end for one process has a use for a store. */
  useStore?(store: EmbeddedStore): Promise<void>;
  /** Stops waiting for workers whose tokens have just been revoked. */
  dropRevoked(): void;
  /** Passes a broadcast on to the other servers, if there are any. */
  broadcast?(request: string, data: unknown): void;
  /** Every count is 0 when no job is in flight. */
  counts(): JobCounts;
  /** Resolves when nothing that depends on this process is left in flight. */
  drain(): Promise<void>;
  close(): Promise<void>;
}

/** Knows the workers that cannot come back, because their tokens have been revoked. */
export interface Revocations {
  hasWorker(worker: WorkerIdentity): boolean;
  /** It is false again once the name has a new token. */
  hasName(name: string): boolean;
}

export interface JobsOptions {
  settings: JobSettings & { log?: boolean };
  log: Logger;
  /** The accepted auth keys, current first. What goes to Redis is encrypted with keys derived from them. */
  secrets: readonly string[];
  maxMessageBytes: number;
  codec: ValueCodec;
  /** Sends a broadcast to the clients that are connected to this server. */
  deliverBroadcast(request: string, data: unknown): void;
  revocations?: Revocations | undefined;
}
