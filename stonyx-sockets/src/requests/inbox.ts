import { isRefusal, printable } from '@stonyx/internal';
import { describeEnd, type LinkEnd } from '../link/link.ts';
import { isThenable } from './hooks.ts';
import type { Invoke } from './incoming.ts';
import { LinkLost, RunningJob } from './job.ts';
import type { PeerContext } from './outgoing.ts';
import { MAX_TEXT_LENGTH, RequestRejection } from './rejection.ts';

/**
 * Runs the handlers of messages that expect no answer. There is no reply in which to reject such a message.
 * So at the limit, the link stops being read, and the messages that have already arrived wait in a queue.
 */
export class Inbox {
  #waiting: [name: string, data: unknown][] = [];
  #next = 0;
  #hasWarned = false;
  readonly #running = new Set<RunningJob>();
  readonly #peer: PeerContext;
  readonly #invoke: Invoke;
  readonly #onResult: ((name: string, result: unknown) => void) | undefined;

  constructor(peer: PeerContext, invoke: Invoke, onResult?: (name: string, result: unknown) => void) {
    this.#peer = peer;
    this.#invoke = invoke;
    this.#onResult = onResult;
  }

  get size(): number {
    return this.#running.size;
  }

  add(name: string, data: unknown): void {
    if (this.#hasRoom()) return this.#run(name, data);
    this.#waiting.push([name, data]);
    if (this.#waiting.length === 1) this.#peer.link.setReading(false);
  }

  /**
   * Logs that a message was ignored. Only the first on each link is a warning, so that a peer cannot flood
   * the log.
   */
  refuse(name: string, rejection: RequestRejection): void {
    const { log, name: sender } = this.#peer;
    const text = `Ignored "${printable(name)}" from ${sender}: ${printable(rejection.message, MAX_TEXT_LENGTH)}`;
    if (this.#hasWarned) log.debug(text);
    else log.warn(text);
    this.#hasWarned = true;
  }

  end(end: LinkEnd): void {
    for (const job of this.#running) job.abort(new LinkLost(describeEnd(end)));
  }

  #hasRoom(): boolean {
    return this.#running.size < this.#peer.settings.maxRequestsInFlight;
  }

  #run(name: string, data: unknown): void {
    const job = new RunningJob();
    const fail = (error: unknown): void => {
      if (error instanceof RequestRejection) this.refuse(name, error);
      else if (isRefusal(error)) this.#peer.log.debug(`Handler "${printable(name)}" refused a message.`);
      else if (!job.isAborted) this.#peer.log.error(`Handler "${printable(name)}" failed.`, error);
    };
    try {
      const result = this.#invoke(name, data, job, 'message');
      if (!isThenable(result) && !job.hasOpenOutput) return this.#onResult?.(name, result);
      this.#running.add(job);
      void job
        .afterOutput(result)
        .then(value => this.#onResult?.(name, value))
        .catch(fail)
        .then(() => this.#release(job));
    } catch (error) {
      fail(error);
    }
  }

  #release(job: RunningJob): void {
    this.#running.delete(job);
    if (this.#waiting.length === 0) return;
    while (this.#hasRoom()) {
      const message = this.#waiting[this.#next];
      if (!message) break;
      this.#run(...message);
      this.#next++;
    }
    if (this.#next < this.#waiting.length) return;
    this.#waiting = [];
    this.#next = 0;
    this.#peer.link.setReading(true);
  }
}
