import type { Logger } from '@stonyx/internal';
import type { SocketError } from '../errors.ts';
import type { JobSettings } from './settings.ts';

/** Labels that a worker must have. `name` matches the worker's name. */
export type Where = Record<string, string | number | boolean>;

export interface GatherOptions {
  where?: Where;
  /** In milliseconds. For a dispatch it covers the wait in the queue and every attempt. */
  timeout?: number;
  signal?: AbortSignal;
}

export interface DispatchOptions extends GatherOptions {
  /** How often the job may start. More than 1 lets it run again after its worker is lost. */
  attempts?: number;
  /** Takes the job away from a worker that has held it this long, in milliseconds. */
  attemptTimeout?: number;
  /** Who the job is for, such as a user's id. Owners take turns in the queue, and each has a limit. */
  owner?: string;
  /** The job's place in the queue, from 1, whenever it changes. */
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
  /** Jobs in flight. */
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
  /** Attempts that were made before it reached this pool. */
  earlierAttempts?: number;
  attemptTimeout: number | undefined;
  timeout: number;
  /** The job and its outcome outlive this process, until `forget`. Only Redis can honour it. */
  keep: boolean;
}

export interface GatherOrder extends GatherOptions {
  name: string;
  data: unknown;
  timeout: number;
}

/** One start of a job. A worker's messages count only for the attempt that it was given. */
export interface AttemptTicket {
  id: string;
  attempt: number;
  /** The worker carries on if the link drops. */
  keep?: boolean;
  /** Asks for a run that the worker already holds, and starts nothing. */
  resume?: boolean;
}

export type WorkerProfile = Pick<WorkerInfo, 'name' | 'labels' | 'handlers' | 'concurrency'>;

/** A logged-in client, as the pool sees it. */
export interface WorkerPeer extends WorkerProfile {
  /** Jobs that it kept through the loss of its last link. */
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
  /** Other entries that are kept for jobs. */
  tracked: number;
}

/** Where jobs wait and how they find a worker: in this process, or across servers. */
export interface JobBackend {
  join(peer: WorkerPeer): Membership;
  dispatch(order: JobOrder): Promise<unknown>;
  gather(order: GatherOrder): Promise<WorkerOutcome[]>;
  workers(): Promise<WorkerInfo[]>;
  /** All are 0 when nothing is in flight. */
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
  /** Sends to this server's own clients. */
  deliverBroadcast(request: string, data: unknown): void;
}
