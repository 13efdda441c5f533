import { EventEmitter } from 'node:events';
import { setTimeout as delay } from 'node:timers/promises';
import { ignore, messageOf } from '@stonyx/internal';
import { defineScript, Pieces, type Attempt, type RedisScript } from '@stonyx/internal/redis';
import type { Job, JobsOptions } from 'bullmq';
import * as failures from '../jobs/failures.ts';
import { RETENTION_MS, termsOf, toSaved } from '../jobs/job-record.ts';
import type { JobProgress } from '../jobs/policy/model.ts';
import type { JobTerms } from '../jobs/types.ts';
import { digest, persist, RETRY_MS, type ClusterContext } from '../cluster/context.ts';
import { failureOutcome, type StoredOutcome } from '../cluster/envelopes.ts';
import { LiveLogs } from './live-logs.ts';
import { Queues, type BullQueue } from './queues.ts';
import { JOB_VERSION, NO_MORE_STARTS, BullJob, type Header, type JobData } from './job.ts';

const MAX_EXPIRED_AT_ONCE = 100;
/** A job that never reaches its queue counts against its owner for this long at most. */
const ADMISSION_MS = 30_000;

// An owner's jobs are a sorted set, by the time at which each stops counting.
const OWN = `
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
redis.call('ZREMRANGEBYSCORE', KEYS[1], 0, now)
redis.call('ZADD', KEYS[1], now + ARGV[2], ARGV[1])
if redis.call('PTTL', KEYS[1]) < tonumber(ARGV[2]) then redis.call('PEXPIRE', KEYS[1], ARGV[2]) end
return redis.call('ZCARD', KEYS[1]) - 1
`;

/**
 * Puts jobs into BullMQ, finds them and takes them out. The hash "extra:<id>" has what BullMQ has no place for:
 * the pieces of large values, its live log, and the outcome of a job that ended while it waited.
 */
export class BullStore extends EventEmitter<{ added: [BullQueue]; overruled: [id: string, StoredOutcome] }> {
  readonly queues: Queues;
  readonly live: LiveLogs;
  /** Brings in a job that an older release left, before it is looked for. */
  bringIn: (id: string) => Promise<void> = () => Promise.resolve();
  readonly #context: ClusterContext;
  readonly #pieces: Pieces;
  readonly #own: RedisScript<number>;

  constructor(context: ClusterContext) {
    super();
    this.queues = new Queues(context);
    this.live = new LiveLogs(context, id => this.#extraKey(id));
    this.#context = context;
    this.#pieces = new Pieces(context.redis);
    this.#own = defineScript(context.redis, 'own_job', OWN);
  }

  /** Returns the text that stands for a job's sealed data or outcome. */
  write({ id, timeout, waitForWorker }: JobTerms, sealed: Buffer, attempt: Attempt): Promise<string> {
    return this.#pieces.write(this.#extraKey(id), sealed, timeout + waitForWorker + RETENTION_MS, attempt);
  }

  async read<Value>(id: string, part: 'data' | 'outcome', text: string): Promise<Value> {
    const { envelopes, closed } = this.#context;
    const sealed = await this.#pieces.read(this.#extraKey(id), text, command => persist(closed, command));
    return envelopes.open(sealed, `${part} ${id}`);
  }

  /** The first outcome stands, so one that cannot be read must end the job too. */
  readOutcome(id: string, text: string): Promise<StoredOutcome> {
    return this.read<StoredOutcome>(id, 'outcome', text).catch((error: unknown) => ({
      code: 'OUTCOME_UNKNOWN',
      problem: `The job ended, but its outcome cannot be read. ${messageOf(error)}`,
    }));
  }

  /** Adding a job that is already there changes nothing. */
  async add(
    queue: BullQueue,
    job: JobProgress & { terms: JobTerms },
    data: string,
    options: JobsOptions,
  ): Promise<void> {
    const { id, name, attempts, timeout, waitForWorker } = job.terms;
    const header: Header = { terms: termsOf(job.terms), progress: toSaved(job, this.#context.clockOffset) };
    const terms = this.#context.envelopes.seal(header, `terms ${id}`).toString('base64');
    const stored: JobData = { version: JOB_VERSION, terms, data };
    this.addOwned(job.terms, timeout + waitForWorker).catch(ignore);
    await queue.jobs.add(name, stored, { ...options, jobId: id, attempts });
  }

  /** Looks in every queue, unless it is given one. */
  async find(id: string, known?: BullQueue): Promise<BullJob | undefined> {
    const look = async (): Promise<[BullQueue, Job][]> => {
      if (!known) await this.bringIn(id).then(() => this.queues.discover());
      const queues = known ? [known] : this.queues.all();
      const jobs = await Promise.all(queues.map(queue => queue.jobs.getJob(id)));
      return queues.flatMap((queue, index) => (jobs[index] ? [[queue, jobs[index]]] : []));
    };
    const [found] = await persist(this.#context.closed, look);
    if (!found) return undefined;
    const stored = new BullJob(this.#context, ...(found as [BullQueue, Job<JobData, string>]));
    return stored.isOver ? stored : persist(this.#context.closed, () => stored.reload());
  }

  /** Keeps the outcome of a job that BullMQ cannot finish. It counts only once the job is in no queue. */
  async keepOutcome(id: string, sealed: Buffer): Promise<void> {
    const [{ redis }, key] = [this.#context, this.#extraKey(id)];
    const text = await this.#pieces.write(key, sealed, RETENTION_MS, command => command());
    const keepMs = Math.max(RETENTION_MS, await redis.pttl(key));
    await Promise.all([redis.hset(key, 'outcome', text), redis.pexpire(key, keepMs)]);
  }

  /** `stored` is what `find` gave for a job that is over. */
  async outcomeOf(id: string, stored: BullJob | undefined, ifMissing: Error): Promise<StoredOutcome> {
    const { redis, closed } = this.#context;
    const text = stored?.outcome ?? (await persist(closed, () => redis.hget(this.#extraKey(id), 'outcome')));
    return text === null ? failureOutcome(ifMissing) : this.readOutcome(id, text);
  }

  /**
   * Keeps a job from starting, with one command that is sent at once. Ending it takes several round trips, during
   * which any server could take it. If the command fails, `overrule` sends it again.
   */
  bar(id: string, queue: BullQueue): Promise<unknown> {
    return queue.jobs.addJobLog(id, NO_MORE_STARTS).catch(ignore);
  }

  /** Ends a job wherever it is. Resolves with false if it had already ended. */
  async overrule(id: string, error: unknown, queue?: BullQueue): Promise<boolean> {
    for (; ; await delay(RETRY_MS)) {
      const stored = await this.find(id, queue);
      if (!stored || stored.isOver) return false;
      if (await this.withdraw(stored, error, { evenIfLocked: true }).catch(ignore)) return true;
      this.#context.closed.throwIfAborted();
    }
  }

  /** BullMQ can fail only a job that is locked, so one that waits is taken out of its queue. */
  async withdraw(stored: BullJob, error: unknown, { evenIfLocked = false } = {}): Promise<boolean> {
    const { id, terms, queue } = stored;
    const outcome = failureOutcome(error);
    const sealed = this.#context.envelopes.seal(outcome, `outcome ${id}`);
    const text = sealed.toString('base64');
    if (evenIfLocked) await this.#failIfLocked(stored, text, failures.asSocketError(error).code);
    // It has ended by itself in the meantime, and the first outcome stands.
    if (stored.isOver && stored.outcome !== text) return false;
    if (!stored.isOver) await this.keepOutcome(id, sealed);
    if (!stored.isOver && (await queue.jobs.remove(id)) !== 1) return false;
    this.removeOwned(terms);
    this.emit('overruled', id, outcome);
    this.#context.bus.hint('ended', id, text);
    return true;
  }

  async forget(id: string): Promise<void> {
    let queue = this.queues.all().find(each => each.finished.delete(id));
    if (!queue) {
      const stored = await this.find(id);
      queue = stored?.queue;
      if (stored) this.removeOwned(stored.terms);
      if (queue) await this.overrule(id, failures.cancelled({ name: '' }), queue);
    }
    await this.remove(id, queue);
  }

  async remove(id: string, queue: BullQueue | undefined): Promise<void> {
    const { redis, closed } = this.#context;
    const options = { removeChildren: false };
    await persist(closed, () =>
      Promise.all([queue?.jobs.remove(id, options), redis.del(this.#extraKey(id))]),
    );
  }

  /** Counts a job against its owner on every server, and resolves with the number of the owner's other jobs. */
  async addOwned({ id, owner }: JobTerms, forMs = ADMISSION_MS): Promise<number> {
    return owner === undefined ? 0 : this.#own([this.#ownerKey(owner)], [id, Math.ceil(forMs)]);
  }

  removeOwned({ id, owner }: JobTerms): void {
    const { redis, closed } = this.#context;
    if (owner !== undefined) persist(closed, () => redis.zrem(this.#ownerKey(owner), id)).catch(ignore);
  }

  /** Deletes the jobs that nobody has come for since a day after they ended, or after their time ran out. */
  async expire(queue: BullQueue): Promise<void> {
    const { completed, failed, prioritized } = queue.counts;
    if (completed > 0) await queue.jobs.clean(RETENTION_MS, 0, 'completed');
    if (failed > 0) await queue.jobs.clean(RETENTION_MS, 0, 'failed');
    for (let index = 0; index < Math.min(prioritized, MAX_EXPIRED_AT_ONCE); index++) {
      const [first] = await queue.jobs.getPrioritized(0, 0);
      if (!first || Date.now() - first.timestamp < RETENTION_MS) return;
      const { terms } = new BullJob(this.#context, queue, first as Job<JobData, string>);
      if (Date.now() - first.timestamp < terms.waitForWorker + terms.timeout + RETENTION_MS) return;
      await this.remove(terms.id, queue);
    }
  }

  /** Afterwards `stored` is up to date, and the job cannot start, not even on a server that has just taken it. */
  async #failIfLocked(stored: BullJob, outcome: string, code: string): Promise<void> {
    const reload = (): Promise<unknown> => persist(this.#context.closed, () => stored.reload());
    if (!stored.isBarred) await this.bar(stored.id, stored.queue).then(reload);
    if (!stored.isOver && stored.job.processedBy) await stored.finish(outcome, code).catch(reload);
  }

  #extraKey(id: string): string {
    return `${this.#context.prefix}extra:${id}`;
  }

  #ownerKey(owner: string): string {
    return `${this.#context.prefix}owner:${digest(owner)}`;
  }
}
