import { codeOf } from '@stonyx/internal';
import * as failures from '../jobs/failures.ts';
import { InFlight } from '../jobs/in-flight.ts';
import type { Pool } from '../jobs/pool.ts';
import type { Worker } from '../jobs/policy/model.ts';
import type { JobOrder, WorkerPeer } from '../jobs/types.ts';
import { MAX_BUS_BYTES, type Bus } from './bus.ts';
import type { TicketVerdict } from './consumers.ts';
import { persist, TICK_MS, type ClusterContext } from './context.ts';
import { failureOutcome, type JobUpdate, type StoredOutcome } from './envelopes.ts';
import type { Follower } from './follower.ts';
import type { Claim, ClaimReply, ClaimRow, JobRecords, ReleaseReason } from './records.ts';

const LOOK_AGAIN_MS = TICK_MS / 2;
const REQUEUE_MS = 20;

interface Run {
  claim: Claim;
  controller: AbortController;
  startedAt: number;
}

/** Runs claimed jobs on this server's workers, and writes their outcomes to Redis. */
export class Runner {
  readonly inFlight = new InFlight();
  readonly #context: ClusterContext;
  readonly #records: JobRecords;
  readonly #pool: Pool;
  readonly #follower: Follower;
  readonly #runs = new Map<string, Run>();
  /** Includes those whose claim is still on its way, and which may yet become runs. */
  readonly #tickets = new InFlight();
  #claims = 0;
  #isDraining = false;
  #hasReportedUnreadable = false;

  constructor(
    context: ClusterContext,
    parts: { records: JobRecords; bus: Bus; pool: Pool; follower: Follower },
  ) {
    this.#context = context;
    this.#records = parts.records;
    this.#pool = parts.pool;
    this.#follower = parts.follower;
    parts.bus.on('abort', id => this.#runs.get(id)?.controller.abort());
  }

  isRunning(id: string): boolean {
    return this.#runs.has(id);
  }

  async handleTicket(id: string): Promise<TicketVerdict> {
    if (this.#isDraining) return REQUEUE_MS;
    const token = this.#newToken();
    this.#tickets.begin();
    try {
      const row = await persist(this.#context, () => this.#records.claim(id, token));
      const reply = await this.#read(id, token, row, 'unstarted');
      if (!('claim' in reply)) return reply.status === 'over' ? 'done' : LOOK_AGAIN_MS;
      const { claim } = reply;
      if (reply.status === 'lost')
        return await this.#settle(claim, failureOutcome(failures.workerLost(claim.job)));
      return await this.#run(claim, async order => this.#pool.admit(order).result);
    } catch (error) {
      if (this.#context.closed.aborted) return LOOK_AGAIN_MS;
      this.#context.log.error(`Job ${id} could not be run.`, error, { jobId: id });
      return 'done';
    } finally {
      this.#tickets.end();
    }
  }

  /** Claims no more, and resolves when what it has claimed has ended. */
  async drain(): Promise<void> {
    this.#isDraining = true;
    await this.#tickets.idle();
    await this.inFlight.idle();
  }

  /** Takes over the jobs that a worker brings back after losing its link, perhaps to a server that has died. */
  resumeHeldJobs(peer: WorkerPeer): void {
    const worker = this.#pool.scheduler.roster.named(peer.name).find(each => each.effects === peer);
    if (!worker) return;
    for (const { id, attempt } of worker.unclaimed.values()) {
      this.#resume(worker, id, attempt).catch((error: unknown) => {
        if (!this.#context.closed.aborted)
          this.#context.log.error('A job that a worker kept could not be resumed.', error);
      });
    }
  }

  /** Aborts the runs whose job has ended or moved on, in case the message about that was missed. */
  async reconcile(): Promise<void> {
    const older = [...this.#runs.values()].filter(run => performance.now() - run.startedAt > TICK_MS);
    await Promise.all(
      older.map(async ({ claim, controller }) => {
        if ((await this.#records.inspect(claim.id)).claim !== claim.token) controller.abort();
      }),
    );
  }

  #newToken(): string {
    return `${this.#context.serverId}/${++this.#claims}`;
  }

  /** A job that cannot be read here, as during a change of key, is handed back for a server that can. */
  async #read(id: string, token: string, row: ClaimRow, reason: ReleaseReason): Promise<ClaimReply> {
    try {
      return this.#records.readClaim(id, token, row);
    } catch (error) {
      if (!this.#hasReportedUnreadable)
        this.#context.log.error(`Job ${id} could not be read, and is left to other servers.`, error, {
          jobId: id,
        });
      this.#hasReportedUnreadable = true;
      await this.#release({ id, token }, reason);
      return { status: 'later' };
    }
  }

  async #resume(worker: Worker, id: string, attempt: number): Promise<void> {
    const token = this.#newToken();
    const row = await persist(this.#context, () => this.#records.takeOver(id, token, attempt));
    const reply = await this.#read(id, token, row, 'held');
    if (!('claim' in reply)) return this.#pool.dismiss(worker, { id, attempt });
    await this.#run(reply.claim, async order => {
      const now = performance.now();
      const [deadline, attemptDeadline] = [now + order.timeout, now + (order.attemptTimeout ?? Infinity)];
      return this.#pool.restore(order, {
        starts: 1,
        holder: worker,
        deadline,
        attemptDeadline,
        waitUntil: now,
      }).result;
    });
  }

  async #run(claim: Claim, execute: (order: JobOrder) => Promise<unknown>): Promise<TicketVerdict> {
    const { id, job, timeLeft } = claim;
    if (timeLeft <= 0) return this.#settle(claim, failureOutcome(failures.timedOut(job)));

    const run = { claim, controller: new AbortController(), startedAt: performance.now() };
    this.#runs.get(id)?.controller.abort();
    this.#runs.set(id, run);
    this.inFlight.begin();
    let recorded = (): void => {};
    const whenRecorded = new Promise<void>(resolve => (recorded = resolve));
    try {
      const verdict = await execute({ ...this.#orderFor(run), whenRecorded }).then(
        value => this.#settle(claim, { value }),
        (error: unknown) => this.#afterFailure(claim, error),
      );
      if (verdict === 'done') recorded();
      return verdict;
    } finally {
      if (this.#runs.get(id) === run) this.#runs.delete(id);
      this.inFlight.end();
    }
  }

  /** One attempt: retries go through Redis, so that any server can make them. */
  #orderFor({ claim, controller }: Run): JobOrder {
    const { name, data, where, attempts, attemptTimeout, keep, timeout = Infinity, isWatched } = claim.job;
    return {
      id: claim.id,
      name,
      data,
      where,
      keep,
      attemptTimeout,
      owner: undefined,
      attempts: 1,
      earlierAttempts: claim.attempt - 1,
      hasLaterAttempts: claim.attempt < attempts,
      timeout: Math.min(claim.timeLeft, timeout),
      waitForWorker: 0,
      isStored: false,
      signal: controller.signal,
      onStart: start => {
        // If this write is lost, the follower's own timer still ends the job in time.
        if (claim.timeLeft > timeout) this.#records.startTimeout(claim.id, timeout).catch(() => {});
        if (isWatched) this.#notify(claim, { start });
      },
      onProgress: isWatched ? progress => this.#notify(claim, { progress }) : undefined,
    };
  }

  #notify({ id, token }: Claim, update: JobUpdate): void {
    if (this.#follower.update(id, update)) return;
    const send = async (): Promise<unknown> =>
      this.#records.notify(id, token, this.#context.envelopes.seal(update, `update ${id}`, MAX_BUS_BYTES));
    // Progress is only ever the latest news, so a report that cannot be passed on is dropped.
    send().catch(() => {});
  }

  #afterFailure(claim: Claim, error: unknown): Promise<TicketVerdict> {
    const { job, attempt, timeLeft } = claim;
    const code = codeOf(error);
    if (code === 'NO_WORKER' || code === 'NOT_SENT') return this.#release(claim, 'unstarted');
    if (code === 'HANDED_OVER') return this.#release(claim, 'held');
    // Only this runner cancels, and only once the claim is no longer its own.
    if (code === 'CANCELLED') return this.#release(claim, 'retry');
    const isLost =
      code === 'OUTCOME_UNKNOWN' ||
      (code === 'TIMEOUT' && (job.attemptTimeout ?? Infinity) < Math.min(timeLeft, job.timeout ?? Infinity));
    return isLost && attempt < job.attempts
      ? this.#release(claim, 'retry')
      : this.#settle(claim, failureOutcome(error));
  }

  async #release({ id, token }: Pick<Claim, 'id' | 'token'>, reason: ReleaseReason): Promise<TicketVerdict> {
    await persist(this.#context, () => this.#records.release(id, token, reason));
    return REQUEUE_MS;
  }

  async #settle(claim: Claim, outcome: StoredOutcome): Promise<TicketVerdict> {
    const { id, token } = claim;
    let sealed: Buffer;
    try {
      sealed = this.#records.sealOutcome(id, outcome);
    } catch (error) {
      // Its envelope can take a result past the depth limit.
      return this.#settle(claim, failureOutcome(error));
    }
    const status = await persist(this.#context, () => this.#records.settle(id, sealed, token));
    if (status === 'refused') return REQUEUE_MS;
    this.#follower.conclude(id, outcome);
    return 'done';
  }
}
