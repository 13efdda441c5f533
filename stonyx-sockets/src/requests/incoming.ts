import { setTimeout as sleep } from 'node:timers/promises';
import { isRecord, messageOf, printable } from '@stonyx/internal';
import { SocketError } from '../errors.ts';
import { describeEnd, type LinkEnd } from '../link/link.ts';
import type { Encoded } from '../protocol/encoding.ts';
import { isName } from '../protocol/login.ts';
import { Violation } from '../protocol/violation.ts';
import { isThenable } from './hooks.ts';
import { LinkLost, RunningJob, type JobIdentity, type ProgressSink } from './job.ts';
import type { PeerContext } from './outgoing.ts';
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
  /** A cancelled request stays here until its handler ends, so that it still counts towards the limit. */
  readonly #running = new Map<number, RunningJob>();
  readonly #peer: PeerContext;
  readonly #invoke: Invoke;

  constructor(peer: PeerContext, invoke: Invoke) {
    this.#peer = peer;
    this.#invoke = invoke;
  }

  get size(): number {
    return this.#running.size;
  }

  run(number: number, name: string, data: unknown, identity: unknown): void {
    if (this.#running.has(number)) throw new Violation('call number in use');
    const limit = this.#peer.settings.maxRequestsInFlight;
    if (this.#running.size >= limit) {
      const problem = `It is already running ${limit} requests from this link, which is the limit.`;
      return this.refuse(number, new RequestRejection('NOT_SENT', { problem }));
    }

    const job = new RunningJob(this, number, readIdentity(identity));
    const call: Call = { number, name, job, kind: identity === undefined ? 'request' : 'job' };
    try {
      const result = this.#invoke(name, data, job, call.kind);
      if (!isThenable(result)) return this.#answer(call, result);
      this.#running.set(number, job);
      Promise.resolve(result).then(
        value => this.#answer(call, value),
        (error: unknown) => this.#fail(call, error),
      );
    } catch (error) {
      this.#fail(call, error);
    }
  }

  refuse(number: number, error: unknown): void {
    this.#peer.link.notify({ reply: number, error: describeFailure(error) });
  }

  cancel(number: number): void {
    this.#running
      .get(number)
      ?.abort(new SocketError('CANCELLED', { problem: 'The caller stopped waiting.' }));
  }

  sendProgress(number: number, data: unknown): void {
    const { link, log } = this.#peer;
    try {
      // The report is flushed at once, because a handler that is busy computing may block the event loop for
      // a while.
      if (link.trySend(link.encode({ progress: number, data }))) link.flush();
    } catch (error) {
      log.warn(`A progress report was left out: ${messageOf(error)}`);
    }
  }

  end(end: LinkEnd): void {
    for (const job of this.#running.values()) job.abort(new LinkLost(describeEnd(end)));
  }

  #answer(call: Call, response: unknown): void {
    const { link } = this.#peer;
    call.job.finish();
    try {
      if (!call.job.isAborted) {
        const reply = link.encode({ reply: call.number, response });
        if (!link.trySend(reply) && link.isOpen) return this.#answerLater(call, reply);
      }
      this.#running.delete(call.number);
    } catch (error) {
      const isTooLarge = error instanceof SocketError && error.code === 'TOO_LARGE';
      const problem = `Its result was not sent. ${messageOf(error)}`;
      this.#peer.log.warn(`Handler "${printable(call.name)}" ran. ${problem}`);
      this.#fail(call, new RequestRejection(isTooLarge ? 'TOO_LARGE' : 'HANDLER_FAILED', { problem }));
    }
  }

  /**
   * Handles a result that does not fit in the send buffer. A job's result waits for room, because the
   * worker's concurrency limits how many can pile up. Any other result is dropped.
   */
  #answerLater(call: Call, reply: Encoded): void {
    if (call.kind !== 'job') {
      const problem = 'It ran, but its result was dropped because the send buffer is full.';
      return this.#fail(call, new RequestRejection('OUTCOME_UNKNOWN', { problem }));
    }
    const { link } = this.#peer;
    this.#running.set(call.number, call.job);
    void (async () => {
      do await sleep(ROOM_POLL_MS);
      while (!call.job.isAborted && !link.trySend(reply));
      this.#running.delete(call.number);
    })();
  }

  #fail({ number, name, job, kind }: Call, error: unknown): void {
    this.#running.delete(number);
    job.finish();
    // A handler often throws when it is aborted, so that is not reported as a failure.
    if (job.isAborted) return;
    if (!(error instanceof RequestRejection)) {
      const fields = kind === 'job' ? { jobId: job.id, attempt: job.attempt } : undefined;
      this.#peer.log.error(`Handler "${printable(name)}" failed.`, error, fields);
    }
    this.refuse(number, error);
  }
}
