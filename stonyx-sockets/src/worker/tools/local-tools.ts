import { setMaxListeners } from 'node:events';
import { messageOf, type Logger } from '@stonyx/internal';
import { SocketError } from '../../errors.ts';
import { createFolder, removeLeftovers, type JobFolder } from './folders.ts';
import type { DownloadOptions, ExecOptions, ExecResult, OpenTools, OpenToolsFor, ToolUser } from './types.ts';
import { Watchdog } from './watchdog.ts';

interface Shared {
  log: Logger;
  watchdog: Watchdog;
  open: Set<OpenTools>;
}

function warnOfFolder(log: Logger, path: string, error: unknown): void {
  log.warn(`The job folder ${path} could not be removed: ${messageOf(error)}`);
}

/** The programs, downloads and folder of one job. */
class LocalTools implements OpenTools {
  #folder: Promise<JobFolder> | undefined;
  #closed: Promise<void> | undefined;
  readonly #ending = new AbortController();
  readonly #running = new Set<Promise<unknown>>();
  readonly #job: ToolUser;
  readonly #shared: Shared;

  constructor(job: ToolUser, shared: Shared) {
    this.#job = job;
    this.#shared = shared;
    const { signal } = job;
    // Each program and download listens, and a job may run many at once.
    setMaxListeners(0, this.#ending.signal);
    if (signal.aborted) this.#ending.abort(signal.reason);
    else signal.addEventListener('abort', () => this.#ending.abort(signal.reason));
    shared.open.add(this);
  }

  exec(file: string, args?: readonly string[], options?: ExecOptions): Promise<ExecResult> {
    const write = async (text: string): Promise<void> => this.#job.write(text);
    return this.#start(async signal => {
      const { exec } = await import('./exec.ts');
      return exec({ ...this.#shared, signal, write }, file, args, options);
    });
  }

  folder(): Promise<string> {
    return this.#start(async () => (await (this.#folder ??= createFolder())).path);
  }

  download(url: string | URL, options?: DownloadOptions): Promise<string> {
    return this.#start(async signal => {
      const { download } = await import('./download.ts');
      return download({ log: this.#shared.log, signal, folder: () => this.folder() }, url, options);
    });
  }

  close(): Promise<void> {
    return (this.#closed ??= this.#close());
  }

  async #close(): Promise<void> {
    this.#ending.abort(new SocketError('CANCELLED', { problem: 'The job has ended.' }));
    await Promise.allSettled(this.#running);
    const folder = await this.#folder?.catch(() => undefined);
    await folder?.remove().catch((error: unknown) => warnOfFolder(this.#shared.log, folder.path, error));
    this.#shared.open.delete(this);
  }

  #start<Result>(work: (signal: AbortSignal) => Promise<Result>): Promise<Result> {
    const { signal } = this.#ending;
    if (signal.aborted) return Promise.reject(signal.reason);
    const running = work(signal);
    this.#running.add(running);
    const result = running.finally(() => {
      this.#running.delete(running);
      // A handler may leave a program for the job's end to stop. That is not an unhandled failure.
      if (signal.aborted) result.catch(() => {});
    });
    return result;
  }
}

/** Gives each of a worker's jobs its tools. They all run on the main thread. */
export class WorkerTools {
  readonly watchdog: Watchdog;
  readonly #shared: Shared;

  constructor(log: Logger) {
    this.watchdog = new Watchdog(log);
    this.#shared = { log, watchdog: this.watchdog, open: new Set() };
  }

  readonly openFor: OpenToolsFor = job => new LocalTools(job, this.#shared);

  removeLeftovers(): Promise<void> {
    return removeLeftovers((path, error) => warnOfFolder(this.#shared.log, path, error));
  }

  /** Closes the tools of every job, even of a handler that has not returned. */
  async close(): Promise<void> {
    await Promise.all([...this.#shared.open].map(tools => tools.close()));
    this.watchdog.stop();
  }
}
