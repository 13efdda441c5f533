import { setTimeout as delay } from 'node:timers/promises';
import { CodedError, codeOf, diagnostics, messageOf, printable, type Logger } from '@stonyx/internal';
import { shorten } from '../../core/as-code.ts';
import { refusalOf } from '../../replies/requests.ts';
import type { ReplyWriter, WriteOptions } from '../../replies/writer/reply-writer.ts';
import type { PendingAnswer } from './answer-store.ts';
import { isFailureCode, type ExactMessage, type FailureCode } from './failure-messages.ts';
import type { Jobs } from './find-jobs.ts';
import { JobOutput } from './job-output.ts';
import { JobQuestion, type AskInfo } from './job-question.ts';
import { JobReply } from './job-reply.ts';
import { JobStatus } from './job-status.ts';
import type { PendingAnswers } from './pending-answers.ts';
import {
  advance,
  hasOutput,
  isInFlight,
  isRunning,
  isWithWorker,
  openQuestion,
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
  onOutput: (text: string, info: { attempt: number }) => void;
  /** A job with no invoker has nobody to ask. */
  onAsk: ((question: string, choices: string[], info: AskInfo) => Promise<string | undefined>) | undefined;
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
const CAUSED_BY_USER = new Set<FailureCode>(['CANCELLED', 'TOO_MANY_JOBS', 'REFUSED']);
const MAX_REFUSAL_LENGTH = 1500;
const DOUBT_MS = 3000;
const ASK_AGAIN_MS = 200;

function refusalText(error: unknown): string | undefined {
  const text = error instanceof CodedError && error.code === 'REFUSED' ? error.problem : '';
  return (
    shorten(text, MAX_REFUSAL_LENGTH)
      .replace(/\p{Cs}/gu, '')
      .trim() || undefined
  );
}

/** Does the I/O for one relayed job: it feeds events to the job's state, and shows and saves that state. */
export class JobRunner implements Status {
  readonly #services: RunnerServices;
  readonly #writer: ReplyWriter;
  readonly #writeOptions: Pick<WriteOptions, 'save' | 'signal'>;
  readonly #status: JobStatus;
  readonly #output = new JobOutput();
  readonly #question = new JobQuestion(
    () => this.#job,
    event => this.#apply(event),
  );
  readonly #startedAt: number;
  #job: RelayedJob;
  #saved: RelayedJob;
  #posting: Promise<unknown> | undefined;
  #ownedAt = performance.now();
  #isStored = false;
  #isTakenOver = false;
  /** After a takeover, output may be the replay of a job that has ended, whose answer a status must not hide. */
  #mayHaveEnded = false;

  constructor(job: RelayedJob, writer: ReplyWriter, services: RunnerServices, startedAt: number) {
    this.#job = job;
    this.#services = services;
    this.#saved = job;
    this.#writer = writer;
    this.#writeOptions = { save: () => this.#save(), signal: services.closed };
    this.#status = new JobStatus(writer, this.#writeOptions);
    this.#startedAt = startedAt;
  }

  get answer(): PendingAnswer {
    const { recipient, state } = this.#writer;
    return { job: this.#job, address: recipient.address, reply: state };
  }

  get maxFileBytes(): number | undefined {
    return this.#writer.safeFileBytes;
  }

  get channelId(): string | undefined {
    return this.#status.channelId;
  }

  get hasNews(): boolean {
    const hasMoreOutput = !this.#mayHaveEnded && this.#output.isAheadOf(this.#job);
    return isInFlight(this.#job) && this.#status.hasNews(this.#job, hasMoreOutput);
  }

  async refresh(): Promise<void> {
    this.#takeOutput();
    // Output and questions are stored before they are shown, so that another process knows all that the user has seen.
    const isSaved = this.#saved.output === this.#job.output && this.#saved.question === this.#job.question;
    // The writer saves before it posts, and the first words should not wait for the disk twice.
    const mustSave = !isSaved && this.#writer.firstMessage !== undefined;
    const isOurs = mustSave || this.#isInDoubt ? await this.#save() : true;
    // A status must never replace the answer that another process has given.
    if ((isOurs ?? !this.#isInDoubt) && isInFlight(this.#job)) await this.#status.refresh(this.#job);
  }

  /** Returns whether this choice is now the question's answer. */
  choose(key: string, index: number): boolean {
    return this.#question.choose(key, index);
  }

  /** Resolves once the reply shows something: the status or, if the job has ended, its answer. */
  async show(): Promise<void> {
    await (isInFlight(this.#job) ? this.#status.show(this.#job) : this.#posting);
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
    this.#mayHaveEnded = true;
    this.#status.assumeShown(this.#job);
    this.#apply({ type: 'takenOver' });
    this.#question.restore();
  }

  /** Shows the job's status until `work` settles, then posts its result or says why there is none. */
  async run(signal: AbortSignal, work: (watchers: JobWatchers) => Promise<unknown>): Promise<RelayOutcome> {
    const { pacer } = this.#services;
    pacer.add(this);
    const [ending] = await Promise.allSettled([work(this.#watchers(signal))]);
    pacer.remove(this);
    this.#question.close();
    this.#takeOutput();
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

  #watchers(signal: AbortSignal): JobWatchers {
    const hasInvoker = this.#writer.recipient.address.userId !== undefined;
    return {
      signal,
      onWaiting: ({ until }) => this.#apply({ type: 'heldForWorker', until }),
      onQueued: position => this.#apply({ type: 'queued', position }),
      onStart: ({ worker, attempt }) => {
        const { phase } = this.#job;
        this.#mayHaveEnded = false;
        if (!isRunning(phase) || phase.attempt !== attempt) this.#status.dropPreview();
        this.#output.start(attempt);
        this.#apply({ type: 'started', worker, attempt });
      },
      onProgress: progress => {
        this.#status.takePreview(this.#job.jobId, progress);
        this.#apply({ type: 'progressed', progress });
      },
      onOutput: (text, { attempt }) => {
        if (this.#output.add(text, attempt)) this.#services.pacer.hurry(this);
      },
      onAsk: hasInvoker
        ? (question, choices, info) => this.#question.ask(question, choices, info)
        : undefined,
    };
  }

  #apply(event: JobEvent): void {
    const question = openQuestion(this.#job);
    this.#job = advance(this.#job, event);
    if (openQuestion(this.#job) !== question) this.#services.pacer.hurry(this);
  }

  /** Output is split into pages when it is about to be shown, and not at every write. */
  #takeOutput(): void {
    const output = this.#output.newsFor(this.#job);
    if (output) this.#apply({ type: 'wrote', output });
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

  async #postFailure(
    reply: JobReply,
    code: FailureCode,
    wasQueued: boolean,
    notes?: string[],
  ): Promise<void> {
    const { phase } = this.#job;
    if (phase.name === 'posting' && phase.refusal) return reply.postRefusal(phase.refusal);
    const exact =
      code === 'NO_WORKER' ? await reply.nameWantedWorker(this.#job) : this.#explain(code, wasQueued);
    return reply.postFailure(code, exact, notes);
  }

  #explain(code: FailureCode, wasQueued: boolean): ExactMessage | undefined {
    if (code === 'CANCELLED' && hasOutput(this.#job)) return ['relayStopped'];
    return code === 'TIMEOUT' && wasQueued ? ['relayQueueTimeout'] : undefined;
  }

  get #isInDoubt(): boolean {
    return this.#isStored && this.#services.pending?.isInDoubt(this.#ownedAt) === true;
  }

  /** Resolves with false if another process has taken it over, and with undefined if the store cannot say. */
  async #save(): Promise<boolean | undefined> {
    const { answer } = this;
    const { pending } = this.#services;
    const askedAt = performance.now();
    const isOurs = this.#isStored && pending ? await pending.save(answer, this.#ownedAt) : true;
    if (isOurs) this.#ownedAt = askedAt;
    if (isOurs !== false) this.#saved = answer.job;
    return isOurs;
  }

  /** A process that wakes from a freeze needs a moment to reach the store. If that stays away, it still answers. */
  async #mayPost(): Promise<boolean> {
    for (const until = performance.now() + DOUBT_MS; ; await delay(ASK_AGAIN_MS)) {
      const isOurs = await this.#save();
      if (isOurs !== undefined || !this.#isInDoubt || performance.now() > until) return isOurs ?? true;
    }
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
    this.#apply({ type: 'failed', code, refusal: refusalText(error) });
  }

  /** Tells the user that the job goes on without this process. */
  async #handOver(): Promise<RelayOutcome> {
    this.#apply({ type: 'handedOver' });
    if ((await this.#save()) !== false && this.hasNews) await this.refresh();
    return HANDED_OVER;
  }

  async #post(result: unknown, wasQueued: boolean): Promise<RelayOutcome> {
    if (!(await this.#mayPost())) return HANDED_OVER;
    const job = this.#job;
    const reply = new JobReply(this.#writer, job.jobId, this.#output.final(job), this.#writeOptions);
    try {
      const unposted = this.#failure ? undefined : await reply.postResult(this.#job, result);
      if (unposted) this.#fail(new CodedError(unposted.code, { problem: unposted.problem }));
      const code = this.#failure;
      if (code) await this.#postFailure(reply, code, wasQueued, unposted?.notes);
      return code ? { ok: false, code } : { ok: true };
    } catch (error) {
      if (refusalOf(error) === 'blocked') await reply.sayBlocked();
      return this.#undeliverable(error);
    }
  }

  #undeliverable(error: unknown): RelayOutcome {
    const { log, pending, closed } = this.#services;
    const { address } = this.#writer.recipient;
    if (pending && closed.aborted) return HANDED_OVER;
    const { jobId } = this.#job;
    const reader = address.userId ? `user ${address.userId}` : `channel ${address.channelId}`;
    log.error(`The answer to job ${jobId} is undeliverable to ${reader}: ${messageOf(error)}`, undefined, {
      jobId,
    });
    return { ok: false, code: 'UNDELIVERABLE' };
  }
}
