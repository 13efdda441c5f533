// Format 1 of a job's live log in Redis is a part of its "extra" hash, and so is deleted with the job.
//
//   live-attempt   the attempt that the log is of
//   live-count     the number of batches
//   live/<n>       a sealed `LiveBatch` with a `version`, counted from 1
//
// Each batch is also published before it counts as safe. So the hash is read only by a server that has come
// late, or may have missed a message.
import { ignore, messageOf } from '@stonyx/internal';
import { defineScript, type RedisScript } from '@stonyx/internal/redis';
import type { Redis } from 'ioredis';
import { persist, type ClusterContext } from '../cluster/context.ts';
import { RETENTION_MS } from '../jobs/job-record.ts';
import type { JobTerms } from '../jobs/types.ts';
import type { LiveBatch, LiveLog, Tail } from '../requests/live/log.ts';
import { LiveTail, type Page } from './live-tail.ts';
import type { BullQueue } from './queues.ts';

const VERSION = 1;
/** A batch is rarely over 64 KiB, so a page holds up other commands no longer than a piece of a large value. */
const PAGE_BATCHES = 4;
const INDEX_BYTES = 4;

// KEYS are the hash and BullMQ's job. ARGV are the attempt, the batch or nothing, and how long to keep the hash.
const APPEND = `
if redis.call('EXISTS', KEYS[2]) == 0 then return 0 end
local head = redis.call('HMGET', KEYS[1], 'live-attempt', 'live-count')
local attempt, logged, count = tonumber(ARGV[1]), tonumber(head[1] or 0), tonumber(head[2] or 0)
if attempt < logged or (logged == 0 and ARGV[2] == '') then return 0 end
if attempt > logged then
  for index = 1, count do redis.call('HDEL', KEYS[1], 'live/' .. index) end
  count = 0
end
if ARGV[2] ~= '' then
  count = count + 1
  redis.call('HSET', KEYS[1], 'live/' .. count, ARGV[2])
end
redis.call('HSET', KEYS[1], 'live-attempt', attempt, 'live-count', count)
if redis.call('PTTL', KEYS[1]) < tonumber(ARGV[3]) then redis.call('PEXPIRE', KEYS[1], ARGV[3]) end
return count
`;

/** Keeps the output, questions and answers of jobs in Redis, where any server can add to them and read them. */
export class LiveLogs {
  readonly #context: ClusterContext;
  readonly #keyOf: (id: string) => string;
  readonly #append: RedisScript<number>;
  readonly #tails = new Map<string, Set<LiveTail>>();
  #isDeaf = false;

  constructor(context: ClusterContext, keyOf: (id: string) => string) {
    this.#context = context;
    this.#keyOf = keyOf;
    this.#append = defineScript(context.redis, 'append_live_batch', APPEND);
    context.bus.on('live', (id, body) => {
      const batch = this.#tails.has(id) && this.#open(id, body.subarray(INDEX_BYTES));
      if (batch) this.#heard(id, body.readUInt32BE(), batch);
    });
  }

  /** What is published while the subscriber is away is read once it is back. */
  watch(subscriber: Redis): void {
    subscriber.on('close', () => (this.#isDeaf = true));
    const catchUp = (): void => {
      this.#isDeaf = false;
      for (const id of this.#tails.keys()) this.catchUp(id);
    };
    // The answer to the ping shows that the channels have been subscribed to again.
    subscriber.on('ready', () => void subscriber.ping().then(catchUp, ignore));
  }

  /** Call this when a job has moved on in a way that no message told of. */
  catchUp(id: string): void {
    for (const tail of this.#tails.get(id) ?? []) tail.read();
  }

  logOf(terms: JobTerms, queue: BullQueue): LiveLog {
    let turn = Promise.resolve(true);
    return {
      append: batch => (turn = turn.then(() => this.#add(terms, queue, batch).catch(() => false))),
      tail: (listener, hasPast) => this.#tail(terms.id, listener, hasPast),
    };
  }

  /** The log of a job that has ended, which takes nothing more. */
  endedLogOf(id: string): LiveLog {
    return { append: () => Promise.resolve(false), tail: listener => this.#tail(id, listener, true) };
  }

  /** If a reply is lost, the batch is in the log twice, and readers skip the repeat. */
  async #add({ id, timeout, waitForWorker }: JobTerms, queue: BullQueue, batch: LiveBatch): Promise<boolean> {
    const { envelopes, bus, closed } = this.#context;
    const sealed =
      batch.entries.length > 0
        ? envelopes.seal({ version: VERSION, ...batch }, `live ${id}`)
        : Buffer.alloc(0);
    const keys = [this.#keyOf(id), queue.jobs.toKey(id)];
    const keepMs = timeout + waitForWorker + RETENTION_MS;
    const index = await persist(closed, () => this.#append(keys, [batch.attempt, sealed, keepMs]));
    if (index === 0) return false;
    this.#heard(id, index, batch);
    const body = Buffer.concat([Buffer.alloc(INDEX_BYTES), sealed]);
    body.writeUInt32BE(index);
    await persist(closed, () => bus.send('all', 'live', id, body));
    return true;
  }

  #heard(id: string, index: number, batch: LiveBatch): void {
    for (const tail of this.#tails.get(id) ?? []) tail.heard(index, batch);
  }

  #tail(id: string, listener: (batch: LiveBatch) => void, hasPast: boolean): Tail {
    const tail = new LiveTail(listener, after => this.#readPage(id, after), this.#context.closed);
    const tails = this.#tails.get(id) ?? new Set();
    this.#tails.set(id, tails.add(tail));
    if (hasPast) tail.read();
    return {
      caughtUp: () => {
        if (this.#isDeaf) tail.read();
        return tail.caughtUp();
      },
      stop: () => {
        tail.stop();
        if (tails.delete(tail) && tails.size === 0) this.#tails.delete(id);
      },
    };
  }

  async #readPage(id: string, after: number): Promise<Page> {
    const fields = Array.from({ length: PAGE_BATCHES }, (_, index) => `live/${after + index + 1}`);
    const [attempt, ...sealed] = await this.#context.redis.hmgetBuffer(
      this.#keyOf(id),
      'live-attempt',
      ...fields,
    );
    const batches = sealed.flatMap(bytes => (bytes ? [this.#open(id, bytes)] : []));
    return { attempt: Number(attempt?.toString() ?? 0), batches, hasMore: batches.length === PAGE_BATCHES };
  }

  #open(id: string, sealed: Buffer): LiveBatch | undefined {
    const { envelopes, log } = this.#context;
    try {
      const batch = envelopes.open<LiveBatch & { version: number }>(sealed, `live ${id}`);
      if (batch.version === VERSION) return batch;
      throw new Error(`It has format ${batch.version}.`);
    } catch (error) {
      log.warn(`A part of the output of job ${id} cannot be read. ${messageOf(error)}`, { jobId: id });
      return undefined;
    }
  }
}
