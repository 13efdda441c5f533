import { ignore, messageOf } from '@stonyx/internal';
import * as failures from '../jobs/failures.ts';
import { InFlight } from '../jobs/in-flight.ts';
import { fromSaved } from '../jobs/job-record.ts';
import type { PoolJob } from '../jobs/pool-job.ts';
import type { Pool } from '../jobs/pool.ts';
import type { JobOrder, JobWatchers } from '../jobs/types.ts';
import { persist, type ClusterContext } from '../cluster/context.ts';
import { failureOutcome, valueOf } from '../cluster/envelopes.ts';
import { LiveView } from '../requests/live/view.ts';
import { FollowedJob } from './followed-job.ts';
import type { BullQueue } from './queues.ts';
import type { BullStore } from './store.ts';

/** BullMQ's highest priority number. */
const MAX_PRIORITY = 2 ** 21 - 1;
/** A queue whose counts have not changed is still read this often, in case news was missed. */
const READ_AGAIN_MS = 30_000;

function unavailable(order: JobOrder, error: unknown): Error {
  return failures.notSent(order, `Redis did not take it (${messageOf(error)})`);
}

/** Admits jobs, and waits for their outcomes wherever they run. */
export class Follower {
  /** The jobs that nobody would follow if this process ended, and those that are being admitted. */
  readonly mortal = new InFlight();
  readonly jobs = new Map<string, FollowedJob>();
  readonly #context: ClusterContext;
  readonly #store: BullStore;
  readonly #mirror: Pool;
  readonly #lastReads = new WeakMap<BullQueue, { counts: string; at: number }>();
  readonly #comparing = new Set<BullQueue>();

  constructor(context: ClusterContext, store: BullStore, mirror: Pool) {
    const { bus, envelopes } = context;
    this.#context = context;
    this.#store = store;
    this.#mirror = mirror;
    store.on('overruled', (id, outcome) => this.jobs.get(id)?.ended(outcome));
    bus.on('moved', (id, entry) => {
      const job = this.jobs.get(id);
      job?.moved(fromSaved(envelopes.open(entry.toString(), `log ${id}`), job.order, context.clockOffset));
    });
    bus.on('report', (id, sealed) => this.jobs.get(id)?.reported(envelopes.open(sealed, `report ${id}`)));
    bus.on('ended', async (id, text) =>
      this.jobs.get(id)?.ended(await store.readOutcome(id, text.toString())),
    );
  }

  /** `workersKnown` resolves when the mirror's workers are up to date. */
  async dispatch(order: JobOrder, sealedData: Buffer, workersKnown?: Promise<void>): Promise<unknown> {
    const { scheduler } = this.#mirror;
    const refuse = (error: unknown): Promise<never> => Promise.reject(unavailable(order, error));
    this.mortal.begin();
    try {
      await workersKnown?.catch(refuse);
      scheduler.checkWorkers(order);
      const queue = this.#store.queues.open(order);
      // A survey also shows that Redis answers. Once a job has been sent, it is too late to say that it did not start.
      const hasFreeSlot = queue.isInUse && scheduler.roster.queueFor(order).hasMoreSlotsThan(queue.length);
      const [owned, round] = await Promise.all([
        this.#store.addOwned(order),
        hasFreeSlot ? 0 : queue.survey(),
      ]).catch(refuse);
      const load = { owned, round, unfinished: queue.length };
      const job = this.#follow(order, queue, mirrored => this.#mirror.admit(mirrored, undefined, load));
      job.adding = this.#add(job, sealedData);
      return job.result;
    } catch (error) {
      this.#store.removeOwned(order);
      throw error;
    } finally {
      this.mortal.end();
    }
  }

  /** Waits for a job that another process dispatched. */
  async follow(watched: JobWatchers & { id: string; name: string }): Promise<unknown> {
    const stored = await this.#store.find(watched.id);
    if (!stored || stored.isOver) {
      const outcome = await this.#store.outcomeOf(watched.id, stored, failures.neverStored(watched));
      if (!watched.onOutput) return valueOf(outcome);
      const log = this.#store.live.endedLogOf(watched.id);
      return LiveView.replay(log, watched, this.#context.log, () => {
        // A server that is closing may not have read all of the output.
        this.#context.closed.throwIfAborted();
        return valueOf(outcome);
      });
    }
    const { progress, lastReport } = stored;
    const order: JobOrder = { ...watched, ...stored.terms, data: undefined, isStored: true };
    const job = this.#follow(order, stored.queue, mirrored => this.#mirror.restore(mirrored, progress), true);
    if (progress.holder?.name) order.onStart?.({ worker: progress.holder.name, attempt: progress.starts });
    if (progress.holder && lastReport) job.reported(lastReport);
    // News may have come while the job was being read.
    this.#lastReads.delete(stored.queue);
    return job.result;
  }

  /** Call this each tick, once the queue has been counted. Nothing is read while the queue stands still. */
  async tend(queue: BullQueue): Promise<void> {
    const [last, counts] = [this.#lastReads.get(queue), JSON.stringify(queue.counts)];
    if (queue.followed === 0 || (last?.counts === counts && performance.now() - last.at < READ_AGAIN_MS))
      return;
    if (await this.#compare(queue)) this.#lastReads.set(queue, { counts, at: performance.now() });
  }

  /** Stored jobs carry on for another process to follow. The others are ended. */
  async close(): Promise<void> {
    const leave = async (job: FollowedJob): Promise<void> =>
      job.order.isStored
        ? job.tell(failureOutcome(failures.handedOver(job.order)))
        : job.giveUp(failures.workerLost(job.order));
    await Promise.all([...this.jobs.values()].map(leave));
  }

  #follow(
    order: JobOrder,
    queue: BullQueue,
    mirror: (order: JobOrder) => PoolJob,
    hasPast = false,
  ): FollowedJob {
    // The mirror has only this server's jobs, so when it sees a change of place, BullMQ is asked for the real one.
    const onQueued = order.onQueued && ((): void => void this.#compare(queue).catch(ignore));
    const job = new FollowedJob(
      order,
      queue,
      this.#store,
      this.#mirror,
      mirror({ ...order, data: undefined, onQueued }),
    );
    if (order.live) {
      job.view = new LiveView(this.#store.live.logOf(order, queue), order, this.#context.log, hasPast);
      job.view.moved(job.job);
    }
    // An earlier caller in this process hears no more news, but still gets the outcome.
    const earlier = this.jobs.get(order.id);
    earlier?.view?.close();
    if (earlier) void job.outcome.then(outcome => earlier.tell(outcome));
    this.jobs.set(order.id, job);
    queue.followed++;
    if (!order.isStored) this.mortal.begin();
    void job.outcome.then(outcome => {
      if (this.jobs.get(order.id) === job) this.jobs.delete(order.id);
      queue.followed--;
      if (!order.isStored) this.mortal.end();
      if (!('code' in outcome && outcome.code === 'HANDED_OVER')) this.#store.removeOwned(order);
    });
    return job;
  }

  /** If the reply is lost, the job may be in the queue. Then it is added again, which changes nothing if it is. */
  async #add(followed: FollowedJob, sealedData: Buffer): Promise<void> {
    const { order, queue, job } = followed;
    const { redis, closed } = this.#context;
    const unlessOver = <Reply>(command: () => Promise<Reply>): Promise<Reply> =>
      followed.isOver ? Promise.reject(new Error('it was given up')) : command();
    try {
      const data = await this.#store.write(order, sealedData, unlessOver);
      const add = async (): Promise<unknown> =>
        followed.isOver || this.#store.add(queue, job, data, { priority: Math.min(job.round, MAX_PRIORITY) });
      if (redis.status !== 'ready') throw new Error('it is unavailable');
      const offer = (): boolean => this.#store.emit('added', queue);
      // Redis keeps the order of commands, so the one that takes the job need not wait for the reply.
      process.nextTick(offer);
      await add().catch((error: Error) =>
        error.name === 'ReplyError' ? Promise.reject(error) : persist(closed, add).then(offer),
      );
      followed.adding = undefined;
    } catch (error) {
      if (!followed.isOver) followed.ended(failureOutcome(unavailable(order, error)));
    }
  }

  /** Reports places in the queue, and looks up the jobs that are not where the mirror has them. */
  async #compare(queue: BullQueue): Promise<boolean> {
    if (this.#comparing.has(queue)) return false;
    this.#comparing.add(queue);
    const jobs = [...this.jobs.values()].filter(job => job.queue === queue && !job.adding);
    const [waiting, active] = await Promise.all([
      queue.jobs.getRanges(['wait', 'prioritized', 'delayed'], 0, -1, true),
      queue.jobs.getRanges(['active'], 0, -1).then(ids => new Set(ids)),
    ]).finally(() => this.#comparing.delete(queue));
    const places = new Map(waiting.map((id, index) => [id, index + 1]));
    for (const followed of jobs.filter(each => !each.isOver)) {
      const position = places.get(followed.order.id);
      if (followed.job.holder ? !active.has(followed.order.id) : !position) followed.lookUp().catch(ignore);
      else if (position) followed.queuedAt(position);
    }
    return true;
  }
}
