import { MessageChannel, receiveMessageOnPort, type MessagePort } from 'node:worker_threads';
import type { Logger } from '@stonyx/internal';
import type { Piscina } from 'piscina';
import { valueCodec } from '../protocol/frames.ts';
import type { Job } from '../requests/job.ts';

/** Values cross as frames, because a structured clone would turn a Buffer into a bare Uint8Array. */
export interface ThreadTask {
  file: string;
  input: Uint8Array;
  id: string;
  attempt: number;
  progressPort: MessagePort;
}

const IDLE_THREAD_MS = 60_000;

/** Worker threads for the handlers that ask for them. Cancelling a job ends its thread, even in a busy loop. */
export class Threads {
  #pool: Promise<Piscina> | undefined;
  readonly #maxThreads: number;
  readonly #log: Logger;

  constructor(maxThreads: number, log: Logger) {
    this.#maxThreads = maxThreads;
    this.#log = log;
  }

  async run(file: string, data: unknown, job: Job): Promise<unknown> {
    const pool = await (this.#pool ??= this.#createPool());
    const { port1: reports, port2: progressPort } = new MessageChannel();
    const report = (bytes: Uint8Array): void => job.progress(valueCodec.decode(bytes));
    reports.on('message', report);
    try {
      const task: ThreadTask = {
        file,
        input: valueCodec.encode(data),
        id: job.id,
        attempt: job.attempt,
        progressPort,
      };
      const result = (await pool.run(task, {
        signal: job.signal,
        transferList: [progressPort] as never,
      })) as Uint8Array;
      // The result comes by another port, and may overtake the last reports.
      for (let last; (last = receiveMessageOnPort(reports));) report(last.message as Uint8Array);
      return valueCodec.decode(result);
    } finally {
      reports.close();
    }
  }

  /** Lets running jobs finish. The next job gets new threads, which load its file afresh. */
  retire(): void {
    const pool = this.#pool;
    this.#pool = undefined;
    pool
      ?.then(threads => threads.close())
      .catch((error: unknown) => this.#log.error('A thread did not stop.', error));
  }

  async #createPool(): Promise<Piscina> {
    const { Piscina } = await import('piscina');
    const pool = new Piscina({
      filename: import.meta.resolve('#thread-entry'),
      minThreads: 0,
      maxThreads: this.#maxThreads,
      idleTimeout: IDLE_THREAD_MS,
      closeTimeout: 2 ** 31 - 1,
      // Otherwise an idle thread sleeps, and a handler's timers and log lines wait for the next job.
      atomics: 'disabled',
      recordTiming: false,
    });
    pool.on('error', error => this.#log.error('A worker thread failed.', error));
    return pool;
  }
}
