import { randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import { codeOf, messageOf, withDeadline, type Logger } from '@stonyx/internal';
import type { Jobs } from '../jobs/jobs.ts';
import type { KnownWorker } from '../jobs/types.ts';
import { formatReport, parseReport, type Report, type ReportedWorker } from './report.ts';
import type { TokenWatcher } from './watcher.ts';

/** Workers that come and go within this time share one report. */
const SETTLE_MS = 1000;
/** A report is also written this often, so that `lastSeen` is about right after a crash. */
const REPORT_INTERVAL_MS = 300_000;
const CLOSE_TIMEOUT_MS = 2000;

function keyOf({ login, name }: Pick<ReportedWorker, 'login' | 'name'>): string {
  return `${login} ${name}`;
}

function union(some: string[] = [], others: string[] = []): string[] {
  return [...new Set([...some, ...others])];
}

/** Tells `stonyx worker:list` who is online. The last report stays, and says when each worker was last seen. */
export class Reporter {
  #workers = new Map<string, ReportedWorker>();
  #writing: Promise<void>;
  #isDue = false;
  #isClosed = false;
  #isFailing = false;
  #settleTimer: NodeJS.Timeout | undefined;
  readonly #interval = setInterval(() => this.#report(), REPORT_INTERVAL_MS).unref();
  readonly #tokens: TokenWatcher;
  readonly #jobs: Jobs;
  readonly #log: Logger;

  constructor(tokens: TokenWatcher, jobs: Jobs, log: Logger) {
    this.#tokens = tokens;
    this.#jobs = jobs;
    this.#log = log;
    this.#writing = this.#recall();
    this.#report();
    tokens.on('asked', () => this.#report()).on('changed', () => this.#report());
    jobs.watchWorkers(({ worker }) => {
      if (!tokens.isInUse) return;
      this.#note(this.#workers, worker);
      this.#settleTimer ??= setTimeout(() => this.#report(), SETTLE_MS).unref();
    });
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    clearInterval(this.#interval);
    clearTimeout(this.#settleTimer);
    if (!this.#tokens.isInUse) return;
    for (const worker of this.#workers.values()) if (worker.online > 0) worker.lastSeen = Date.now();
    const written = this.#writing.then(() => this.#write(undefined));
    await withDeadline(written, CLOSE_TIMEOUT_MS, () => {});
  }

  /** A server with no store of its own forgets its workers at a restart, so they are taken from the last report. */
  async #recall(): Promise<void> {
    if (!this.#tokens.isInUse) return;
    const report = parseReport(await this.#tokens.store.readReport().catch(() => undefined));
    for (const worker of report?.workers ?? [])
      if (!this.#workers.has(keyOf(worker))) this.#workers.set(keyOf(worker), { ...worker, online: 0 });
  }

  #note(workers: Map<string, ReportedWorker>, worker: KnownWorker, namesakes?: ReportedWorker): void {
    const { name, login, labels, lastSeen } = worker;
    const handlers = union(namesakes?.handlers, worker.handlers);
    const resting = union(namesakes?.resting, worker.resting);
    const online = (namesakes?.online ?? 0) + Number(worker.online);
    workers.set(keyOf(worker), { name, login, labels, handlers, resting, online, lastSeen });
  }

  #report(): void {
    clearTimeout(this.#settleTimer);
    this.#settleTimer = undefined;
    if (this.#isDue || this.#isClosed || !this.#tokens.isInUse) return;
    this.#isDue = true;
    this.#writing = this.#writing.then(async () => {
      this.#isDue = false;
      const known = await this.#jobs.workers({ offline: true }).catch(() => undefined);
      if (!known || this.#isClosed) return;
      const workers = new Map<string, ReportedWorker>();
      for (const worker of known) this.#note(workers, worker, workers.get(keyOf(worker)));
      for (const [key, worker] of this.#workers) {
        if (!workers.has(key) && worker.login === 'token' && !this.#tokens.isRevokedName(worker.name))
          workers.set(key, { ...worker, online: 0 });
      }
      this.#workers = workers;
      await this.#write({ host: hostname(), pid: process.pid });
    });
  }

  async #write(server: Report['server']): Promise<void> {
    try {
      const workers = [...this.#workers.values()];
      await this.#tokens.store.writeReport(formatReport({ id: randomUUID(), server, workers }));
      this.#isFailing = false;
    } catch (error) {
      if (!this.#isFailing && !this.#isClosed && codeOf(error) !== 'REDIS_UNAVAILABLE')
        this.#log.warn(`"stonyx worker:list" cannot be told who is online. ${messageOf(error)}`);
      this.#isFailing = true;
    }
  }
}
