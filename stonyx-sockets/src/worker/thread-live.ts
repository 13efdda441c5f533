// Carries a threaded handler's output and questions to the main thread, whose job has the link.
import { receiveMessageOnPort, type MessagePort } from 'node:worker_threads';
import { messageOf } from '@stonyx/internal';
import { SocketError, type SocketErrorCode } from '../errors.ts';
import { RunningJob, type Job, type ProgressSink } from '../requests/job.ts';
import type { Line, LiveNews } from '../requests/live/line.ts';
import type { Question } from '../requests/live/terms.ts';
import type { ThreadTask } from './threads.ts';

export interface AbortOrder {
  code: SocketErrorCode;
  problem: string;
}

type ThreadOrder =
  | AbortOrder
  | { taken: number }
  | { number: number; choice?: string | undefined; failure?: AbortOrder };

export function orderFor(reason: unknown): AbortOrder {
  return { code: reason instanceof SocketError ? reason.code : 'CANCELLED', problem: messageOf(reason) };
}

/** Runs on the main thread. A write that fails there has aborted or failed the job, so the thread need not wait. */
export function passOn(news: LiveNews, job: Job, port: MessagePort): void {
  const send = (order: ThreadOrder): void => port.postMessage(order);
  if ('text' in news) {
    const acknowledge = (): void => send({ taken: news.at + Buffer.byteLength(news.text) });
    job.write(news.text).then(acknowledge, acknowledge);
  } else {
    const { number, question, choices, timeout } = news;
    job.ask(question, choices, { timeout }).then(
      choice => send({ number, choice }),
      (error: unknown) => send({ number, failure: orderFor(error) }),
    );
  }
}

/** The job inside a thread. */
export class ThreadJob extends RunningJob {
  readonly #port: MessagePort;
  readonly #questions = new Map<number, { resolve(choice?: string): void; reject(error: unknown): void }>();
  #count = 0;

  constructor(sink: ProgressSink, { id, attempt, maxFileBytes, port }: ThreadTask) {
    super(sink, 0, { id, attempt });
    this.#port = port;
    const line: Line = {
      terms: { output: true, maxFileBytes },
      isOpen: true,
      isCheap: true,
      send: news => {
        port.postMessage({ news });
        return true;
      },
      poll: () => this.poll(),
    };
    this.use(line);
    port.on('message', (order: ThreadOrder) => this.#obey(order));
  }

  /** Reads the orders that came while this thread was too busy to hear them. */
  poll(): void {
    for (let next = receiveMessageOnPort(this.#port); next; next = receiveMessageOnPort(this.#port))
      this.#obey(next.message as ThreadOrder);
  }

  /** The main thread keeps the limits and the time, since it alone knows whether the link is up. */
  protected override async pose(question: Question): Promise<string | undefined> {
    await this.flushOutput();
    this.signal.throwIfAborted();
    const number = ++this.#count;
    this.#port.postMessage({ news: { number, ...question } });
    return new Promise((resolve, reject) => this.#questions.set(number, { resolve, reject }));
  }

  #obey(order: ThreadOrder): void {
    if ('taken' in order) return this.line?.listener?.(order);
    if ('code' in order) {
      this.abort(new SocketError(order.code, order));
      for (const question of this.#questions.values()) question.reject(this.signal.reason);
      return;
    }
    const question = this.#questions.get(order.number);
    this.#questions.delete(order.number);
    if (order.failure) question?.reject(new SocketError(order.failure.code, order.failure));
    else question?.resolve(order.choice);
  }
}
