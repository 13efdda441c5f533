import { randomUUID } from 'node:crypto';
import { MAX_TIMER_MS, withDeadline } from '@stonyx/internal';
import { RENEW_MS } from '@stonyx/internal/redis';
import { SocketError } from '../errors.ts';
import * as failures from '../jobs/failures.ts';
import { canServe, sortByWorker } from '../jobs/matching.ts';
import type { Pool } from '../jobs/pool.ts';
import type { GatherOrder, JobsOptions, WorkerOutcome } from '../jobs/types.ts';
import { MAX_BUS_BYTES } from './bus.ts';
import type { ClusterContext } from './context.ts';
import { failureOutcome, type StoredOutcome } from './envelopes.ts';
import type { Presence } from './presence.ts';

type Report = [worker: string, outcome: StoredOutcome][];

interface FanOutParts {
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
    const { envelopes, bus } = context;
    this.#context = context;
    this.#parts = parts;
    bus.on('broadcast', (sender, sealed) => {
      const { request, data } = envelopes.open<{ request: string; data: unknown }>(
        sealed,
        `broadcast ${sender}`,
      );
      parts.deliverBroadcast(request, data);
    });
    bus.on('gather', (id, sealed, from) => this.#answer(id, from, envelopes.open(sealed, `gather ${id}`)));
    bus.on('gathered', (id, sealed) =>
      this.#asked.get(id)?.(envelopes.open<Report>(sealed, `gathered ${id}`)),
    );
    bus.on('ungather', id => this.#answering.get(id)?.abort());
  }

  get size(): number {
    return this.#asked.size + this.#answering.size;
  }

  async broadcast(request: string, data: unknown): Promise<void> {
    const { envelopes, serverId } = this.#context;
    const sealed = envelopes.seal({ request, data }, `broadcast ${serverId}`, MAX_BUS_BYTES);
    await this.#context.bus.send('all', 'broadcast', serverId, sealed);
  }

  async gather(order: GatherOrder): Promise<WorkerOutcome[]> {
    const [local, remote] = await Promise.all([this.#parts.pool.gather(order), this.#askOthers(order)]);
    const outcomes = remote.map(([worker, outcome]): WorkerOutcome =>
      'code' in outcome
        ? { worker, ok: false, error: new SocketError(outcome.code, outcome) }
        : { worker, ok: true, value: outcome.value },
    );
    return sortByWorker([...local, ...outcomes]);
  }

  close(): void {
    for (const answer of this.#asked.values()) answer(failures.workerLost({ name: 'gather' }));
  }

  async #askOthers(order: GatherOrder): Promise<Report> {
    const { presence } = this.#parts;
    // In an outage the last known workers are each reported as not reached.
    await presence.refresh().catch(() => {});
    const reports = [...presence.others].map(async ([server, workers]) => {
      const names = workers.filter(worker => canServe(worker, order)).map(worker => worker.name);
      const report = names.length > 0 ? await this.#ask(server, order) : [];
      return report instanceof Error ? failAll(names, report) : report;
    });
    return (await Promise.all(reports)).flat();
  }

  async #ask(server: string, { signal, ...order }: GatherOrder): Promise<Report | Error> {
    if (signal?.aborted) return failures.cancelled(order);
    const { bus } = this.#context;
    const id = randomUUID();
    const answered = new Promise<Report | Error>(resolve => this.#asked.set(id, resolve));
    const onAbort = (): void => {
      this.#asked.get(id)?.(failures.cancelled(order));
      bus.hint('ungather', id, '', server);
    };
    signal?.addEventListener('abort', onAbort);
    try {
      const sealed = this.#context.envelopes.seal(order, `gather ${id}`, MAX_BUS_BYTES);
      if (this.#context.redis.status !== 'ready') return failures.notSent(order, 'Redis is unavailable');
      const receivers = await bus.send(server, 'gather', id, sealed).catch(() => undefined);
      if (receivers === undefined) return failures.workerLost(order);
      if (receivers === 0) return failures.notSent(order, "the worker's server is gone");
      // The other server applies the timeout to each worker, and then needs a moment to report.
      const waitMs = Math.min(order.timeout + RENEW_MS, MAX_TIMER_MS);
      return await withDeadline(answered, waitMs, () => failures.timedOut(order));
    } catch (error) {
      return failures.asSocketError(error);
    } finally {
      signal?.removeEventListener('abort', onAbort);
      this.#asked.delete(id);
    }
  }

  async #answer(id: string, from: string, order: GatherOrder): Promise<void> {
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
    await this.#context.bus.send(from, 'gathered', id, sealed);
  }
}
