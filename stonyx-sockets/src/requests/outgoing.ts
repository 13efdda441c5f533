import { randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { MAX_TIMER_MS, messageOf, printable, type Logger } from '@stonyx/internal';
import { SocketError } from '../errors.ts';
import { describeEnd, type Link, type LinkEnd } from '../link/link.ts';
import type { Parcel } from '../link/send-queue.ts';
import type { Ability } from '../protocol/abilities.ts';
import type { Received } from '../protocol/encoding.ts';
import { describePartial } from '../protocol/pieces.ts';
import { CallTable } from './call-table.ts';
import type { CutResults } from './cut-results.ts';
import { callHook } from './hooks.ts';
import { isKept, type JobIdentity } from './job.ts';
import { LocalLog } from './live/log.ts';
import { Recorder, type Reply } from './live/recorder.ts';
import { liveTermsOf, type LiveTerms, type LiveWatchers } from './live/terms.ts';
import { LiveView } from './live/view.ts';
import { readFailure } from './rejection.ts';

export interface RequestOptions extends LiveWatchers {
  /**
   * The time limit in milliseconds. The default is `sockets.requestTimeout`, and `Infinity` waits until the
   * link ends.
   */
  timeout?: number;
  signal?: AbortSignal;
  /** Receives what the handler passes to `job.progress`. */
  onProgress?: (progress: unknown) => unknown;
}

export interface CallOptions extends RequestOptions {
  job?: JobIdentity;
  /** `receive` takes the handler's output and questions, and throws if they break the protocol. */
  live?: { terms: LiveTerms; receive(news: Received, reply: Reply): void } | undefined;
  /** Receives the call's number, for `cancel`, once the link has taken the request. */
  onCall?: (call: number) => void;
}

/** What the incoming and outgoing requests of a link need to know about it. */
export interface PeerContext {
  readonly link: Link;
  readonly log: Logger;
  readonly settings: { requestTimeout: number; maxRequestsInFlight: number };
  /** The peer's name in error messages, such as "the server" or "worker-1". */
  readonly name: string;
  can(ability: Ability): boolean;
}

interface Pending {
  call: number;
  name: string;
  timeout: number;
  deadline: number;
  resolve(value: unknown): void;
  reject(error: SocketError): void;
  onProgress: RequestOptions['onProgress'];
  live: CallOptions['live'];
  reply?: Reply;
  stopListening: (() => void) | undefined;
  job: JobIdentity | undefined;
  /** Set if the request could not be sent at once. */
  parcel: Parcel | undefined;
}

function cancelled(name: string, signal?: AbortSignal): SocketError {
  return new SocketError('CANCELLED', {
    problem: `"${printable(name)}" was cancelled.`,
    cause: signal?.reason,
  });
}

function invalid(problem: string): SocketError {
  return new SocketError('INVALID_ARGUMENT', { problem });
}

export function checkName(name: unknown): void {
  if (typeof name !== 'string') throw invalid('The name of a handler must be a string.');
}

function checkOptions(timeout: unknown, signal: unknown): void {
  if (typeof timeout !== 'number' || !(timeout > 0))
    throw invalid('timeout must be a number of milliseconds above 0.');
  if (signal !== undefined && !(signal instanceof AbortSignal))
    throw invalid('signal must be an AbortSignal.');
}

/**
 * The requests that this end has made on one link. Each settles once, and its entry and listener are then
 * removed.
 */
export class OutgoingRequests {
  /** The number of requests that the peer accepts at once. */
  maxInFlight: number;
  // One timer handles the timeouts of all requests. It is not cleared when a request settles, so a steady
  // stream of requests rarely has to reset it.
  #sweep: NodeJS.Timeout | undefined;
  #sweepAt = Infinity;
  readonly #pending = new CallTable<Pending>();
  readonly #peer: PeerContext;
  readonly #cutResults: CutResults | undefined;

  constructor(peer: PeerContext, cutResults?: CutResults) {
    this.#peer = peer;
    this.#cutResults = cutResults;
    this.maxInFlight = peer.settings.maxRequestsInFlight;
  }

  get size(): number {
    return this.#pending.size;
  }

  request(name: string, data: unknown, options?: CallOptions): Promise<unknown> {
    const terms = options && liveTermsOf(options);
    return terms ? this.#requestLive(name, data, options, terms) : this.#request(name, data, options);
  }

  #requestLive(name: string, data: unknown, options: CallOptions, terms: LiveTerms): Promise<unknown> {
    const { onOutput, onAsk } = options;
    const log = new LocalLog();
    const recorder = new Recorder(log, terms, { attempt: 1, worker: this.#peer.name, isResumed: false });
    const view = new LiveView(log, { id: randomUUID(), name, onOutput, onAsk }, this.#peer.log, false);
    const live: CallOptions['live'] = { terms, receive: (news, reply) => recorder.receive(news, reply) };
    return view.settle(this.#request(name, data, { ...options, live }).finally(() => recorder.close()));
  }

  #request(name: string, data: unknown, options?: CallOptions): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const timeout = options?.timeout ?? this.#peer.settings.requestTimeout;
      const signal = options?.signal;
      checkName(name);
      checkOptions(timeout, signal);
      if (signal?.aborted) throw cancelled(name, signal);
      if (this.#pending.size >= this.maxInFlight) {
        throw new SocketError('NOT_SENT', {
          problem: `${this.maxInFlight} requests to ${this.#peer.name} are in flight, which is the limit.`,
          fix: 'Wait for some to finish, or raise sockets.maxRequestsInFlight at both ends.',
        });
      }

      const deadline = performance.now() + timeout;
      const onProgress = options?.onProgress;
      const pending: Pending = {
        call: 0,
        name,
        timeout,
        deadline,
        resolve,
        reject,
        onProgress,
        live: options?.live && this.#peer.can('live') ? options.live : undefined,
        stopListening: undefined,
        job: options?.job,
        parcel: undefined,
      };
      this.#pending.add(pending);
      const { call } = pending;
      try {
        pending.parcel = this.#send(pending, data);
      } catch (error) {
        this.#take(call);
        throw error;
      }
      pending.stopListening = signal && this.#listen(signal, call, name);
      if (deadline < this.#sweepAt) this.#setSweep(deadline);
      options?.onCall?.(call);
    });
  }

  /** Returns the call number of a pending request that has this name. */
  find(name: string): number | undefined {
    return this.#pending.entries().find(pending => pending.name === name)?.call;
  }

  resolve(call: number, response: unknown): void {
    this.#take(call)?.resolve(response);
  }

  /** Rejects a request with the `error` field of its reply. */
  reject(call: number, failure: unknown): void {
    const pending = this.#take(call);
    pending?.reject(readFailure(failure, pending.name, this.#peer.name));
  }

  /** Does what aborting the request's signal would, for a caller to whom a signal costs too much. */
  cancel(call: number): void {
    const pending = this.#pending.get(call);
    if (pending) this.#abandon(call, cancelled(pending.name));
  }

  progress(call: number, value: unknown): void {
    const onProgress = this.#pending.get(call)?.onProgress;
    if (onProgress) callHook('onProgress', this.#peer.log, () => onProgress(value));
  }

  /** Takes a handler's output or question. If that is not valid, the call fails and the link stays up. */
  news(call: number, news: Received): void {
    const pending = this.#pending.get(call);
    if (!pending?.live) return;
    pending.reply ??= reply => {
      if (this.#pending.get(call) === pending) this.#peer.link.notify({ heard: call, ...reply });
    };
    try {
      pending.live.receive(news, pending.reply);
    } catch (error) {
      const problem = `${this.#peer.name} sent output or a question for "${printable(pending.name)}" that is not valid. ${messageOf(error)}`;
      this.#abandon(call, new SocketError('INVALID_DATA', { problem }));
    }
  }

  end(end: LinkEnd): void {
    clearTimeout(this.#sweep);
    const ending = `The link to ${this.#peer.name} ended (${describeEnd(end)})`;
    for (const { call, name, job, parcel } of this.#pending.entries()) {
      const start = isKept(job) && this.#peer.link.assembler?.partialAnswer(call);
      if (start) this.#cutResults?.put(job, start);
      const isUnsent = parcel?.isWaiting && !job?.resume;
      const problem = `${ending} before "${printable(name)}" was ${isUnsent ? 'sent' : 'answered, so it may have run'}.`;
      this.#take(call)?.reject(new SocketError(isUnsent ? 'NOT_SENT' : 'OUTCOME_UNKNOWN', { problem }));
    }
  }

  #send({ name: request, call, job, live }: Pending, data: unknown): Parcel | undefined {
    const { link } = this.#peer;
    if (!job)
      return link.send(live ? { request, call, data, live: live.terms } : { request, call, data }, 'request');
    const start = link.assembler && isKept(job) ? this.#cutResults?.take(job) : undefined;
    if (start) link.assembler?.expect(call, start);
    const partial = start && describePartial(start);
    return link.send({ request, call, data, job, partial, live: live?.terms }, 'free');
  }

  #take(call: number): Pending | undefined {
    const pending = this.#pending.take(call);
    if (!pending) return undefined;
    const { link } = this.#peer;
    pending.stopListening?.();
    if (pending.parcel) link.withdraw(pending.parcel);
    if (pending.job) link.assembler?.stopExpecting(call);
    return pending;
  }

  #abandon(call: number, error: SocketError): void {
    this.#take(call)?.reject(error);
    // Older releases have no requests, and would treat a cancel notice as an invalid message.
    if (this.#peer.link.wire.format !== 'plain') this.#peer.link.notify({ cancel: call });
  }

  #listen(signal: AbortSignal, call: number, name: string): () => void {
    const onAbort = (): void => this.#abandon(call, cancelled(name, signal));
    // Many requests may share one signal, so Node's warning about too many listeners is turned off.
    setMaxListeners(0, signal);
    signal.addEventListener('abort', onAbort);
    return () => signal.removeEventListener('abort', onAbort);
  }

  #setSweep(at: number): void {
    clearTimeout(this.#sweep);
    this.#sweepAt = at;
    const waitMs = Math.min(Math.ceil(at - performance.now()), MAX_TIMER_MS);
    this.#sweep = at === Infinity ? undefined : setTimeout(() => this.#expire(), Math.max(waitMs, 1));
  }

  #expire(): void {
    const now = performance.now();
    let next = Infinity;
    for (const { call, name, timeout, deadline } of this.#pending.entries()) {
      if (deadline > now) next = Math.min(next, deadline);
      else {
        const problem = `"${printable(name)}" got no answer from ${this.#peer.name} within ${timeout} ms.`;
        this.#abandon(
          call,
          new SocketError('TIMEOUT', { problem, fix: 'Pass a longer timeout if it needs more.' }),
        );
      }
    }
    this.#setSweep(this.#pending.size > 0 ? next : Infinity);
  }
}
