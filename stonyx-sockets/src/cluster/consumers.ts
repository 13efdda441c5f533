import { DelayedError, Worker, type Job } from 'bullmq';
import { capacityFor, type Demand } from '../jobs/matching.ts';
import type { WorkerInfo } from '../jobs/types.ts';
import { LEASE_MS, TICK_MS, type ClusterContext } from './context.ts';
import { queueNameOf } from './queues.ts';

/** What to do with a ticket: drop it, or have it looked at again after so many milliseconds. */
export type TicketVerdict = 'done' | number;

/** One BullMQ worker for each demand that this server's workers meet, taking as many tickets as they have slots. */
export class Consumers {
  readonly #context: ClusterContext;
  readonly #handle: (id: string) => Promise<TicketVerdict>;
  readonly #consumers = new Map<string, Worker>();
  readonly #retiring = new Set<Worker>();

  constructor(context: ClusterContext, handle: (id: string) => Promise<TicketVerdict>) {
    this.#context = context;
    this.#handle = handle;
  }

  update(demands: Demand[], workers: WorkerInfo[]): void {
    const wanted = new Map(demands.map(demand => [queueNameOf(demand), capacityFor(workers, demand)]));
    for (const [name, consumer] of this.#consumers) if (!wanted.get(name)) this.#retire(name, consumer);
    for (const [name, slots] of wanted) {
      const consumer = this.#consumers.get(name);
      if (consumer && consumer.concurrency !== slots) consumer.concurrency = slots;
      else if (!consumer && slots > 0) this.#consumers.set(name, this.#consume(name, slots));
    }
  }

  /** Takes no more tickets, and resolves when those in hand are done. */
  async finish(): Promise<void> {
    this.update([], []);
    await Promise.allSettled([...this.#retiring].map(consumer => consumer.close()));
  }

  /** For when Redis is away and `finish` cannot end. Tickets in hand return to their queue as their locks lapse. */
  disconnect(): void {
    for (const consumer of this.#retiring) consumer.disconnect().catch(() => {});
  }

  #retire(name: string, consumer: Worker): void {
    this.#consumers.delete(name);
    this.#retiring.add(consumer);
    const forget = (): boolean => this.#retiring.delete(consumer);
    consumer.close().then(forget, forget);
  }

  #consume(name: string, concurrency: number): Worker {
    const { queueRedis, prefix, log } = this.#context;
    const process = async (ticket: Job, lock?: string): Promise<void> => {
      const verdict = await this.#handle(ticket.id ?? '');
      if (verdict === 'done') return;
      await ticket.moveToDelayed(Date.now() + verdict, lock);
      throw new DelayedError();
    };
    const consumer = new Worker(name, process, {
      connection: queueRedis,
      prefix: `${prefix}queue`,
      concurrency,
      skipVersionCheck: true,
      lockDuration: LEASE_MS,
      stalledInterval: TICK_MS,
      runRetryDelay: TICK_MS,
      // A job's record decides whether it may run again, so BullMQ must always hand the ticket back.
      maxStalledCount: 2 ** 30,
    });
    return consumer.on('error', error => log.debug(`BullMQ reported: ${error.message}`));
  }
}
