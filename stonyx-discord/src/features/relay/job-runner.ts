import { CodedError, codeOf, diagnostics, messageOf, printable, type Logger } from '@stonyx/internal';
import { refusalOf } from '../../replies/requests.ts';
import type { ReplyWriter } from '../../replies/writer/reply-writer.ts';
import type { PendingAnswer } from './answer-store.ts';
import { isFailureCode, type ExactMessage, type FailureCode } from './failure-messages.ts';
import type { Jobs } from './find-jobs.ts';
import { JobReply } from './job-reply.ts';
import type { PendingAnswers } from './pending-answers.ts';
import {
  advance,
  isInFlight,
  isWithWorker,
  type JobEvent,
  type RelayedJob,
  type RelayOutcome,
} from './relayed-job.ts';
import type { Status, StatusPacer } from './status-pacer.ts';

export interface JobWatchers {
  signal: AbortSignal;
  onWaiting: (wait: { until: number }) => void;
  onQueued: (position: number) => void;
  onStart: (start: { worker: string; attempt: number }) => void;
  onProgress: (progress: unknown) => void;
}

export interface RunnerServices {
  log: Logger;
  pacer: StatusPacer;
  pending: PendingAnswers | undefined;
  /** Aborts when this process can wait no longer. */
  closed: AbortSignal;
}

const HANDED_OVER: RelayOutcome = { ok: false, code: 'HANDED_OVER' };
/** These are not worth a warning, since the user caused them. */
const CAUSED_BY_USER = new Set<FailureCode>(['CANCELLED', 'TOO_MANY_JOBS']);

/** Does the I/O for one relayed job: it feeds events to the job's state, and shows and saves that state. */
export class JobRunner implements Status {
  readonly #services: RunnerServices;
  readonly #reply: JobReply;
  readonly #startedAt: number;
  #job: RelayedJob;
  #posting: Promise<unknown> | undefined;
  #isStored = false;
  #isTakenOver = false;

  constructor(job: RelayedJob, writer: ReplyWriter, services: RunnerServices, startedAt: number) {
    this.#job = job;
    this.#services = services;
    this.#reply = new JobReply(writer, job.jobId, { save: () => this.#save(), signal: services.closed });
    this.#startedAt = startedAt;
  }

  get answer(): PendingAnswer {
    const { recipient, state } = this.#reply.writer;
    return { job: this.#job, address: recipient.address, reply: state };
  }

  get channelId(): string | undefined {
    return this.#reply.channelId;
  }

  get hasNews(): boolean {
    return isInFlight(this.#job) && this.#reply.hasNews(this.#job);
  }

  refresh(): Promise<void> {
    return this.#reply.refreshStatus(this.#job);
  }

  /** Resolves once the reply shows something: the status or, if the job has ended, its answer. */
  async show(): Promise<void> {
    await (isInFlight(this.#job) ? this.#reply.showStatus(this.#job) : this.#posting);
  }

  /** From now on another process can answer it. */
  async store(jobs: Jobs, lifetimeMs: number): Promise<void> {
    await this.#services.pending?.add(this.answer, jobs, lifetimeMs);
    this.#isStored = true;
  }

  /** Carries on from a stored state. The reply may already hold the answer, so it is left alone until there is news. */
  resume(): void {
    this.#isStored = true;
    this.#isTakenOver = true;
    this.#reply.assumeShown(this.#job);
    this.#apply({ type: 'takenOver' });
  }

  /** Shows the job's status until `work` settles, then posts its result or says why there is none. */
  async run(signal: AbortSignal, work: (watchers: JobWatchers) => Promise<unknown>): Promise<RelayOutcome> {
    const { pacer } = this.#services;
    pacer.add(this);
    const [ending] = await Promise.allSettled([
      work({
        signal,
        onWaiting: ({ until }) => this.#apply({ type: 'heldForWorker', until }),
        onQueued: position => this.#apply({ type: 'queued', position }),
        onStart: start => this.#apply({ type: 'started', ...start }),
        onProgress: progress => this.#apply({ type: 'progressed', progress }),
      }),
    ]);
    pacer.remove(this);
    if (ending.status === 'rejected' && codeOf(ending.reason) === 'HANDED_OVER') return this.#handOver();

    const wasQueued = this.#isQueued;
    if (ending.status === 'rejected') this.#fail(ending.reason);
    else this.#apply({ type: 'succeeded' });
    const posting = this.#post(ending.status === 'fulfilled' ? ending.value : undefined, wasQueued);
    this.#posting = posting;
    const outcome = await posting;
    if (outcome !== HANDED_OVER) this.finish(outcome);
    return outcome;
  }

  finish(outcome: RelayOutcome): void {
    const { sourceId, name, jobId } = this.#job;
    this.#apply({ type: 'finished', outcome });
    diagnostics.command.publish({
      sourceId,
      step: 'relay',
      status: outcome.ok ? 'ok' : 'failed',
      detail: `${name} (job ${jobId.slice(0, 8)})${outcome.ok ? '' : `: ${outcome.code}`}`,
      elapsedMs: performance.now() - this.#startedAt,
    });
  }

  #apply(event: JobEvent): void {
    this.#job = advance(this.#job, event);
  }

  get #failure(): FailureCode | undefined {
    const { phase } = this.#job;
    return phase.name === 'posting' ? phase.failure : undefined;
  }

  /** Of a job that it took over, a process may simply not have heard that it started. */
  get #isQueued(): boolean {
    const { name } = this.#job.phase;
    return name === 'waiting' ? !isWithWorker(this.#job) : name === 'accepted' && !this.#isTakenOver;
  }

  async #explain(code: FailureCode, wasQueued: boolean): Promise<ExactMessage | undefined> {
    if (code === 'NO_WORKER') return this.#reply.nameWantedWorker(this.#job);
    return code === 'TIMEOUT' && wasQueued ? ['relayQueueTimeout'] : undefined;
  }

  async #save(): Promise<boolean> {
    return !this.#isStored || ((await this.#services.pending?.save(this.answer)) ?? true);
  }

  #fail(error: unknown): void {
    const { log } = this.#services;
    const { jobId, name } = this.#job;
    const given = codeOf(error);
    const code = isFailureCode(given) ? given : 'INVALID_ARGUMENT';
    const text = `The relay of "${printable(name)}" (job ${jobId}) ended with ${code}`;
    if (code === 'INVALID_ARGUMENT') log.error(`${text}.`, error, { jobId });
    else
      log[CAUSED_BY_USER.has(code) ? 'debug' : 'warn'](`${text}: ${printable(messageOf(error), 500)}`, {
        jobId,
      });
    this.#apply({ type: 'failed', code });
  }

  /** Tells the user that the job goes on without this process. */
  async #handOver(): Promise<RelayOutcome> {
    this.#apply({ type: 'handedOver' });
    if ((await this.#save()) && this.hasNews) await this.refresh();
    return HANDED_OVER;
  }

  async #post(result: unknown, wasQueued: boolean): Promise<RelayOutcome> {
    if (!(await this.#save())) return HANDED_OVER;
    try {
      const unposted = this.#failure ? undefined : await this.#reply.postResult(this.#job, result);
      if (unposted) this.#fail(new CodedError(unposted.code, { problem: unposted.problem }));
      const code = this.#failure;
      if (code) await this.#reply.postFailure(code, await this.#explain(code, wasQueued), unposted?.notes);
      return code ? { ok: false, code } : { ok: true };
    } catch (error) {
      if (refusalOf(error) === 'blocked') await this.#reply.sayBlocked();
      return this.#undeliverable(error);
    }
  }

  #undeliverable(error: unknown): RelayOutcome {
    const { log, pending, closed } = this.#services;
    const { address } = this.#reply.writer.recipient;
    if (pending && closed.aborted) return HANDED_OVER;
    const { jobId } = this.#job;
    const reader = address.userId ? `user ${address.userId}` : `channel ${address.channelId}`;
    log.error(`The answer to job ${jobId} is undeliverable to ${reader}: ${messageOf(error)}`, undefined, {
      jobId,
    });
    return { ok: false, code: 'UNDELIVERABLE' };
  }
}
