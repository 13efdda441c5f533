import { randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import {
  CodedError,
  codeOf,
  diagnostics,
  ignore,
  messageOf,
  printable,
  withDeadline,
} from '@stonyx/internal';
import {
  isJSONEncodable,
  type APIMessageTopLevelComponent,
  type JSONEncodable,
  type Message,
  type RepliableInteraction,
  type TextBasedChannel,
} from 'discord.js';
import type { Responders } from '../../replies/responders.ts';
import { Recipient } from '../../replies/writer/recipient.ts';
import { ReplyWriter } from '../../replies/writer/reply-writer.ts';
import type { AnswerStore, PendingAnswer } from './answer-store.ts';
import { channelSource, isMeantAsChannel, type ReplyPlace } from './channel-source.ts';
import { currentJobs, requireJobs, type Jobs } from './find-jobs.ts';
import { Choices } from './choices.ts';
import { JobControl } from './job-control.ts';
import { plainJobData } from './job-data.ts';
import { JobRunner, type JobWatchers, type RunnerServices } from './job-runner.ts';
import { PendingAnswers } from './pending-answers.ts';
import { isWithWorker, waitsForWorker, type RelayedJob, type RelayOutcome } from './relayed-job.ts';
import { StatusPacer } from './status-pacer.ts';

declare module '../../commands/pipeline/services.ts' {
  interface Services {
    readonly relay: Relay;
  }
}

export interface RelayOptions {
  /** Labels that the worker must have. `name` matches its name. */
  where?: Record<string, string | number | boolean>;
  /** How often the job may start. More than 1 lets it run again after its worker is lost. */
  attempts?: number;
  /** In milliseconds, for the wait in the queue and every attempt together. */
  timeout?: number;
  /** Waits up to this many milliseconds for a matching worker to come online. `timeout` starts after that. */
  waitForWorker?: number;
  /** Takes the job away from a worker that has held it this long. */
  attemptTimeout?: number;
  signal?: AbortSignal;
  ephemeral?: boolean;
  /** False leaves out the Cancel button. */
  cancellable?: boolean;
  /** Rows to put under the result. They come from the bot, since a worker may not add any. */
  components?: readonly (APIMessageTopLevelComponent | JSONEncodable<APIMessageTopLevelComponent>)[];
}

const OPTION_KINDS = {
  where: 'checked',
  attempts: 'checked',
  timeout: 'checked',
  waitForWorker: 'checked',
  attemptTimeout: 'checked',
  signal: 'checked',
  ephemeral: 'boolean',
  cancellable: 'boolean',
  components: 'checked',
} as const satisfies Record<keyof RelayOptions, string>;

const POSTING_DEADLINE_MS = 4000;
const STORING_DEADLINE_MS = 4000;
const REPLAY_DEADLINE_MS = 4000;

/** The dispatch checks the other options. */
function checkOwnOptions({ signal, components }: RelayOptions): void {
  const invalid = (key: string, fix: string): Error =>
    new CodedError('INVALID_ARGUMENT', { problem: `A relay's "${key}" is not valid.`, fix });
  if (signal && typeof signal.addEventListener !== 'function')
    throw invalid('signal', 'Pass an AbortSignal, such as controller.signal.');
  if (components && typeof components.map !== 'function')
    throw invalid('components', 'Pass an array of rows.');
}

/** Runs commands on workers, and sees that each gets one final answer. */
export class Relay {
  readonly choices: Choices;
  readonly #responders: Responders;
  readonly #services: RunnerServices;
  readonly #active = new Map<string, { control: JobControl; ended: Promise<unknown> }>();
  readonly #closing = new AbortController();
  #isClosing = false;

  /** With a store, an accepted command is answered even if this process dies. */
  constructor(responders: Responders, store: AnswerStore | undefined) {
    const pending =
      store &&
      new PendingAnswers(store, {
        activeIds: () => this.#active.keys(),
        takeOver: (answer, jobs) => this.#takeOver(answer, jobs),
      });
    const closed = this.#closing.signal;
    setMaxListeners(0, closed);
    this.choices = new Choices(store?.choices, {
      catchUp: () => this.catchUp(),
      runnerOf: jobId => this.#active.get(jobId)?.control.runner,
      runners: () => [...this.#active.values()].flatMap(({ control }) => control.runner ?? []),
    });
    this.#responders = responders;
    this.#services = { log: responders.services.log, pacer: new StatusPacer(), pending, closed };
  }

  /** Whether other processes may be answering this bot's jobs. */
  get isShared(): boolean {
    return this.#services.pending?.isShared ?? false;
  }

  /** Entries held for jobs. It is 0 when none is in flight. */
  get size(): number {
    const { pacer, pending } = this.#services;
    return this.#active.size + pacer.size + (pending?.size ?? 0);
  }

  async run(
    source: RepliableInteraction | Message | TextBasedChannel | string,
    name: string,
    data: unknown,
    options: RelayOptions = {},
  ): Promise<RelayOutcome> {
    checkOwnOptions(options);
    if (!isMeantAsChannel(source))
      return this.#run(source.id, this.#responders.of(source), name, data, options);

    if (options.ephemeral) {
      throw new CodedError('INVALID_ARGUMENT', {
        problem: 'A relay to a channel cannot be ephemeral, since it has no user to show it to.',
        fix: 'Leave "ephemeral" out. For a private answer, relay to await user.createDM().',
      });
    }
    const { sourceId, channelId, place } = channelSource(source, this.#responders.services);
    return this.#run(sourceId, place, name, data, options).catch((error: unknown) => {
      this.#services.log.error(
        `The relay of "${printable(name)}" cannot post in channel ${channelId}: ${messageOf(error)} ` +
          'Check the id, and that the bot may view that channel and send messages there.',
      );
      return { ok: false, code: 'UNDELIVERABLE' };
    });
  }

  async #run(
    sourceId: string,
    place: ReplyPlace,
    name: string,
    data: unknown,
    options: RelayOptions,
  ): Promise<RelayOutcome> {
    const job: RelayedJob = {
      jobId: randomUUID(),
      name,
      where: options.where,
      sourceId,
      showsStatus: true,
      cancellable: options.cancellable ?? true,
      components: (options.components ?? []).map(
        row => (isJSONEncodable(row) ? row.toJSON() : row) as APIMessageTopLevelComponent,
      ),
      phase: { name: 'accepted' },
    };
    diagnostics.command.publish({
      sourceId,
      step: 'accept',
      status: 'ok',
      detail: name,
      elapsedMs: performance.now() - place.receivedAt,
    });
    const control = new JobControl();
    const cancel = (): void => control.cancel();
    if (options.signal?.aborted) cancel();
    options.signal?.addEventListener('abort', cancel);
    try {
      return await this.#track(job.jobId, control, this.#start(job, control, place, data, options));
    } finally {
      options.signal?.removeEventListener('abort', cancel);
    }
  }

  /** Reads now what an earlier process left in the store, which otherwise takes up to a second after the start. */
  async catchUp(): Promise<void> {
    await this.#services.pending?.catchUp();
  }

  /** Resolves with false if the job is not known to be in flight. */
  async cancel(jobId: string): Promise<boolean> {
    // Just after a restart, its button can be pressed before the job has been taken over.
    if (!this.#active.has(jobId)) await this.catchUp();
    const active = this.#active.get(jobId);
    active?.control.cancel();
    if (active) return true;
    return (await (await currentJobs())?.cancel(jobId, 'relayed command')) ?? false;
  }

  /** Waits for a job's final answer. Resolves with false at once if this process is not the one to give it. */
  async whenAnswered(jobId: string): Promise<boolean> {
    const active = this.#active.get(jobId);
    await active?.ended;
    return active !== undefined;
  }

  /** Lets jobs finish as far as they depend on this process. Those that do not are left to the next. */
  async close(): Promise<void> {
    const { pending } = this.#services;
    this.#isClosing = true;
    pending?.stopTakingOver();
    const jobs = this.#active.size > 0 ? await currentJobs().catch(ignore) : undefined;
    // The first relay opens the store, and only an open store can keep a job.
    const storing = [...this.#active.values()].flatMap(({ control }) => control.stored ?? []);
    await withDeadline(Promise.all(storing), STORING_DEADLINE_MS, ignore);
    const outlivesUs = pending !== undefined && jobs?.isDurable === true;
    const ended = (): Promise<unknown> => Promise.all([...this.#active.values()].map(active => active.ended));
    // With Redis another process answers at once. Otherwise what can finish in time should not wait for a restart.
    const finishing = [...this.#active.values()]
      .filter(({ control }) => !control.isHeld())
      .map(active => active.ended);
    if (!outlivesUs || !pending.isShared)
      await withDeadline(Promise.all(finishing), jobs?.settings.drainTimeout ?? 0, ignore);
    for (const { control } of this.#active.values()) control.stop(outlivesUs ? 'HANDED_OVER' : 'INTERRUPTED');
    await withDeadline(ended(), POSTING_DEADLINE_MS, ignore);
    this.#closing.abort();
    this.choices.close();
    await pending?.close();
  }

  async #start(
    job: RelayedJob,
    control: JobControl,
    responder: ReplyPlace,
    data: unknown,
    options: RelayOptions,
  ): Promise<RelayOutcome> {
    const { where, attempts, timeout, attemptTimeout, waitForWorker, ephemeral = false } = options;
    let runner: JobRunner | undefined;
    let ready: Promise<Jobs> | undefined;
    const reserving = responder.reserve({
      ephemeral,
      // It is stored before it is acknowledged, so that no crash can leave a user watching "thinking" for ever.
      prepare: (writer, showsStatus) => {
        runner = new JobRunner({ ...job, showsStatus }, writer, this.#services, responder.receivedAt);
        ready = this.#store(runner, control, options);
        const stored = ready.then(
          () => undefined,
          (error: unknown) => (codeOf(error) === 'NOT_SENT' ? writer.recipient.t('relayNotSent') : undefined),
        );
        control.stored = stored.then(ignore);
        return stored;
      },
      show: async () => runner?.show(),
    });
    try {
      await reserving;
    } catch (error) {
      await ready?.catch(ignore);
      runner?.finish({ ok: false, code: 'UNDELIVERABLE' });
      await this.#forget(runner);
      throw error;
    }
    return this.#answer(runner as JobRunner, control, async watchers => {
      const { userId, channelId } = (runner as JobRunner).answer.address;
      // With no invoker the channel has one user's share, so that a runaway loop cannot fill the queue.
      const owner = userId ?? `channel:${channelId}`;
      const order = {
        id: job.jobId,
        keep: true,
        owner,
        where,
        attempts,
        timeout,
        attemptTimeout,
        waitForWorker,
        maxFileBytes: runner?.maxFileBytes,
      };
      return (await ready)?.dispatch(job.name, plainJobData(data), { ...order, ...watchers });
    });
  }

  async #store(runner: JobRunner, control: JobControl, options: RelayOptions): Promise<Jobs> {
    const { timeout, waitForWorker } = options;
    const refuseIfClosing = (): void => {
      if (this.#isClosing) throw new CodedError('NOT_SENT', { problem: 'The bot is shutting down.' });
    };
    refuseIfClosing();
    const jobs = await requireJobs().finally(refuseIfClosing);
    // The socket server stops before the bot does, and storing and acknowledging the command take time.
    control.retract = jobs.announce(runner.answer.job.jobId);
    jobs.optionWarnings.check('relay', options, OPTION_KINDS);
    // The dispatch refuses a bad time with a clear error, so the store must not fail on it first.
    const lifetimeMs = (timeout ?? jobs.settings.jobTimeout) + (waitForWorker ?? 0);
    await runner.store(jobs, Number.isFinite(lifetimeMs) && lifetimeMs > 0 ? lifetimeMs : 0);
    return jobs;
  }

  #takeOver({ job, address, reply }: PendingAnswer, jobs: Jobs): void {
    const { log } = this.#services;
    const { jobId, name, phase } = job;
    log.info(`Taking over job ${jobId} from a process that has gone.`, { jobId });
    const recipient = new Recipient(address, this.#responders.services);
    const endMarks = { buttonId: jobId, lastWords: recipient.t('relayRestarting') };
    const writer = new ReplyWriter(recipient, reply, endMarks);
    const runner = new JobRunner(job, writer, this.#services, performance.now());
    runner.resume();
    const wasWithWorker = isWithWorker(runner.answer.job);
    const failure = phase.name === 'posting' ? phase.failure : undefined;
    // The store's not knowing a job proves that it never ran only if the store would have kept it.
    const mayHaveRun = !jobs.isDurable || wasWithWorker || phase.name === 'posting';
    const follow = async (watchers: JobWatchers): Promise<unknown> => {
      if (failure) {
        // Only the pages of its output are stored here, and a file needs all of it.
        if (job.output)
          await withDeadline(jobs.follow(jobId, name, watchers).catch(ignore), REPLAY_DEADLINE_MS, ignore);
        throw new CodedError(failure, { problem: 'It failed before the takeover.' });
      }
      return jobs.follow(jobId, name, watchers).catch((error: unknown) => {
        if (codeOf(error) !== 'NOT_SENT' || !mayHaveRun) throw error;
        throw new CodedError('OUTCOME_UNKNOWN', { problem: 'Its record did not survive the restart.' });
      });
    };
    const control = new JobControl();
    this.#track(jobId, control, this.#answer(runner, control, follow)).catch((error: unknown) =>
      log.error(`Job ${jobId} could not be answered.`, error, { jobId }),
    );
  }

  async #answer(
    runner: JobRunner,
    control: JobControl,
    work: (watchers: JobWatchers) => Promise<unknown>,
  ): Promise<RelayOutcome> {
    control.runner = runner;
    control.isHeld = () => waitsForWorker(runner.answer.job) && !isWithWorker(runner.answer.job);
    const outcome = await runner.run(control.signal, watchers => control.until(() => work(watchers)));
    await this.#forget(runner);
    return outcome;
  }

  /** Removes a finished job from the store. One that was handed over stays there for its successor. */
  async #forget(runner: JobRunner | undefined): Promise<void> {
    if (runner?.answer.job.phase.name === 'done') await this.#services.pending?.finish(runner.answer);
  }

  #track(jobId: string, control: JobControl, work: Promise<RelayOutcome>): Promise<RelayOutcome> {
    const outcome = work.finally(() => {
      control.retract?.();
      this.#active.delete(jobId);
    });
    this.#active.set(jobId, { control, ended: outcome.catch(ignore) });
    return outcome;
  }
}
