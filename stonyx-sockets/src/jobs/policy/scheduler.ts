import { codeOf } from '@stonyx/internal';
import { keyOf } from '../attempt-id.ts';
import * as failures from '../failures.ts';
import type { Demand } from '../matching.ts';
import type { AttemptId, JobTerms, Revocations, WorkerInfo } from '../types.ts';
import { Alarms } from './alarms.ts';
import { Custody } from './custody.ts';
import { graceEnd, hasRestarted } from './grace.ts';
import type { JobQueue } from './job-queue.ts';
import type { Attempt, Job, JobProgress, Outcome, Peer, SharedLoad, Worker } from './model.ts';
import type { RestNews } from './rests.ts';
import { Roster } from './roster.ts';
import { WaitingRoom, type Limits } from './waiting-room.ts';

/** A wait that is found this far past its end ran out while this process was stopped or blocked. */
const STALL_MS = 1000;

export interface SchedulerHost {
  /** A mirror has stand-ins for workers, and starts nothing. It judges the waits of jobs that run elsewhere. */
  isMirror?: boolean;
  revocations?: Revocations | undefined;
  /** For how many more milliseconds a known worker that meets the demand is expected back. */
  expectedFor(demand: Demand): number;
  noWorker(demand: Demand): Error;
  /** Called when a worker has come, gone, changed its profile or begun to drain. */
  workerChanged(worker: Worker): void;
  handlerStuck(worker: Worker, attempt: AttemptId): void;
  workerRested(news: RestNews): void;
  /** Called when the handlers from which a worker rests may have changed. */
  restChanged?(worker: Worker): void;
}

/**
 * The policy for jobs: who gets which, how often a job starts, and when and how it ends. It does no I/O and
 * has no clock. Its caller passes the time, and calls `wake` at `nextWakeAt`.
 */
export class Scheduler {
  readonly roster = new Roster(
    news => this.#host.workerRested(news),
    worker => this.#host.restChanged?.(worker),
  );
  readonly #limits: Limits;
  readonly #host: SchedulerHost;
  readonly #room: WaitingRoom;
  readonly #custody = new Custody();
  /** Every job in flight has a deadline, so all of them are here. */
  readonly #alarms = new Alarms<Job>();
  /** Goes up with each arrival and start, so that they can be put in order. */
  #counter = 0;
  #isPaused: boolean;

  constructor(limits: Limits, host: SchedulerHost) {
    this.#limits = limits;
    this.#host = host;
    this.#isPaused = host.isMirror ?? false;
    this.#room = new WaitingRoom(limits);
  }

  get nextWakeAt(): number {
    return Math.min(this.#alarms.next, this.roster.nextWakeAt, this.#room.positionsDueAt);
  }

  counts(): { queued: number; inFlight: number; tracked: number } {
    return { queued: this.#room.size, inFlight: this.#alarms.size, tracked: this.#room.owners };
  }

  jobs(): Job[] {
    return this.#alarms.items();
  }

  /** Throws if the job has no worker and none to wait for. Otherwise returns how long an absent one is expected. */
  checkWorkers(terms: JobTerms, queue = this.roster.queueFor(terms)): number {
    const graceMs = queue.hasWorkers ? 0 : this.#host.expectedFor(terms);
    if (!queue.hasWorkers && graceMs <= 0 && terms.waitForWorker === 0) throw this.#host.noWorker(terms);
    return graceMs;
  }

  /** Takes a new job, or throws the reason why not. */
  admit(job: Job, now: number, shared?: SharedLoad): void {
    const queue = this.roster.queueFor(job.terms);
    const graceMs = this.checkWorkers(job.terms, queue);
    this.#room.checkRoom(job, queue, shared);
    this.#checkIn(job, queue, shared);

    const isNext = queue.waiting.size === 0 && !this.#isPaused;
    const worker = isNext ? this.roster.choose(queue, undefined, now) : undefined;
    if (worker) this.#start(job, worker, queue, now);
    else this.#enqueue(job, graceMs, now);
  }

  /** Carries on with a job that another process had accepted, whatever the limits. Its grace starts now. */
  restore(job: Job, progress: JobProgress, now: number): void {
    this.#checkIn(job, this.roster.queueFor(job.terms));
    this.place(job, progress, now);
  }

  /** Puts a job that is on no link here into the state in which another process has left it. */
  place(job: Job, { starts, holder, deadline, attemptDeadline, waitUntil }: JobProgress, now: number): void {
    if (job.isOver) return;
    const { terms } = job;
    this.#room.remove(job, now);
    Object.assign(job, { starts, holder, deadline, waitUntil, giveUpAt: Infinity });
    if (job.mayWaitForWorker) job.deadline = Math.min(now, waitUntil) + terms.timeout;
    if (!holder && starts >= terms.attempts) return this.fail(job, failures.workerLost(terms), now);
    if (!holder) return this.#enqueue(job, this.#limits.workerGrace, now);
    if (this.#host.isMirror) return this.#setAlarm(job);
    job.attemptDeadline = attemptDeadline;
    this.#custody.give(job, holder);
    if (job.deadline <= now) return this.fail(job, failures.expiredUnwatched(terms), now);
    this.#awaitHolder(job, this.#graceEnd(job, undefined, now), now);
  }

  /** Keeps a slot free for a job that is on its way from a queue elsewhere. Returns its worker, if one is free now. */
  reserve(demand: Demand, now: number): Worker | undefined {
    const worker = this.roster.choose(this.roster.queueFor(demand), undefined, now);
    if (!worker) return undefined;
    worker.count(demand.name, 1);
    this.roster.reorder(worker);
    return worker;
  }

  release(worker: Worker, demand: Demand, now: number): void {
    worker.count(demand.name, -1);
    this.roster.reorder(worker);
    this.#startWaitingJobs(worker.queues, now);
  }

  /** Drops a mirrored job, which has ended where it ran. */
  conclude(job: Job, now: number): void {
    if (!job.isOver) this.#end(job, { value: undefined }, now);
  }

  /** Ends a job with this error, and stops its attempt. */
  fail(job: Job, error: unknown, now: number): void {
    if (job.isOver) return;
    const worker = this.#abandonAttempt(job, now);
    this.#end(job, { error }, now);
    if (worker) this.#startWaitingJobs(worker.queues, now);
  }

  /** Ends a job in this process alone. Its worker carries on, for another process to collect the result. */
  handOver(job: Job, now: number): void {
    if (!job.isOver) this.#end(job, { error: failures.handedOver(job.terms) }, now);
  }

  /** Reports a waiting job's state again, for a caller that has just begun to follow it. */
  remind(job: Job, now: number): void {
    job.position = 0;
    if (job.queue?.hasWorkers) this.#room.reportPositionsSoon(job.queue, now);
    else if (job.isWithoutWorker) job.effects.waitingForWorker(Math.min(job.giveUpAt, job.deadline));
  }

  /** Starts no more jobs. */
  pause(): void {
    this.#isPaused = true;
  }

  /** `wasSent` is false if the call never left this process. */
  attemptEnded(attempt: Attempt, outcome: Outcome, wasSent: boolean, now: number): void {
    if (attempt.isOver) return;
    const { job, worker } = attempt;
    this.#vacate(attempt);
    if (job.attempt === attempt) {
      job.attempt = undefined;
      const mayChangeRests = this.roster.noteAnswer(worker, job.terms.name, outcome, now);
      const relieved = mayChangeRests ? this.roster.reviewRests() : undefined;
      this.#judge(attempt, outcome, wasSent, now);
      if (relieved) this.#startWaitingJobs(relieved, now);
    }
    this.#startWaitingJobs(worker.queues, now);
  }

  join(worker: Worker, now: number): void {
    const { instance } = worker;
    const replaced = instance && this.roster.named(worker.name).find(other => other.instance === instance);
    this.roster.add(worker);
    // The old link ends first, so that an upload that it was carrying can go on from where it was.
    const vacated = replaced ? this.#retire(replaced) : [];
    this.#resumeJobsOn(worker, now);
    for (const job of this.#custody.heldBy(worker.name)) this.#noticeRestart(job, worker.joinedAt, now);
    for (const attempt of this.#custody.unwantedOn(worker)) this.roster.abandon(worker, attempt, now);
    this.#refile(worker, now, vacated);
  }

  update(
    worker: Worker,
    changes: Partial<Omit<WorkerInfo, 'running' | 'resting'> & Pick<Worker, 'isSilent'>>,
    now: number,
  ): void {
    if (!worker.end) this.#refile(Object.assign(worker, changes), now);
  }

  /** The attempts on the link are not touched here: each is reported to `attemptEnded`, as its call fails. */
  leave(worker: Worker, end: 'closed' | 'broken', now: number): void {
    if (worker.end) return;
    worker.end = end;
    this.roster.remove(worker);
    this.#refile(worker, now);
  }

  /** Call this whenever the other servers have said which workers they have. */
  seeElsewhere(workers: readonly Peer[], now: number): void {
    // A dead server's list may have hidden a restart until now.
    const names = new Set([...this.roster.elsewhere, ...workers].map(worker => worker.name));
    this.roster.elsewhere = workers;
    for (const name of names)
      for (const job of this.#custody.heldBy(name)) this.#noticeRestart(job, -Infinity, now);
    this.#reviewRests(now);
  }

  /** Ends the wait of the jobs whose holders have been revoked. */
  dropRevoked(now: number): void {
    for (const job of this.jobs())
      if (!job.attempt && this.#isHolderRevoked(job)) this.#awaitHolder(job, now, now);
  }

  heard(worker: Worker, now: number): void {
    if (!this.roster.heard(worker, now)) return;
    this.#reviewRests(now);
    this.#startWaitingJobs(worker.queues, now);
  }

  freed(worker: Worker, attempt: AttemptId, now: number): void {
    if (this.roster.free(worker, attempt)) this.#startWaitingJobs(worker.queues, now);
  }

  wake(now: number): void {
    for (let job = this.#alarms.firstDue(now); job; job = this.#alarms.firstDue(now)) this.#expire(job, now);
    for (let due = this.roster.wakeNext(now); due; due = this.roster.wakeNext(now)) {
      for (const attempt of due.stuck) this.#host.handlerStuck(due.worker, attempt);
      this.#resumeJobsOn(due.worker, now);
      this.#reviewRests(now);
      this.#startWaitingJobs(due.worker.queues, now);
    }
    if (this.#room.positionsDueAt <= now) this.#room.reportPositions();
  }

  /** Drops a link that has been replaced, which is no news to the host. Returns the queues that it served. */
  #retire(worker: Worker): JobQueue[] {
    worker.end = 'broken';
    this.roster.remove(worker);
    const queues = this.roster.refile(worker);
    worker.effects.disconnect();
    return queues;
  }

  /** Names need not be unique, so a holder that seems to have restarted still gets one more grace. */
  #noticeRestart(job: Job, since: number, now: number): void {
    const giveUpAt = now + this.#limits.workerGrace;
    if (job.attempt || job.giveUpAt <= giveUpAt || !job.holder) return;
    if (hasRestarted(job.holder, this.roster, since)) this.#awaitHolder(job, giveUpAt, now);
  }

  #reviewRests(now: number): void {
    this.#startWaitingJobs(this.roster.reviewRests(), now);
  }

  #checkIn(job: Job, queue: JobQueue, shared?: SharedLoad): void {
    job.arrival = ++this.#counter;
    this.#room.checkIn(job, queue, shared);
  }

  #setAlarm(job: Job): void {
    this.#alarms.set(job, Math.min(job.deadline, job.attemptDeadline, job.giveUpAt));
  }

  #end(job: Job, outcome: Outcome, now: number, answered?: Attempt): void {
    job.isOver = true;
    job.attempt = undefined;
    this.#alarms.set(job, Infinity);
    this.#custody.takeBack(job);
    this.#room.remove(job, now);
    this.#room.checkOut(job);
    job.effects.ended(outcome, answered);
  }

  #enqueue(job: Job, graceMs: number, now: number): void {
    const queue = this.roster.queueFor(job.terms);
    this.#room.add(job, queue, graceMs, now);
    this.#setAlarm(job);
    this.#startWaitingJobs([queue], now);
  }

  #requeue(job: Job, now: number): void {
    this.#custody.takeBack(job);
    job.attemptDeadline = Infinity;
    job.effects.requeued();
    // A store with a queue of its own takes the job back at this point.
    if (!job.isOver) this.#enqueue(job, this.#limits.workerGrace, now);
  }

  #refile(worker: Worker, now: number, others: JobQueue[] = []): void {
    const queues = [...new Set([...others, ...this.roster.refile(worker)])];
    for (const queue of queues) {
      if (queue.hasWorkers === queue.workers.size > 0) continue;
      queue.hasWorkers = queue.workers.size > 0;
      for (const job of queue.waiting.items()) {
        this.#room.review(job, queue, this.#limits.workerGrace, now);
        this.#setAlarm(job);
      }
    }
    this.#startWaitingJobs([...queues, ...this.roster.reviewRests()], now);
    this.#host.workerChanged(worker);
  }

  #startWaitingJobs(queues: Iterable<JobQueue>, now: number): void {
    while (this.#room.size > 0 && !this.#isPaused) {
      let next: { queue: JobQueue; job: Job; worker: Worker } | undefined;
      for (const queue of queues) {
        const job = queue.waiting.first();
        if (!job || (next && next.queue.lastServed <= queue.lastServed)) continue;
        const worker = this.roster.choose(queue, job.lastWorker, now);
        if (worker) next = { queue, job, worker };
      }
      if (!next) return;
      if (next.job.deadline <= now) this.#expire(next.job, now);
      else this.#start(next.job, next.worker, next.queue, now);
    }
  }

  #start(job: Job, worker: Worker, queue: JobQueue, now: number): void {
    this.#room.remove(job, now);
    queue.round = Math.max(queue.round, job.round);
    queue.lastServed = ++this.#counter;
    job.starts++;
    job.deadline = Math.min(job.deadline, now + job.terms.timeout);
    job.attemptDeadline = now + (job.terms.attemptTimeout ?? Infinity);
    this.#custody.give(job, worker);
    this.#send(job, worker, false);
  }

  #send(job: Job, worker: Worker, isResumed: boolean): void {
    const { id, attempt } = job.attemptId;
    job.attempt = { id, attempt, job, worker, isResumed, graceEndsAt: job.giveUpAt, isOver: false };
    job.lastWorker = worker;
    job.giveUpAt = Infinity;
    worker.count(job.terms.name, 1);
    this.roster.reorder(worker);
    this.#setAlarm(job);
    job.effects.send(job.attempt);
  }

  #vacate(attempt: Attempt): void {
    attempt.isOver = true;
    attempt.worker.count(attempt.job.terms.name, -1);
    this.roster.reorder(attempt.worker);
  }

  /** Returns the worker whose link carried the attempt, if one did. */
  #abandonAttempt(job: Job, now: number): Worker | undefined {
    const { attempt, holder } = job;
    if (holder && job.terms.keep) this.#custody.markUnwanted(job.attemptId);
    if (!attempt) {
      const worker = this.#linkOfHolder(job);
      if (worker) this.roster.abandon(worker, job.attemptId, now, job.terms.name);
      return undefined;
    }
    job.attempt = undefined;
    this.#vacate(attempt);
    job.effects.withdraw(attempt);
    this.roster.abandon(attempt.worker, attempt, now, job.terms.name);
    return attempt.worker;
  }

  #judge(attempt: Attempt, outcome: Outcome, wasSent: boolean, now: number): void {
    const { job, worker } = attempt;
    const code = 'error' in outcome ? codeOf(outcome.error) : undefined;
    const isOutOfReach =
      code === 'NOT_SENT'
        ? attempt.isResumed && (!wasSent || worker.end !== undefined)
        : code === 'OUTCOME_UNKNOWN' && job.terms.keep && worker.end !== undefined;

    if (isOutOfReach) {
      this.roster.pause(worker, now);
      // A request to resume that could not be sent earns the job no new grace.
      const giveUpAt =
        wasSent || attempt.graceEndsAt === Infinity ? this.#graceEnd(job, worker, now) : attempt.graceEndsAt;
      this.#awaitHolder(job, giveUpAt, now);
    } else if (code === 'NOT_SENT') {
      // A worker that is asked again for an attempt that never reached it also answers with this code.
      job.starts--;
      if (!attempt.isResumed) this.roster.pause(worker, now);
      this.#requeue(job, now);
    } else if (code === 'OUTCOME_UNKNOWN' && job.starts < job.terms.attempts) {
      this.#requeue(job, now);
    } else {
      this.#end(job, outcome, now, attempt);
    }
  }

  #linkOfHolder(job: Job): Worker | undefined {
    if (!job.holder || !job.terms.keep) return undefined;
    return this.roster.named(job.holder.name).find(each => each.holds(job.terms.id, job));
  }

  #graceEnd(job: Job, lost: Worker | undefined, now: number): number {
    return graceEnd(job, lost, this.roster, this.#limits.workerGrace, now);
  }

  #isHolderRevoked({ holder }: Job): boolean {
    return holder !== undefined && this.#host.revocations?.hasWorker(holder) === true;
  }

  #awaitHolder(job: Job, giveUpAt: number, now: number): void {
    const isRevoked = this.#isHolderRevoked(job);
    job.giveUpAt = isRevoked ? now : giveUpAt;
    this.#setAlarm(job);
    if (isRevoked) return;
    const worker = this.#linkOfHolder(job);
    if (!worker) job.effects.waitingForWorker(Math.min(giveUpAt, job.deadline));
    else if (worker.pausedUntil === Infinity) this.#resume(job, worker, now);
  }

  #resumeJobsOn(worker: Worker, now: number): void {
    for (const job of this.#custody.toResumeOn(worker)) this.#resume(job, worker, now);
  }

  #resume(job: Job, worker: Worker, now: number): void {
    if (job.deadline <= now) return;
    worker.unclaimed.delete(keyOf(job.attemptId));
    this.roster.free(worker, job.attemptId);
    this.#send(job, worker, true);
  }

  #expire(job: Job, now: number): void {
    const { terms, queue, holder, isWithoutWorker } = job;
    // A machine that sleeps with its link open counts as off.
    const waitsForMachine = job.mayWaitForWorker && queue?.workers.items().every(worker => worker.isSilent);
    if (job.deadline <= now && waitsForMachine && job.waitUntil > now) {
      job.deadline = job.waitUntil + terms.timeout;
      this.#setAlarm(job);
    } else if (job.deadline <= now) {
      const isForWantOfWorker = waitsForMachine || (holder && job.giveUpAt <= job.deadline);
      this.fail(
        job,
        isForWantOfWorker ? this.#noWorkerFor(job) : failures.timedOut(terms, holder?.name),
        now,
      );
    } else if (job.attemptDeadline <= now) {
      this.#loseAttempt(job, failures.timedOut(terms, holder?.name), now);
    } else if (now - job.giveUpAt > STALL_MS && isWithoutWorker && !this.#isHolderRevoked(job)) {
      // No worker could have come back in the meantime, so the grace is given again.
      job.giveUpAt = now + this.#limits.workerGrace + 1;
      this.#setAlarm(job);
    } else if (holder) {
      this.#loseAttempt(job, failures.workerLost(terms), now);
    } else {
      this.fail(job, this.#noWorkerFor(job), now);
    }
  }

  /** A job that may have started is never reported as not run. */
  #noWorkerFor({ starts, terms }: Job): Error {
    return starts > 0 ? failures.workerLost(terms) : this.#host.noWorker(terms);
  }

  #loseAttempt(job: Job, error: Error, now: number): void {
    if (job.starts >= job.terms.attempts) return this.fail(job, error, now);
    const worker = this.#abandonAttempt(job, now);
    this.#requeue(job, now);
    if (worker) this.#startWaitingJobs(worker.queues, now);
  }
}
