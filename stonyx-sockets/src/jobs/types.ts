import type { Logger } from '@stonyx/internal';
import type { SocketError } from '../errors.ts';
import type { JobSettings } from './job-settings.ts';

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

export interface DispatchOptions extends GatherOptions {
  /** The number of times that the job may start. With more than 1, it runs again if its worker is lost. */
  attempts?: number;
  /** The time limit of one attempt, in milliseconds. After it, the job is taken away from that worker. */
  attemptTimeout?: number;
  /** Who the job is for, such as a user's id. Owners take turns in the queue, and each has a limit. */
  owner?: string;
  /** Called with the job's place in the queue whenever that changes. The first place is 1. */
  onQueued?: (position: number) => void;
  onStart?: (start: { worker: string; attempt: number }) => void;
  onProgress?: (progress: unknown) => void;
}

export type WorkerOutcome<Value = unknown> =
  | { worker: string; ok: true; value: Value }
  | { worker: string; ok: false; error: SocketError };

export interface WorkerInfo {
  name: string;
  labels: Record<string, string>;
  handlers: string[];
  concurrency: number;
  /** The number of jobs that it is running. */
  running: number;
  draining: boolean;
}

export type JobWatchers = Pick<DispatchOptions, 'signal' | 'onQueued' | 'onStart' | 'onProgress'>;

/** A dispatch whose options have been checked and completed. */
export interface JobOrder extends JobWatchers {
  id: string;
  name: string;
  data: unknown;
  where: Where | undefined;
  owner: string | undefined;
  attempts: number;
  /** The number of attempts that were made before the job reached this pool. */
  earlierAttempts?: number;
  attemptTimeout: number | undefined;
  timeout: number;
  /** Whether the job and its outcome outlive this process, until `forget` is called. It needs Redis. */
  keep: boolean;
}

export interface GatherOrder extends GatherOptions {
  name: string;
  data: unknown;
  timeout: number;
}

/** Identifies one attempt at a job. A worker's messages apply only to the attempt that it was given. */
export interface AttemptTicket {
  id: string;
  attempt: number;
  /** Whether the worker keeps running the job if the link drops. */
  keep?: boolean;
  /**
   * Whether this asks for the result of an attempt that the worker already holds, instead of starting one.
   */
  resume?: boolean;
}

export type WorkerProfile = Pick<WorkerInfo, 'name' | 'labels' | 'handlers' | 'concurrency'>;

/** A logged-in client, as the pool sees it. */
export interface WorkerPeer extends WorkerProfile {
  /** The jobs that the worker kept when its last link was lost. */
  held?: readonly { id: string; attempt: number }[];
  /** Rejects with NOT_SENT only if the handler certainly did not start. */
  request(
    name: string,
    data: unknown,
    options: {
      signal?: AbortSignal;
      timeout: number;
      onProgress?: (progress: unknown) => void;
      job?: AttemptTicket;
    },
  ): Promise<unknown>;
}

export interface Membership {
  update(profile: Partial<WorkerProfile>): void;
  drain(): void;
  leave(): void;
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
  join(peer: WorkerPeer): Membership;
  dispatch(order: JobOrder): Promise<unknown>;
  gather(order: GatherOrder): Promise<WorkerOutcome[]>;
  workers(): Promise<WorkerInfo[]>;
  /** Every count is 0 when no job is in flight. */
  counts(): JobCounts;
  /** Resolves when nothing that depends on this process is left in flight. */
  drain(): Promise<void>;
  close(): Promise<void>;
}

export interface ClusterBackend extends JobBackend {
  readonly isReady: boolean;
  broadcast(request: string, data: unknown): void;
  follow(job: JobWatchers & { id: string; name: string }): Promise<unknown>;
  cancel(id: string, name: string): Promise<boolean>;
  forget(id: string): Promise<void>;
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
}
