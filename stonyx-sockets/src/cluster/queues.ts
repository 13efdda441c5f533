import { Queue } from 'bullmq';
import { SocketError } from '../errors.ts';
import { demandKey, type Demand } from '../jobs/matching.ts';
import { digest, type ClusterContext } from './context.ts';

/** Each costs every server that consumes it one Redis connection. */
const MAX_QUEUES = 256;
const IDLE_QUEUE_MS = 600_000;

/** The BullMQ queue for one demand. It carries tickets: a job's id and nothing else. */
export class TicketQueue {
  readonly demand: Demand;
  readonly name: string;
  /** The jobs that this server follows on it. */
  users = 0;
  lastUsed = performance.now();
  /** Matching slots on all servers, when known. */
  slots: number | undefined;
  readonly #queue: Queue;

  constructor({ queueRedis, prefix }: ClusterContext, demand: Demand) {
    this.demand = demand;
    this.name = queueNameOf(demand);
    this.#queue = new Queue(this.name, {
      connection: queueRedis,
      prefix: `${prefix}queue`,
      skipVersionCheck: true,
      streams: { events: { maxLen: 10 } },
    });
    // The outage itself is reported once, by the main connection.
    this.#queue.on('error', () => {});
  }

  /** Adding a ticket that is already there changes nothing. */
  async add(id: string, round: number): Promise<void> {
    await this.#queue.add(
      'job',
      {},
      { jobId: id, priority: round, removeOnComplete: true, removeOnFail: true },
    );
  }

  async remove(id: string): Promise<void> {
    await this.#queue.remove(id);
  }

  close(): Promise<void> {
    return this.#queue.close();
  }
}

export function queueNameOf(demand: Demand): string {
  return digest(demandKey(demand));
}

/** The queues that this server dispatches to. */
export class Queues {
  readonly #context: ClusterContext;
  readonly #queues = new Map<string, TicketQueue>();
  readonly #onOpened: () => void;

  constructor(context: ClusterContext, onOpened: () => void) {
    this.#context = context;
    this.#onOpened = onOpened;
  }

  all(): TicketQueue[] {
    return [...this.#queues.values()];
  }

  find(demand: Demand): TicketQueue | undefined {
    return this.#queues.get(demandKey(demand));
  }

  open({ name, where }: Demand, maxQueues = MAX_QUEUES): TicketQueue {
    let queue = this.find({ name, where });
    if (queue) return queue;
    if (this.#queues.size >= MAX_QUEUES) this.closeIdle(0);
    if (this.#queues.size >= maxQueues) {
      throw new SocketError('QUEUE_FULL', {
        problem: `Jobs with ${MAX_QUEUES} different pairs of handler and "where" are in flight, which is the limit with Redis.`,
        fix: 'Select workers by fewer, broader labels.',
      });
    }
    queue = new TicketQueue(this.#context, { name, where });
    this.#queues.set(demandKey(queue.demand), queue);
    this.#onOpened();
    return queue;
  }

  closeIdle(idleMs = IDLE_QUEUE_MS): void {
    for (const [key, queue] of this.#queues) {
      if (queue.users > 0 || performance.now() - queue.lastUsed < idleMs) continue;
      this.#queues.delete(key);
      queue.close().catch(() => {});
    }
  }
}
