import { keyOf, STUCK_MS } from '../attempt-id.ts';
import { canServe, demandKey, type Demand } from '../matching.ts';
import type { AttemptId } from '../types.ts';
import { Alarms } from './alarms.ts';
import { JobQueue } from './job-queue.ts';
import type { JobProgress, Outcome, Peer, Worker } from './model.ts';
import { nextRestEnd, noteAnswer, restsIn, type RestNews, type Streak } from './rests.ts';

/** A worker that has not been heard from for this long is asked for a sign of life before it gets a job. */
export const QUIET_MS = 1000;
/** How long a job waits for the least busy worker to answer, before it may go to a busier one. */
export const PATIENCE_MS = 250;
/** After a job could not be sent to a worker, that worker gets no jobs for this long. */
const PAUSE_MS = 100;
/** When there are this many queues, the empty ones are dropped. They are rebuilt when they are next needed. */
const MAX_IDLE_QUEUES = 1024;

/** Keeps this server's workers, knows which of them can take a job, and files each under the queues that it serves. */
export class Roster {
  readonly queues = new Map<string, JobQueue>();
  /** The workers of the other servers. */
  elsewhere: readonly Peer[] = [];
  readonly #workers = new Set<Worker>();
  /** The workers that have a rest, or had one when the rests were last reviewed. */
  readonly #failing = new Set<Worker>();
  readonly #onRest: (news: RestNews) => void;
  readonly #onRestChanged: (worker: Worker) => void;
  readonly #byName = new Map<string, Worker[]>();
  readonly #alarms = new Alarms<Worker>();
  #pruneAtSize = MAX_IDLE_QUEUES;

  constructor(onRest: (news: RestNews) => void, onRestChanged: (worker: Worker) => void) {
    this.#onRest = onRest;
    this.#onRestChanged = onRestChanged;
  }

  get nextWakeAt(): number {
    return this.#alarms.next;
  }

  all(): Worker[] {
    return [...this.#workers];
  }

  named(name: string): readonly Worker[] {
    return this.#byName.get(name) ?? [];
  }

  /** Finds the worker that has a job's latest attempt. A job of the first release does not name its worker. */
  holderOf(id: string, progress: JobProgress): Worker | undefined {
    const { holder } = progress;
    if (!holder) return undefined;
    return (holder.instance ? this.named(holder.name) : this.all()).find(worker =>
      worker.holds(id, progress),
    );
  }

  add(worker: Worker): void {
    this.#workers.add(worker);
    this.#byName.set(worker.name, [...this.named(worker.name), worker]);
  }

  remove(worker: Worker): void {
    const namesakes = this.named(worker.name).filter(other => other !== worker);
    if (namesakes.length > 0) this.#byName.set(worker.name, namesakes);
    else this.#byName.delete(worker.name);
    this.#workers.delete(worker);
    this.#alarms.set(worker, Infinity);
  }

  /** Call this after a worker has come, gone or changed. Returns the queues that it served or now serves. */
  refile(worker: Worker): JobQueue[] {
    const before = [...worker.queues];
    for (const queue of this.queues.values()) this.#file(worker, queue);
    return [...new Set([...before, ...worker.queues])];
  }

  /** Call this after changing a worker's load. */
  reorder(worker: Worker): void {
    for (const queue of worker.queues) queue.workers.place(worker, queue.loadOf(worker));
  }

  /** Returns whether the rests need a review. */
  noteAnswer(worker: Worker, handler: string, outcome: Outcome, now: number): boolean {
    if (worker.end || !noteAnswer(worker, handler, outcome, now)) return false;
    if (nextRestEnd(worker) < Infinity) this.#failing.add(worker);
    this.#setAlarm(worker);
    return true;
  }

  /** Call this after a change in who fails or who can stand in. Returns the queues that got a worker back. */
  reviewRests(): JobQueue[] {
    const relieved: JobQueue[] = [];
    for (const worker of this.#failing) {
      for (const queue of worker.queues) if (this.#reviewRest(worker, queue)) relieved.push(queue);
      if (worker.end || nextRestEnd(worker) === Infinity) this.#failing.delete(worker);
    }
    return relieved;
  }

  queueFor(demand: Demand): JobQueue {
    const key = demandKey(demand);
    let queue = this.queues.get(key);
    if (queue) return queue;

    if (this.queues.size >= this.#pruneAtSize) this.#dropIdleQueues();
    queue = new JobQueue({ name: demand.name, where: demand.where });
    for (const worker of this.#workers) this.#file(worker, queue);
    queue.hasWorkers = queue.workers.size > 0;
    this.queues.set(key, queue);
    for (const worker of this.#failing) if (worker.queues.has(queue)) this.#reviewRest(worker, queue);
    return queue;
  }

  /**
   * Returns the worker that should get the queue's next job, if it can have it now. If that worker is quiet,
   * all the quiet ones are asked at once, so that sleepers do not hold the job up one after another.
   */
  choose(queue: JobQueue, avoid: Worker | undefined, now: number): Worker | undefined {
    const best = queue.freeWorker(avoid);
    if (!best || now - best.heardAt <= QUIET_MS) return best;
    if (best.silentAt < Infinity) return undefined;
    for (const worker of queue.workers.items()) {
      if (!queue.isFree(worker) || worker.silentAt < Infinity || now - worker.heardAt <= QUIET_MS) continue;
      worker.silentAt = now + PATIENCE_MS;
      this.#setAlarm(worker);
      worker.effects.askForSignOfLife();
    }
    return undefined;
  }

  /** Returns whether a sign of life was awaited. */
  heard(worker: Worker, now: number): boolean {
    const { isSilent, silentAt } = worker;
    worker.heardAt = now;
    if (!isSilent && silentAt === Infinity) return false;
    worker.isSilent = false;
    worker.silentAt = Infinity;
    this.#setAlarm(worker);
    if (isSilent) this.reorder(worker);
    return true;
  }

  pause(worker: Worker, now: number): void {
    worker.pausedUntil = Math.min(worker.pausedUntil, now + PAUSE_MS);
    this.#setAlarm(worker);
    this.reorder(worker);
  }

  /** Stops an attempt that may be running. Its slot stays taken until the worker frees it, if the worker can say so. */
  abandon(worker: Worker, { id, attempt }: AttemptId, now: number, name?: string): void {
    const key = keyOf({ id, attempt });
    const wasUnclaimed = worker.unclaimed.delete(key);
    if (worker.instance && (!wasUnclaimed || worker.strays.has(key))) {
      const handler = name ?? worker.strays.get(key)?.handler;
      worker.strays.set(key, { id, attempt, handler, reportAt: now + STUCK_MS });
      this.#setAlarm(worker);
      this.reorder(worker);
    }
    // For an older worker, cancelling the call is all that can be done for an attempt on its link.
    if (worker.instance || wasUnclaimed) worker.effects.abandon({ id, attempt });
  }

  /** Returns whether that freed a slot. */
  free(worker: Worker, attempt: AttemptId): boolean {
    if (!worker.strays.delete(keyOf(attempt))) return false;
    this.#setAlarm(worker);
    this.reorder(worker);
    return true;
  }

  /** Applies the times that have passed for one worker. Returns it, with the handlers that are now stuck. */
  wakeNext(now: number): { worker: Worker; stuck: AttemptId[] } | undefined {
    const worker = this.#alarms.firstDue(now);
    if (!worker) return undefined;
    if (worker.pausedUntil <= now) worker.pausedUntil = Infinity;
    for (const streak of worker.streaks.values())
      if (streak.restUntil !== undefined && streak.restUntil <= now) streak.restUntil = undefined;
    if (worker.silentAt <= now) {
      worker.silentAt = Infinity;
      worker.isSilent = true;
    }
    const stuck = [...worker.strays.values()].filter(stray => stray.reportAt <= now);
    for (const stray of stuck) stray.reportAt = Infinity;
    this.#setAlarm(worker);
    this.reorder(worker);
    return { worker, stuck };
  }

  /** Returns whether the worker has stopped resting in that queue. */
  #reviewRest(worker: Worker, queue: JobQueue): boolean {
    const streak = restsIn(queue, worker, this.elsewhere);
    const [wasResting, isResting] = [queue.resting.has(worker), streak !== undefined];
    if (isResting !== wasResting) this.#setResting(worker, queue, isResting);
    if (streak && !streak.hasApplied) this.#beginRest(worker, queue.demand.name, streak);
    return wasResting && !isResting;
  }

  #setResting(worker: Worker, queue: JobQueue, isResting: boolean): void {
    if (isResting) queue.resting.add(worker);
    else queue.resting.delete(worker);
    queue.workers.place(worker, queue.loadOf(worker));
    this.#onRestChanged(worker);
  }

  /** A rest can apply in several queues, and lapse and apply again, but it begins only once. */
  #beginRest(worker: Worker, handler: string, streak: Streak): void {
    streak.hasApplied = true;
    this.#onRest({ worker, handler, failures: streak.failures, restMs: streak.restMs });
  }

  #setAlarm(worker: Worker): void {
    let wakeAt = Math.min(worker.pausedUntil, worker.silentAt, nextRestEnd(worker));
    for (const { reportAt } of worker.strays.values()) wakeAt = Math.min(wakeAt, reportAt);
    this.#alarms.set(worker, worker.end ? Infinity : wakeAt);
  }

  #file(worker: Worker, queue: JobQueue): void {
    if (!worker.end && canServe(worker, queue.demand)) {
      worker.queues.add(queue);
      queue.workers.place(worker, queue.loadOf(worker));
    } else if (worker.queues.delete(queue)) {
      queue.resting.delete(worker);
      queue.workers.remove(worker);
    }
  }

  #dropIdleQueues(): void {
    for (const [key, queue] of this.queues) {
      if (queue.waiting.size > 0) continue;
      for (const worker of queue.workers.items()) worker.queues.delete(queue);
      for (const worker of queue.resting) this.#onRestChanged(worker);
      this.queues.delete(key);
    }
    this.#pruneAtSize = Math.max(MAX_IDLE_QUEUES, 2 * this.queues.size);
  }
}
