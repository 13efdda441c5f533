import { appPath } from '@stonyx/internal';
import type { Parts } from '../config/parts.ts';
import { SocketError } from '../errors.ts';
import type { HandlerCandidate } from '../handlers/sources.ts';
import type { Job } from '../requests/job.ts';
import { Watchdog } from '../worker/tools/watchdog.ts';
import type { Notifier } from './calls.ts';
import type { PythonFile } from './discover.ts';
import { findInterpreter, type Interpreter } from './interpreter.ts';
import { ProcessPool } from './pool.ts';
import type { ProcessParts } from './process.ts';

function classFor(pool: ProcessPool, { concurrency }: PythonFile): new () => object {
  return class PythonHandler {
    static concurrency = concurrency;

    client(data: unknown, job: Job): unknown {
      return pool.run(data, job);
    }
  };
}

/** Presents a client's Python files as ordinary handler classes, and owns their processes. */
export class PythonHandlers {
  #interpreter: Interpreter | undefined;
  #lastWarning: string | undefined;
  #watchdog: Watchdog | undefined;
  /** A removed file keeps its pool, because its last job may still be running. */
  readonly #pools = new Map<string, ProcessPool>();
  readonly #client: Notifier;

  constructor(client: Notifier) {
    this.#client = client;
  }

  /**
   * Call this with all the files at each load. There are no candidates if there is no Python. It rejects, and
   * replaces nothing, if an edit to a running handler does not compile.
   */
  async present(files: PythonFile[], parts: Parts): Promise<HandlerCandidate[]> {
    const faults = await Promise.all([...this.#pools.values()].map(pool => pool.checkEdits()));
    const fault = faults.find(each => each !== undefined);
    if (fault) throw new SocketError('INVALID_HANDLER', fault);

    for (const [path, pool] of this.#pools) if (!files.some(file => file.path === path)) pool.retire();
    const interpreter = files.length > 0 ? (this.#interpreter ??= await this.#find(files, parts)) : undefined;
    if (!interpreter) return [];

    const { settings, log } = parts;
    const watchdog = (this.#watchdog ??= new Watchdog(log));
    const shared = { root: appPath(settings.handlerDir), interpreter, log, watchdog, client: this.#client };
    return files.map(file => ({ ...file, value: classFor(this.#poolFor({ ...shared, file }), file) }));
  }

  stop(): void {
    this.#interpreter = undefined;
    for (const pool of this.#pools.values()) pool.stop();
    this.#watchdog?.stop();
  }

  /** Resolves when the processes that `stop` interrupted have ended. */
  async stopped(): Promise<void> {
    await Promise.all([...this.#pools.values()].map(pool => pool.stopped()));
  }

  #poolFor(parts: ProcessParts): ProcessPool {
    const pool = this.#pools.get(parts.file.path) ?? new ProcessPool(parts);
    this.#pools.set(parts.file.path, pool);
    pool.reloaded(parts);
    return pool;
  }

  async #find(files: PythonFile[], { settings, log }: Parts): Promise<Interpreter | undefined> {
    const found = await findInterpreter(settings.python);
    if (!(found instanceof SocketError)) return found;
    const warning = `This worker does not offer ${files.map(file => file.name).join(', ')}. ${found.message}`;
    if (warning !== this.#lastWarning) log.warn(warning);
    this.#lastWarning = warning;
    return undefined;
  }
}
