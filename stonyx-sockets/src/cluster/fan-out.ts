import { randomUUID } from 'node:crypto';
import { MAX_TIMER_MS, withDeadline } from '@stonyx/internal';
import * as failures from '../jobs/failures.ts';
import { canServe, sortByWorker } from '../jobs/matching.ts';
import type { Pool } from '../jobs/pool.ts';
import type { GatherOrder, JobsOptions, WorkerOutcome } from '../jobs/types.ts';
import { MAX_BUS_BYTES, type Bus } from './bus.ts';
import { TICK_MS, type ClusterContext } from './context.ts';
import { errorOf, failureOutcome, type StoredOutcome } from './envelopes.ts';
import type { Presence } from './presence.ts';

type Report = [worker: string, outcome: StoredOutcome][];
type Question = Omit<GatherOrder, 'signal'> & { from: string };

interface FanOutParts {
  bus: Bus;
  pool: Pool;
  presence: Presence;
  deliverBroadcast: JobsOptions['deliverBroadcast'];
}

function failAll(workers: string[], error: unknown): Report {
  return workers.map(worker => [worker, failureOutcome(error)]);
}

/** What goes to every server at once, past the queues: broadcasts and `gather`. */
export class FanOut {
  readonly #context: ClusterContext;
  readonly #parts: FanOutParts;
  readonly #asked = new Map<string, (report: Report | Error) => void>();
  readonly #answering = new Map<string, AbortController>();

  constructor(context: ClusterContext, parts: FanOutParts) {
    const { envelopes, serverId } = context;
    this.#context = context;
    this.#parts = parts;
    parts.bus.on('broadcast', (sender, sealed) => {
      if (sender === serverId) return;
      const { request, data } = envelopes.open<{ request: string; data: unknown }>(
        sealed,
        `broadcast ${sender}`,
      );
      parts.deliverBroadcast(request, data);
    });
    parts.bus.on('gather', (id, sealed) => this.#answer(id, envelopes.open(sealed, `gather ${id}`)));
    parts.bus.on('gathered', (id, sealed) =>
      this.#asked.get(id)?.(envelopes.open<Report>(sealed, `gathered ${id}`)),
    );
    parts.bus.on('ungather', id => this.#answering.get(id)?.abort());
  }

  get size(): number {
    return this.#asked.size + this.#answering.size;
  }

  async broadcast(request: string, data: unknown): Promise<void> {
    const { envelopes, serverId } = this.#context;
    const sealed = envelopes.seal({ request, data }, `broadcast ${serverId}`, MAX_BUS_BYTES);
    await this.#parts.bus.send('all', 'broadcast', serverId, sealed);
  }

  async gather(order: GatherOrder): Promise<WorkerOutcome[]> {
    const [local, remote] = await Promise.all([this.#parts.pool.gather(order), this.#askOthers(order)]);
    const outcomes = remote.map(([worker, outcome]): WorkerOutcome => {
      const error = errorOf(outcome);
      return error
        ? { worker, ok: false, error }
        : { worker, ok: true, value: 'value' in outcome ? outcome.value : undefined };
    });
    return sortByWorker([...local, ...outcomes]);
  }

  close(): void {
    for (const answer of this.#asked.values()) answer(failures.workerLost({ name: 'gather' }));
  }

  async #askOthers(order: GatherOrder): Promise<Report> {
    const { presence } = this.#parts;
    // In an outage the last known workers are each reported as not reached.
    await presence.refresh().catch(() => {});
    const reports = [...presence.others].map(async ([server, { workers }]) => {
      const names = workers.filter(worker => canServe(worker, order)).map(worker => worker.name);
      const report = names.length > 0 ? await this.#ask(server, order) : [];
      return report instanceof Error ? failAll(names, report) : report;
    });
    return (await Promise.all(reports)).flat();
  }

  async #ask(server: string, { signal, ...order }: GatherOrder): Promise<Report | Error> {
    if (signal?.aborted) return failures.cancelled(order);
    const { bus } = this.#parts;
    const id = randomUUID();
    const answered = new Promise<Report | Error>(resolve => this.#asked.set(id, resolve));
    const onAbort = (): void => {
      this.#asked.get(id)?.(failures.cancelled(order));
      bus.send(server, 'ungather', id).catch(() => {});
    };
    signal?.addEventListener('abort', onAbort);
    try {
      const question: Question = { ...order, from: this.#context.serverId };
      const sealed = this.#context.envelopes.seal(question, `gather ${id}`, MAX_BUS_BYTES);
      if (this.#context.redis.status !== 'ready') return failures.notSent(order, 'Redis is unavailable');
      const receivers = await bus.send(server, 'gather', id, sealed).catch(() => undefined);
      if (receivers === undefined) return failures.workerLost(order);
      if (receivers === 0) return failures.notSent(order, "the worker's server is gone");
      // The other server applies the timeout to each worker, and then needs a moment to report.
      const waitMs = Math.min(order.timeout + TICK_MS, MAX_TIMER_MS);
      return await withDeadline(answered, waitMs, () => failures.timedOut(order));
    } catch (error) {
      return failures.asSocketError(error);
    } finally {
      signal?.removeEventListener('abort', onAbort);
      this.#asked.delete(id);
    }
  }

  async #answer(id: string, { from, ...order }: Question): Promise<void> {
    const controller = new AbortController();
    this.#answering.set(id, controller);
    const outcomes = await this.#parts.pool.gather({ ...order, signal: controller.signal });
    this.#answering.delete(id);

    const seal = (report: Report): Buffer =>
      this.#context.envelopes.seal(report, `gathered ${id}`, MAX_BUS_BYTES);
    let sealed: Buffer;
    try {
      sealed = seal(
        outcomes.map(outcome => [
          outcome.worker,
          outcome.ok ? { value: outcome.value } : failureOutcome(outcome.error),
        ]),
      );
    } catch (error) {
      sealed = seal(
        failAll(
          outcomes.map(outcome => outcome.worker),
          error,
        ),
      );
    }
    await this.#parts.bus.send(from, 'gathered', id, sealed);
  }
}
