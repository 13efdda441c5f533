import { EventEmitter } from 'node:events';
import { stripVTControlCharacters } from 'node:util';
import type { CommandStep, JobChange, WorkerChange } from '@stonyx/internal';
import { hideTokens } from '../simulate/tokens.ts';
import { RecentMap, pushRecent } from '../world/recent.ts';
import type { ProbeReport } from './probe-messages.ts';

export interface OutputLine {
  /** `bot`, or a worker's name. */
  source: string;
  text: string;
}

export interface KnownWorker extends WorkerChange {
  login: 'token' | 'shared key';
  /** In milliseconds since 1970. It is the present for a worker that is connected. */
  lastSeen: number;
}

export type JobState = JobChange['state'] | 'cancelled';

/** The pool ends a cancelled job as a failure, but nothing has gone wrong. */
export function jobStateOf({ state, errorCode }: JobChange): JobState {
  return state === 'failed' && errorCode === 'CANCELLED' ? 'cancelled' : state;
}

interface ActivityEvents {
  /** A process printed a line, which still has its colour codes. */
  line: [line: OutputLine];
  step: [step: CommandStep];
  /** Emitted after every change. */
  change: [];
}

const MAX_LINES = 5000;
const MAX_TRACES = 25_000;
const MAX_STEPS = 100;
const MAX_JOBS = 1000;
const MAX_OFFLINE_WORKERS = 100;

function seenNow(worker: WorkerChange): KnownWorker {
  return { login: 'shared key', ...worker, lastSeen: Date.now() };
}

/** What an app has lately done, as its processes report it. */
export class Activity extends EventEmitter<ActivityEvents> {
  readonly lines: OutputLine[] = [];
  /** By the id of the interaction or message. */
  readonly steps = new RecentMap<CommandStep[]>(MAX_TRACES);
  readonly jobs = new RecentMap<JobChange>(MAX_JOBS);
  /** The workers that are in the bot's pool. */
  readonly workers = new Map<string, WorkerChange>();
  /** The socket server's port, once it listens. */
  port: number | undefined;
  readonly #offline = new RecentMap<KnownWorker>(MAX_OFFLINE_WORKERS);

  /** The workers that are in the pool, and then those that have left it. */
  get knownWorkers(): KnownWorker[] {
    return [...[...this.workers.values()].map(seenNow), ...this.#offline.values()];
  }

  get output(): string {
    return this.lines.map(({ source, text }) => `[${source}] ${text}\n`).join('');
  }

  addLine(source: string, printed: string): void {
    const text = hideTokens(printed);
    pushRecent(this.lines, { source, text: stripVTControlCharacters(text) }, MAX_LINES);
    this.emit('line', { source, text });
    this.emit('change');
  }

  addReport({ topic, change }: ProbeReport): void {
    if (topic === 'command') {
      const steps = this.steps.get(change.sourceId) ?? [];
      pushRecent(steps, change, MAX_STEPS);
      this.steps.set(change.sourceId, steps);
      this.emit('step', change);
    } else if (topic === 'job') this.jobs.set(change.id, change);
    else if (topic === 'worker') this.#setWorker(change);
    else if (topic === 'module' && change.state === 'ready') {
      this.port = change.port ?? this.port;
    }
    this.emit('change');
  }

  /** Empties the pool and fails unfinished jobs, since only the bot's process kept track of them. */
  botEnded(): void {
    for (const worker of this.workers.values()) this.#setWorker({ ...worker, state: 'offline' });
    for (const job of this.jobs.values()) {
      if (job.state === 'queued' || job.state === 'running')
        Object.assign(job, { state: 'failed', errorCode: 'OUTCOME_UNKNOWN' });
    }
    this.emit('change');
  }

  #setWorker(worker: WorkerChange): void {
    if (worker.state === 'offline') {
      this.workers.delete(worker.name);
      this.#offline.set(worker.name, seenNow(worker));
    } else {
      this.#offline.delete(worker.name);
      this.workers.set(worker.name, worker);
    }
  }
}
