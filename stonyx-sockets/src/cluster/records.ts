import { messageOf } from '@stonyx/internal';
import { defineScript } from '@stonyx/internal/redis';
import type { JobOrder } from '../jobs/types.ts';
import { digest, RETENTION_MS, TICK_MS, type ClusterContext } from './context.ts';
import type { StoredJob, StoredOutcome } from './envelopes.ts';
import * as scripts from './record-scripts.ts';

/** After an outage, every server gets this long to show that it is alive. */
const SERVER_GRACE_MS = 2 * TICK_MS;
/** Settles a job whoever holds it. */
export const ANY_CLAIM = '*';

export interface Admission {
  status: 'admitted' | 'full' | 'owner';
  round: number;
  rank: number;
}

export interface Claim {
  id: string;
  token: string;
  job: StoredJob;
  attempt: number;
  timeLeft: number;
}

export type ClaimReply =
  | { status: 'over' | 'later' }
  /** With `lost`, no attempt is left and the token is the last holder's. */
  | { status: 'run' | 'lost'; claim: Claim };

export interface RecordState {
  status: 'missing' | 'ended' | 'held' | 'open';
  claim: string;
  tries: number;
  /** Among the jobs in flight with the same demand, from 0. */
  rank: number;
}

/** `held` means that the worker may still have the job, and may come back with it. */
export type ReleaseReason = 'unstarted' | 'retry' | 'held';

export type ClaimRow = [status: Buffer, job?: Buffer, attempt?: number, timeLeft?: number, claim?: Buffer];
type Script<Reply> = (id: string, ...args: (string | number | Buffer)[]) => Promise<Reply>;

/** The typed face of the scripts. All but `admit` may be repeated when their reply is lost. */
export class JobRecords {
  readonly #context: ClusterContext;
  readonly #startedAt = performance.now();
  readonly #admit: Script<[Buffer, number, number]>;
  readonly #claim: Script<ClaimRow>;
  readonly #takeOver: Script<ClaimRow>;
  readonly #settle: Script<Buffer>;
  readonly #adopt: Script<[timeLeft?: number, job?: Buffer | null, outcome?: Buffer | null]>;
  readonly #inspect: Script<[Buffer, Buffer, number, number]>;
  readonly release: (id: string, token: string, reason: ReleaseReason) => Promise<unknown>;
  readonly notify: (id: string, token: string, sealedUpdate: Buffer) => Promise<unknown>;

  constructor(context: ClusterContext) {
    const define = <Reply>(name: string, lua: string): Script<Reply> => {
      const run = defineScript<Reply>(context.redis, `job_${name}`, lua);
      return (id, ...args) => run([], [context.prefix, context.serverId, id, ...args]);
    };
    this.#context = context;
    this.#admit = define('admit', scripts.ADMIT);
    this.#claim = define('claim', scripts.CLAIM);
    this.#takeOver = define('take_over', scripts.TAKE_OVER);
    this.#settle = define('settle', scripts.SETTLE);
    this.#adopt = define('adopt', scripts.ADOPT);
    this.#inspect = define('inspect', scripts.INSPECT);
    this.release = define('release', scripts.RELEASE);
    this.notify = define('notify', scripts.NOTIFY);
  }

  sealJob(order: JobOrder, maxBytes: number): Buffer {
    const { id, name, where, data, attempts, attemptTimeout, keep } = order;
    const isWatched = Boolean(order.onProgress ?? order.onStart);
    const timeout = order.waitForWorker > 0 ? order.timeout : undefined;
    const job: StoredJob = { name, where, data, attempts, attemptTimeout, keep, timeout, isWatched };
    return this.#context.envelopes.seal(job, `job ${id}`, maxBytes);
  }

  async admit(order: JobOrder, sealedJob: Buffer, queueName: string, slots: number): Promise<Admission> {
    const { prefix, settings } = this.#context;
    const owner = order.owner === undefined ? '' : `${prefix}owner:${digest(order.owner)}`;
    const fields = [sealedJob, `${prefix}line:${queueName}`, owner, order.keep ? 1 : 0, order.attempts];
    // The script needs at least one slot, so a job that waits for a worker borrows one from the queue.
    const places = slots > 0 ? [slots, settings.maxQueuedJobs] : [1, settings.maxQueuedJobs - 1];
    const limits = [order.timeout + order.waitForWorker, ...places, settings.maxJobsPerOwner];
    const [status, round, rank] = await this.#admit(order.id, ...fields, ...limits);
    return { status: status.toString() as Admission['status'], round, rank };
  }

  claim(id: string, token: string): Promise<ClaimRow> {
    const { workerGrace } = this.#context.settings;
    // A grace that ran out while no server was there does not count, so this server gives one from its own start.
    const isNew = performance.now() - this.#startedAt < workerGrace;
    return this.#claim(id, token, SERVER_GRACE_MS, isNew ? Number.MAX_SAFE_INTEGER : workerGrace);
  }

  /** Ends the wait of a job with `waitForWorker`, as it first starts. */
  async startTimeout(id: string, timeout: number): Promise<void> {
    await this.#context.redis.pexpire(`${this.#context.prefix}job:${id}`, timeout + RETENTION_MS);
  }

  takeOver(id: string, token: string, attempt: number): Promise<ClaimRow> {
    return this.#takeOver(id, token, attempt);
  }

  /** Apart from `claim` and `takeOver`, since those are retried and a failure to decrypt must not be. */
  readClaim(
    id: string,
    token: string,
    [status, sealed, attempt = 0, timeLeft = 0, lastToken]: ClaimRow,
  ): ClaimReply {
    if (!sealed) return { status: status.toString() as 'over' | 'later' };
    const claim = {
      id,
      token: lastToken?.toString() ?? token,
      job: this.openJob(id, sealed),
      attempt,
      timeLeft,
    };
    return { status: status.toString() as 'run' | 'lost', claim };
  }

  openJob(id: string, sealed: Buffer): StoredJob {
    return this.#context.envelopes.open(sealed, `job ${id}`);
  }

  sealOutcome(id: string, outcome: StoredOutcome): Buffer {
    return this.#context.envelopes.seal(outcome, `outcome ${id}`);
  }

  /** The first outcome stands, so one that cannot be read must end the job too. */
  openOutcome(id: string, sealed: Buffer): StoredOutcome {
    try {
      return this.#context.envelopes.open(sealed, `outcome ${id}`);
    } catch (error) {
      return {
        code: 'OUTCOME_UNKNOWN',
        problem: `The job ended, but its outcome cannot be read. ${messageOf(error)}`,
      };
    }
  }

  async settle(
    id: string,
    sealedOutcome: Buffer,
    expectedClaim: string,
  ): Promise<'settled' | 'refused' | 'missing'> {
    return (await this.#settle(id, sealedOutcome, expectedClaim)).toString() as
      | 'settled'
      | 'refused'
      | 'missing';
  }

  /** Makes this server the follower. Neither `job` nor `outcome` is there if the record is missing. */
  async adopt(id: string): Promise<{ timeLeft: number; job?: Buffer | null; outcome?: Buffer | null }> {
    const [timeLeft = 0, job, outcome] = await this.#adopt(id);
    return { timeLeft, job, outcome };
  }

  async inspect(id: string): Promise<RecordState> {
    const [status, claim, tries, rank] = await this.#inspect(id);
    return { status: status.toString() as RecordState['status'], claim: claim.toString(), tries, rank };
  }

  fetchOutcome(id: string): Promise<Buffer | null> {
    return this.#context.redis.hgetBuffer(`${this.#context.prefix}job:${id}`, 'outcome');
  }

  async remove(id: string): Promise<void> {
    await this.#context.redis.del(`${this.#context.prefix}job:${id}`);
  }
}
