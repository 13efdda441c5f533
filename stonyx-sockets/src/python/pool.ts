import { setTimeout as sleep } from 'node:timers/promises';
import { SocketError } from '../errors.ts';
import type { Job } from '../requests/job.ts';
import { Slots } from '../worker/slots.ts';
import { checkFiles, type Fault } from './check-files.ts';
import { PythonProcess, type ProcessParts } from './process.ts';

const FIRST_PAUSE_MS = 1000;
const MAX_PAUSE_MS = 30_000;

/** One crash may be one bad input, so the pauses begin with the second in a row. */
export function pauseAfter(crashes: number): number {
  return crashes < 2 ? 0 : Math.min(FIRST_PAUSE_MS * 2 ** (crashes - 2), MAX_PAUSE_MS);
}

/**
 * The processes of one Python file. Each starts when a job needs it, and then stays up. No two jobs share one
 * at the same time, so a crash fails only its own job.
 */
export class ProcessPool {
  #parts: ProcessParts;
  #crashes = 0;
  #crashedAt = 0;
  /** Changes with each stop, which also ends the jobs that had no process yet. */
  #stops = 0;
  #wake = new AbortController();
  readonly #processes = new Set<PythonProcess>();
  /** The worker limits jobs, but not the requests and messages that also reach a handler. */
  readonly #slots: Slots;

  constructor(parts: ProcessParts) {
    this.#parts = parts;
    this.#slots = new Slots(parts.file.concurrency);
  }

  run(data: unknown, job: Job): unknown {
    const stops = this.#stops;
    return this.#slots.run(job, async () => {
      for (;;) {
        job.signal.throwIfAborted();
        if (stops !== this.#stops) throw new SocketError('CANCELLED', { problem: 'The worker has stopped.' });
        const free = [...this.#processes].find(each => each.isFree);
        const wait = free ? undefined : this.#waitToStart(job.signal);
        if (!wait) return this.#runIn(free ?? this.#start(), data, job);
        await wait;
      }
    });
  }

  /** Returns a syntax error in the edits that would replace a working process, if there is one. */
  async checkEdits(): Promise<Fault | undefined> {
    const { file, root, interpreter } = this.#parts;
    const serving = [...this.#processes].filter(each => each.isServing);
    const changed = serving.flatMap(each => each.changedFiles);
    if (changed.length === 0) return undefined;
    const faults = await checkFiles([...new Set([file.path, ...changed])], root, interpreter);
    const fault = faults.find(({ kind }) => kind === 'syntax');
    // One more process would load the broken file, so jobs wait for those that work.
    if (fault) this.#slots.resize(serving.length);
    return fault;
  }

  /** Replaces only the processes whose code has changed, because a model is slow to load. */
  reloaded(parts: ProcessParts): void {
    this.#parts = parts;
    this.#slots.resize(parts.file.concurrency);
    for (const each of this.#processes) if (each.changedFiles.length > 0) each.retire();
    this.#forgetCrashes();
  }

  retire(): void {
    for (const each of this.#processes) each.retire();
  }

  stop(): void {
    this.#stops++;
    for (const each of this.#processes) each.stop();
    this.#forgetCrashes();
  }

  async stopped(): Promise<void> {
    await Promise.all([...this.#processes].filter(each => each.isEnding).map(each => each.ended));
  }

  #forgetCrashes(): void {
    this.#crashes = 0;
    this.#wake.abort();
    this.#wake = new AbortController();
  }

  /** Returns what to wait for before a process may start, if there is anything. */
  #waitToStart(signal: AbortSignal): Promise<unknown> | undefined {
    // The old process must go first, because two copies of a model may not fit in memory.
    const ending = [...this.#processes].find(each => each.isEnding);
    if (ending) return ending.ended;
    const { file, log } = this.#parts;
    const pauseMs = Math.ceil(this.#crashedAt + pauseAfter(this.#crashes) - performance.now());
    if (pauseMs <= 0) return undefined;
    log.warn(
      `${file.shownPath} has stopped ${this.#crashes} times in a row. It starts again in ${pauseMs} ms.`,
    );
    // A timer may fire a moment early.
    const options = { signal: AbortSignal.any([signal, this.#wake.signal]) };
    return sleep(pauseMs + 5, undefined, options).catch(() => {});
  }

  #start(): PythonProcess {
    const started = new PythonProcess(this.#parts);
    this.#processes.add(started);
    void started.ended.then(crash => {
      this.#processes.delete(started);
      if (!crash) return;
      this.#crashes++;
      this.#crashedAt = performance.now();
    });
    return started;
  }

  async #runIn(chosen: PythonProcess, data: unknown, job: Job): Promise<unknown> {
    try {
      return await chosen.run(data, job);
    } finally {
      if (!chosen.isEnding && !job.signal.aborted) this.#crashes = 0;
    }
  }
}
