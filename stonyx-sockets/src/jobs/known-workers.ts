import { createHash } from 'node:crypto';
import { printable, type Logger } from '@stonyx/internal';
import type { StoreSection } from '@stonyx/internal/store';
import type { SocketError } from '../errors.ts';
import { callHook } from '../requests/hooks.ts';
import * as failures from './failures.ts';
import { canServe, sortByWorker, type Demand } from './matching.ts';
import { decodeRecord, encodeRecord } from './stored-records.ts';
import type { KnownWorker, Revocations, WorkerInfo, WorkerLogin, WorkerProfile } from './types.ts';

/** Past this many, the offline worker that was seen longest ago is forgotten. */
export const MAX_OFFLINE_WORKERS = 200;
export const REMEMBER_MS = 90 * 24 * 3_600_000;
/** The `lastSeen` of online workers is saved this often, so that it is about right after a crash. */
const SAVE_INTERVAL_MS = 300_000;

export type WorkerListener = (change: { online: boolean; worker: KnownWorker }) => unknown;
export type WorkerRecords = Pick<StoreSection, 'entries' | 'put' | 'delete'>;

interface Sighting extends WorkerProfile {
  login: WorkerLogin;
  lastSeen: number;
}

interface Absent extends Sighting {
  /** It is expected back until this time, on the clock of `performance.now()`. */
  expectedUntil?: number;
}

function sightingOf(profile: WorkerProfile, lastSeen: number): Sighting {
  const { name, login = 'shared key', labels, handlers, concurrency } = profile;
  return { name, login, labels, handlers, concurrency, lastSeen };
}

function describe(sighting: Sighting, online: boolean): KnownWorker {
  return { ...sightingOf(sighting, sighting.lastSeen), running: 0, draining: false, online };
}

/** A store does not encrypt its keys, so they must not reveal the name. */
function recordKey(name: string): string {
  return createHash('sha256').update(name).digest('hex').slice(0, 24);
}

/** Remembers workers by name, and tells listeners when a name comes online or goes offline. */
export class KnownWorkers {
  readonly #online = new Map<string, Sighting>();
  readonly #offline = new Map<string, Absent>();
  readonly #listeners = new Set<WorkerListener>();
  readonly #graceMs: number;
  readonly #log: Logger;
  readonly #revocations: Revocations | undefined;
  /** The names that several live workers have. */
  readonly #shared = new Set<string>();
  #records: WorkerRecords | undefined;
  #saveTimer: NodeJS.Timeout | undefined;
  #isClosed = false;

  constructor(graceMs: number, log: Logger, revocations?: Revocations) {
    this.#revocations = revocations;
    this.#graceMs = graceMs;
    this.#log = log;
  }

  /** Adds the remembered workers to those that are online. */
  list(online: WorkerInfo[]): KnownWorker[] {
    this.prune();
    const names = new Set(online.map(worker => worker.name));
    const offline = [...this.#offline.values()].filter(worker => !names.has(worker.name));
    return sortByWorker([
      ...online.map(worker => ({ ...worker, online: true, lastSeen: Date.now() })),
      ...offline.map(worker => describe(worker, false)),
    ]);
  }

  watch(listener: WorkerListener): () => void {
    this.#listeners.add(listener);
    return () => void this.#listeners.delete(listener);
  }

  /** Call this when a worker has logged in or changed its profile. */
  seen(profile: WorkerProfile): void {
    const sighting = sightingOf(profile, Date.now());
    const wasOnline = this.#online.has(profile.name);
    this.#offline.delete(profile.name);
    this.#online.set(profile.name, sighting);
    this.#save(sighting, true);
    if (!wasOnline) this.#tell(sighting, true);
  }

  /** Call this when the last worker of a name has gone. It `isExpected` back if it was its server that went. */
  left(name: string, lastSeen: number, isExpected = false): void {
    const sighting = this.#online.get(name);
    if (!sighting) return;
    const absent: Absent = { ...sighting, lastSeen };
    if (isExpected) absent.expectedUntil = performance.now() + this.#graceMs;
    this.#online.delete(name);
    this.#shared.delete(name);
    this.#offline.set(name, absent);
    this.#save(absent, isExpected);
    this.prune();
    this.#tell(absent, false);
  }

  /** Call this with the number of live processes that have a name, whenever that may have changed. */
  countNamesakes(name: string, count: number): void {
    if (count < 2) return void this.#shared.delete(name);
    if (this.#shared.has(name)) return;
    this.#shared.add(name);
    this.#log.warn(
      `${count} workers are online as ${printable(name)}, so a job for that name may go to either. Give each its own name or token. If one has just restarted, its old link will time out.`,
      { worker: name },
    );
  }

  /** Forgets the offline workers that are too old or too many, or whose tokens have been revoked. */
  prune(): void {
    const newestFirst = [...this.#offline.values()].sort((a, b) => b.lastSeen - a.lastSeen);
    for (const [index, { name, login, lastSeen }] of newestFirst.entries()) {
      const isRevoked = login === 'token' && this.#revocations?.hasName(name);
      if (index < MAX_OFFLINE_WORKERS && Date.now() - lastSeen < REMEMBER_MS && !isRevoked) continue;
      this.#offline.delete(name);
      void this.#records?.delete(recordKey(name));
    }
  }

  /** For how many more milliseconds a worker that meets the demand is expected back. */
  expectedFor(demand: Demand): number {
    const now = performance.now();
    let longest = 0;
    for (const worker of this.#offline.values()) {
      const timeLeft = (worker.expectedUntil ?? 0) - now;
      if (timeLeft > longest && canServe({ ...worker, draining: false }, demand)) longest = timeLeft;
    }
    return longest;
  }

  noWorker(demand: Demand): SocketError {
    const name = String(demand.where?.name);
    const sighting = this.#online.get(name) ?? this.#offline.get(name);
    return failures.noWorker(demand, sighting && describe(sighting, this.#online.has(name)), [
      ...this.#online.values(),
    ]);
  }

  /** Reads the workers of earlier runs, and saves from now on. Those that were online then are expected back. */
  async useRecords(records: WorkerRecords): Promise<void> {
    const entries = await records.entries();
    if (this.#isClosed) return;
    const expectedUntil = performance.now() + this.#graceMs;
    for (const [, bytes] of entries) {
      const record = decodeRecord<Sighting & { wasOnline: boolean }>(bytes);
      if (!record || this.#online.has(record.name) || this.#offline.has(record.name)) continue;
      const sighting = sightingOf(record, record.lastSeen);
      this.#offline.set(record.name, record.wasOnline ? { ...sighting, expectedUntil } : sighting);
    }
    this.#records = records;
    this.prune();
    this.#saveAll();
    clearInterval(this.#saveTimer);
    this.#saveTimer = setInterval(() => this.#saveAll(), SAVE_INTERVAL_MS).unref();
  }

  leaveRecords(): void {
    this.#saveAll();
    this.#records = undefined;
    clearInterval(this.#saveTimer);
  }

  /** The workers that are online stay so in the records, so that the next run expects them. */
  close(): void {
    this.#isClosed = true;
    this.#listeners.clear();
    this.leaveRecords();
  }

  #saveAll(): void {
    for (const worker of this.#online.values()) this.#save({ ...worker, lastSeen: Date.now() }, true);
    for (const worker of this.#offline.values())
      this.#save(worker, (worker.expectedUntil ?? 0) > performance.now());
  }

  #save(sighting: Sighting, wasOnline: boolean): void {
    const record = { ...sightingOf(sighting, sighting.lastSeen), wasOnline };
    void this.#records?.put(recordKey(sighting.name), encodeRecord(record));
  }

  #tell(sighting: Sighting, online: boolean): void {
    for (const listener of this.#listeners) {
      callHook('A listener for workers', this.#log, () =>
        listener({ online, worker: describe(sighting, online) }),
      );
    }
  }
}
