import { codeOf, totalSlots } from '@stonyx/internal';
import { collectDefaultMetrics, Counter, Gauge, Histogram, Registry } from 'prom-client';
import type { JobCounts, WorkerInfo } from '../jobs/types.ts';

/** Each handler name adds a time series, and a name can come from user input, so their number is limited. */
const MAX_HANDLER_NAMES = 100;
const DURATION_BUCKETS_SECONDS = [0.01, 0.05, 0.25, 1, 5, 15, 60, 300, 900];

export interface JobSource {
  counts(): JobCounts;
  workers(): Promise<WorkerInfo[]>;
}

export class Metrics {
  readonly registry = new Registry();
  readonly #names = new Set<string>();
  readonly #ended = new Counter({
    name: 'stonyx_jobs_total',
    help: 'Jobs dispatched by this process that have ended.',
    labelNames: ['handler', 'outcome'],
    registers: [this.registry],
  });
  readonly #duration = new Histogram({
    name: 'stonyx_job_duration_seconds',
    help: 'Time from dispatch to outcome.',
    labelNames: ['handler'],
    buckets: DURATION_BUCKETS_SECONDS,
    registers: [this.registry],
  });

  constructor(jobs: JobSource) {
    collectDefaultMetrics({ register: this.registry });
    const slots = (workers: WorkerInfo[]): number =>
      workers.reduce((sum, worker) => sum + totalSlots(worker), 0);
    this.#gauge(
      'stonyx_jobs_queued',
      'Jobs of this process that wait for a worker.',
      () => jobs.counts().queued,
    );
    this.#gauge(
      'stonyx_jobs_in_flight',
      'Jobs of this process, waiting or running.',
      () => jobs.counts().inFlight,
    );
    this.#gauge(
      'stonyx_workers',
      'Workers online, on all servers.',
      async () => (await jobs.workers()).length,
    );
    this.#gauge('stonyx_worker_slots', 'Jobs that all workers can run at once.', async () =>
      slots(await jobs.workers()),
    );
  }

  measure(name: string, job: Promise<unknown>): void {
    if (this.#names.size < MAX_HANDLER_NAMES) this.#names.add(name);
    const handler = this.#names.has(name) ? name : 'other';
    const stopTimer = this.#duration.startTimer({ handler });
    const record = (outcome: string): void => {
      stopTimer();
      this.#ended.inc({ handler, outcome });
    };
    job.then(
      () => record('ok'),
      (error: unknown) => record(String(codeOf(error))),
    );
  }

  #gauge(name: string, help: string, read: () => number | Promise<number>): void {
    const gauge: Gauge = new Gauge({
      name,
      help,
      registers: [],
      collect: async () => gauge.set(await read()),
    });
    this.registry.registerMetric(gauge);
  }
}
