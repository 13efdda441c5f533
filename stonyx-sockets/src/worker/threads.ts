import { MessageChannel, receiveMessageOnPort, type MessagePort } from 'node:worker_threads';
import type { Logger } from '@stonyx/internal';
import type { Piscina } from 'piscina';
import { valueCodec } from '../protocol/frames.ts';
import type { Job } from '../requests/job.ts';

/**
 * Values are passed to and from the thread as frames, because a structured clone would turn a Buffer into a
 * plain Uint8Array.
 */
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
  #piscina: Promise<Piscina> | undefined;
  readonly #maxThreads: number;
  readonly #log: Logger;

  constructor(maxThreads: number, log: Logger) {
    this.#maxThreads = maxThreads;
    this.#log = log;
  }

  async run(file: string, data: unknown, job: Job): Promise<unknown> {
    this.#piscina ??= this.#createPiscina();
    const piscina = await this.#piscina;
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
      const result = (await piscina.run(task, {
        signal: job.signal,
        transferList: [progressPort] as never,
      })) as Uint8Array;
      // The result arrives on a different port, and may overtake the last progress reports, so those are read
      // now.
      for (let next = receiveMessageOnPort(reports); next; next = receiveMessageOnPort(reports)) {
        report(next.message as Uint8Array);
      }
      return valueCodec.decode(result);
    } finally {
      reports.close();
    }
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
      maxThreads: this.#maxThreads,
      idleTimeout: IDLE_THREAD_MS,
      closeTimeout: 2 ** 31 - 1,
      // With atomics on, an idle thread sleeps, so a handler's timers and log lines would wait for the next
      // job.
      atomics: 'disabled',
      recordTiming: false,
    });
    piscina.on('error', error => this.#log.error('A worker thread failed.', error));
    return piscina;
  }
}
