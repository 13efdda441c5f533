import { MessageChannel, receiveMessageOnPort, type MessagePort } from 'node:worker_threads';
import { isRecord, Refusal, showPath, withDeadline, type Logger } from '@stonyx/internal';
import type { Piscina } from 'piscina';
import { valueCodec } from '../protocol/frames.ts';
import type { Job } from '../requests/job.ts';
import type { LiveNews } from '../requests/live/line.ts';
import { tooMuchOutput } from '../requests/live/output.ts';
import { orderFor, passOn } from './thread-live.ts';
import { ThreadPrograms, type ProgramReport } from './thread-programs.ts';
import { serveTools } from './tools/thread-tools.ts';
import type { OpenToolsFor } from './tools/types.ts';

/**
 * Values are passed to and from the thread as frames, because a structured clone would turn a Buffer into a
 * plain Uint8Array.
 */
export interface ThreadTask {
  file: string;
  input: Uint8Array;
  id: string;
  attempt: number;
  maxFileBytes: number;
  /** Carries a `TaskReport` out of the thread, and a `ThreadOrder` into it. */
  port: MessagePort;
  toolsPort: MessagePort;
}

export interface ThreadError {
  message: string;
  stack: string;
  /** Set for the errors whose class decides what the caller is told. */
  kind?: 'refusal' | 'tooMuchOutput' | undefined;
}

/** With `end`, a thread whose job was aborted or failed says that it is ready to be ended. */
export type TaskReport =
  | { progress: Uint8Array }
  | { news: LiveNews }
  | { program: ProgramReport }
  | { end: true; failure: ThreadError | undefined };

/** This goes through the thread's own port, because the task's port closes with its job. */
export interface StrayErrorReport {
  strayError: ThreadError;
  task: Pick<ThreadTask, 'file' | 'id' | 'attempt'> | undefined;
}

const IDLE_THREAD_MS = 60_000;
/** How long a thread has to clean up after its job's signal aborts. */
const ABORT_GRACE_MS = 2000;

function restore({ message, stack, kind }: ThreadError): Error {
  if (kind) return kind === 'refusal' ? new Refusal(message) : tooMuchOutput();
  return Object.assign(new Error(message), { stack });
}

/** Runs one job. If it is aborted, this settles only when its thread has ended. */
async function runInThread(
  piscina: Piscina,
  file: string,
  data: unknown,
  job: Job,
  openTools: OpenToolsFor,
): Promise<unknown> {
  const { id, attempt, maxFileBytes, signal } = job;
  signal.throwIfAborted();
  const { port1: port, port2: threadPort } = new MessageChannel();
  const closed = new Promise(resolve => port.once('close', resolve));
  const { port1: servedPort, port2: toolsPort } = new MessageChannel();
  const closeTools = serveTools(servedPort, openTools, job);
  const ending = new AbortController();
  const programs = new ThreadPrograms();
  ending.signal.addEventListener('abort', () => programs.stopAll());
  let grace: NodeJS.Timeout | undefined;
  const abort = (): void => {
    port.postMessage(orderFor(signal.reason));
    grace = setTimeout(() => ending.abort(signal.reason), ABORT_GRACE_MS);
  };
  const receive = (report: TaskReport): void => {
    if ('progress' in report) job.progress(valueCodec.decode(report.progress));
    else if ('news' in report) passOn(report.news, job, port);
    else if ('program' in report) programs.update(report.program);
    else ending.abort(report.failure ? restore(report.failure) : signal.reason);
  };
  port.on('message', receive);
  signal.addEventListener('abort', abort);

  try {
    const task: ThreadTask = {
      file,
      input: valueCodec.encode(data),
      id,
      attempt,
      maxFileBytes,
      port: threadPort,
      toolsPort,
    };
    const options = { signal: ending.signal, transferList: [threadPort, toolsPort] as never };
    const result = (await piscina.run(task, options)) as Uint8Array | ThreadError;
    // The result arrives on a different port, and may overtake the last progress reports, so those are read
    // now.
    for (let next = receiveMessageOnPort(port); next; next = receiveMessageOnPort(port)) {
      receive(next.message as TaskReport);
    }
    if ('message' in result) throw restore(result);
    return valueCodec.decode(result);
  } catch (error) {
    if (!ending.signal.aborted) throw error;
    // The port closes when its thread has ended. If no thread ever took the task, it is still here to close.
    threadPort.close();
    await closed;
    throw ending.signal.reason;
  } finally {
    clearTimeout(grace);
    signal.removeEventListener('abort', abort);
    port.close();
    await closeTools();
  }
}

/**
 * Worker threads for the handlers that ask for them. Cancelling a job aborts its signal, and then ends its
 * thread, even in a busy loop.
 */
export class Threads {
  #piscina: Promise<Piscina> | undefined;
  readonly #running = new Set<Promise<unknown>>();
  readonly #maxThreads: () => number;
  readonly #log: Logger;

  constructor(maxThreads: () => number, log: Logger) {
    this.#maxThreads = maxThreads;
    this.#log = log;
  }

  run(file: string, data: unknown, job: Job, openTools: OpenToolsFor): Promise<unknown> {
    this.#piscina ??= this.#createPiscina();
    const result: Promise<unknown> = this.#piscina
      .then(piscina => runInThread(piscina, file, data, job, openTools))
      .finally(() => this.#running.delete(result));
    this.#running.add(result);
    return result;
  }

  /** Gives the threads of aborted jobs their grace, so that no program of theirs outlives the process. */
  async waitForAborted(): Promise<void> {
    await withDeadline(Promise.allSettled(this.#running), ABORT_GRACE_MS, () => {});
  }

  /**
   * Closes the current threads once their jobs have finished. The next job gets new threads, which load its
   * file again.
   */
  retire(): void {
    const piscina = this.#piscina;
    this.#piscina = undefined;
    piscina
      ?.then(threads => threads.close())
      .catch((error: unknown) => this.#log.error('A thread did not stop.', error));
  }

  async #createPiscina(): Promise<Piscina> {
    const { Piscina } = await import('piscina');
    const piscina = new Piscina({
      filename: import.meta.resolve('#thread-entry'),
      minThreads: 0,
      maxThreads: this.#maxThreads(),
      idleTimeout: IDLE_THREAD_MS,
      closeTimeout: 2 ** 31 - 1,
      // With atomics on, an idle thread sleeps, so a handler's timers and log lines would wait for the next
      // job.
      atomics: 'disabled',
      recordTiming: false,
    });
    piscina.on('error', error => this.#log.error('A worker thread failed.', error));
    piscina.on('message', (message: unknown) => {
      // A handler may post messages of its own.
      if (isRecord(message) && 'strayError' in message)
        this.#logStrayError(message as unknown as StrayErrorReport);
    });
    return piscina;
  }

  #logStrayError({ strayError, task }: StrayErrorReport): void {
    const source = task ? `the handler in ${showPath(task.file)}` : 'a file that a thread loaded';
    const fields = task && { jobId: task.id, attempt: task.attempt };
    this.#log.error(`An error escaped ${source}.`, restore(strayError), fields);
  }
}
