import { isRecord, isRefusal, messageOf, printable } from '@stonyx/internal';
import { SocketError } from '../errors.ts';
import { describeEnd, type LinkEnd } from '../link/link.ts';
import { SMALL_BYTES, type KeptResult } from '../link/outbox.ts';
import type { Parcel } from '../link/send-queue.ts';
import type { Encoded, Received } from '../protocol/encoding.ts';
import { isName } from '../protocol/login.ts';
import { Violation } from '../protocol/violation.ts';
import { isThenable } from './hooks.ts';
import { isKept, LinkLost, RunningJob, type JobIdentity, type ProgressSink } from './job.ts';
import { CallLine } from './live/line.ts';
import { readLiveTerms } from './live/terms.ts';
import type { PeerContext } from './outgoing.ts';
import { ProgressSender } from './progress-sender.ts';
import { describeFailure, RequestRejection } from './rejection.ts';

/**
 * A `message` expects no answer, a `request` expects one, and a `job` is a request that the pool dispatched.
 */
export type CallKind = 'message' | 'request' | 'job';

/** Runs a handler. If the handler cannot be started, it throws or rejects with a `RequestRejection`. */
export type Invoke = (name: string, data: unknown, job: RunningJob, kind: CallKind) => unknown;

interface Call {
  number: number;
  name: string;
  job: RunningJob;
  kind: CallKind;
  /** The caller's description of what it already has of the result. */
  partial: unknown;
  /** Set while the result waits in the link's outbox. */
  parcel: Parcel | undefined;
}

interface Result {
  message: Encoded;
  /** Set if the result is sent so that a later link can carry on from where this one ends. */
  kept?: KeptResult;
}

const ROOM_POLL_MS = 20;

function readIdentity(value: unknown): JobIdentity | undefined {
  if (value === undefined) return undefined;
  const { id, attempt, keep, resume, timeLeft } = isRecord(value) ? value : {};
  if (!isName(id) || typeof attempt !== 'number') throw new Violation('invalid job');
  const isTime = typeof timeLeft === 'number' && timeLeft > 0;
  return {
    id,
    attempt,
    keep: keep === true,
    resume: resume === true,
    timeLeft: isTime ? timeLeft : undefined,
  };
}

/** The requests that the peer has made on one link. Each gets one reply, unless it is cancelled. */
export class IncomingRequests implements ProgressSink {
  /**
   * A request stays here until its reply has been sent, and a cancelled one until its handler ends, so that they
   * still count towards the limit.
   */
  readonly #running = new Map<number, Call>();
  /** It is created by the first report, because most links never carry one. */
  #progress: ProgressSender | undefined;
  readonly #peer: PeerContext;
  readonly #invoke: Invoke;

  constructor(peer: PeerContext, invoke: Invoke) {
    this.#peer = peer;
    this.#invoke = invoke;
  }

  get size(): number {
    return this.#running.size;
  }

  run(number: number, name: string, { data, job: identity, partial, live }: Received): void {
    if (this.#running.has(number)) throw new Violation('call number in use');
    const limit = this.#peer.settings.maxRequestsInFlight;
    if (this.#running.size >= limit) {
      const problem = `It is already running ${limit} requests from this link, which is the limit.`;
      return this.refuse(number, new RequestRejection('NOT_SENT', { problem }));
    }

    const job = new RunningJob(this, number, readIdentity(identity));
    if (live !== undefined && this.#peer.can('live'))
      job.use(new CallLine(this.#peer.link, number, readLiveTerms(live)));
    const kind = identity === undefined ? 'request' : 'job';
    const call: Call = { number, name, job, kind, partial, parcel: undefined };
    try {
      const result = this.#invoke(name, data, job, kind);
      if (isThenable(result)) this.#await(call, result);
      else this.#answer(call, result);
    } catch (error) {
      this.#fail(call, error);
    }
  }

  refuse(number: number, error: unknown): void {
    this.#peer.link.notify({ reply: number, error: describeFailure(error) });
  }

  cancel(number: number): void {
    const call = this.#running.get(number);
    if (call) this.#abort(call, new SocketError('CANCELLED', { problem: 'The caller stopped waiting.' }));
  }

  /** Passes on the caller's reply to a handler's output or question. */
  heard(number: number, reply: Received): void {
    this.#running.get(number)?.job.line?.listener?.(reply);
  }

  sendProgress(number: number, data: unknown): void {
    (this.#progress ??= new ProgressSender(this.#peer)).report(number, data);
  }

  end(end: LinkEnd): void {
    for (const call of this.#running.values()) this.#abort(call, new LinkLost(describeEnd(end)));
  }

  #abort({ number, job, parcel }: Call, reason: Error): void {
    job.abort(reason);
    this.#progress?.discard(number);
    if (!parcel) return;
    this.#running.delete(number);
    this.#peer.link.withdraw(parcel);
  }

  #await(call: Call, result: PromiseLike<unknown>): void {
    this.#running.set(call.number, call);
    Promise.resolve(result).then(
      value => this.#answer(call, value),
      (error: unknown) => this.#fail(call, error),
    );
  }

  #answer(call: Call, response: unknown): void {
    if (call.job.hasOpenOutput) return this.#await(call, call.job.afterOutput(response));
    call.job.finish();
    if (call.job.isAborted) return void this.#running.delete(call.number);
    let result: Result;
    try {
      result = this.#encode(call, response);
      this.#peer.link.checkSize(result.message);
    } catch (error) {
      const isTooLarge = error instanceof SocketError && error.code === 'TOO_LARGE';
      const problem = `Its result was not sent. ${messageOf(error)}`;
      this.#peer.log.warn(`Handler "${printable(call.name)}" ran. ${problem}`);
      return this.#fail(call, new RequestRejection(isTooLarge ? 'TOO_LARGE' : 'HANDLER_FAILED', { problem }));
    }
    if (this.#progress?.isBehind(call.number)) this.#afterProgress(call, () => this.#send(call, result));
    else this.#send(call, result);
  }

  #encode({ number, job, partial }: Call, response: unknown): Result {
    const { link } = this.#peer;
    if (link.assembler && isKept(job.identity)) {
      const message = link.encode({ response });
      if (message.byteLength > SMALL_BYTES) return { message, kept: { call: number, partial } };
    }
    return { message: link.encode({ reply: number, response }) };
  }

  /** The last progress report must arrive before the reply. */
  #afterProgress(call: Call, reply: () => void): void {
    this.#running.set(call.number, call);
    if (!this.#progress?.defer(call.number, reply)) reply();
  }

  /**
   * If the send buffer is full, a job's result waits for room, because the worker's concurrency limits how many
   * can pile up. Any other result is dropped.
   */
  #send(call: Call, result: Result): void {
    const { link } = this.#peer;
    const { number, job, kind } = call;
    if (!link.isOpen) job.abort(new LinkLost('it is closing'));
    if (job.isAborted) return void this.#running.delete(number);
    const outcome = link.post(result.message, kind === 'job' ? 'free' : 'reply', result.kept);
    if (outcome === true) return this.#answered(call);

    this.#running.set(number, call);
    if (outcome !== false) {
      call.parcel = outcome;
      outcome.onSent = () => this.#answered(call);
    } else if (kind === 'job') {
      setTimeout(() => this.#send(call, result), ROOM_POLL_MS);
    } else {
      const problem = 'It ran, but its result was dropped because the send buffer is full.';
      this.#fail(call, new RequestRejection('OUTCOME_UNKNOWN', { problem }));
    }
  }

  #fitsAsRefusal(reply: number, message: string): boolean {
    const { link } = this.#peer;
    try {
      link.checkSize(link.encode({ reply, error: { code: 'REFUSED', message } }));
      return true;
    } catch {
      return false;
    }
  }

  #answered({ number, job }: Call): void {
    this.#running.delete(number);
    job.onAnswered?.();
  }

  #fail(call: Call, error: unknown): void {
    const { number, name, job, kind } = call;
    if (job.hasOpenOutput) return this.#await(call, job.afterOutput(Promise.reject(error)));
    job.finish();
    // A handler often throws when it is aborted, so that is not reported as a failure.
    if (job.isAborted) return void this.#running.delete(number);
    if (!(error instanceof RequestRejection) && !isRefusal(error)) {
      const fields = kind === 'job' ? { jobId: job.id, attempt: job.attempt } : undefined;
      this.#peer.log.error(`Handler "${printable(name)}" failed.`, error, fields);
    }
    this.#afterProgress(call, () => {
      if (job.isAborted) return void this.#running.delete(number);
      // A request's failure keeps its order as its result would, unless there is no room for it to wait.
      const { link } = this.#peer;
      const failure = {
        reply: number,
        error: describeFailure(error, text => this.#fitsAsRefusal(number, text)),
      };
      if (kind === 'job' || !link.trySend(link.encode(failure), 'reply')) link.notify(failure);
      this.#answered(call);
    });
  }
}
