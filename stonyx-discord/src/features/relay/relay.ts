import { randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { CodedError, withDeadline, type Logger } from '@stonyx/internal';
import {
  isJSONEncodable,
  Message,
  type APIMessageTopLevelComponent,
  type JSONEncodable,
  type RepliableInteraction,
  type REST,
} from 'discord.js';
import type { Wording } from '../../core/wording.ts';
import { ignore } from '../../core/ignore.ts';
import { localeOf, type Responder } from '../../replies/responder.ts';
import type { Responders } from '../../replies/responders.ts';
import { Bookkeeper } from './bookkeeper.ts';
import { Courier, type LiveReply } from './courier.ts';
import { currentJobs, requireJobs, type Jobs } from './find-jobs.ts';
import type { Ledger, OwedAnswer, ReplyAddress } from './ledger.ts';
import { ProgressBoard } from './progress-board.ts';
import { RelayedJob, type JobWatchers, type RelayOutcome } from './relayed-job.ts';
import { MAX_REQUEST_BYTES } from './result.ts';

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
  /** Takes the job away from a worker that has held it this long. */
  attemptTimeout?: number;
  signal?: AbortSignal;
  ephemeral?: boolean;
  /** False leaves out the Cancel button. */
  cancellable?: boolean;
  /** Rows to put under the result. They come from the bot, since a worker may not add any. */
  components?: readonly (APIMessageTopLevelComponent | JSONEncodable<APIMessageTopLevelComponent>)[];
}

export interface RelayServices {
  /** The relay has a REST client of its own, since answers must go out while the gateway client reconnects. */
  rest: REST;
  log: Logger;
  wording: Wording;
  responders: Responders;
}

type RelaySource = RepliableInteraction | Message;

const TOKEN_LIFETIME_MS = 15 * 60_000 - 5000;
const POSTING_DEADLINE_MS = 4000;

function addressOf(source: RelaySource, ephemeral: boolean): ReplyAddress {
  const shared = { channelId: source.channelId, locale: localeOf(source), messageId: undefined };
  if (source instanceof Message)
    return { ...shared, userId: source.author.id, ephemeral, maxFileBytes: MAX_REQUEST_BYTES };
  const { applicationId, token, createdTimestamp, user, attachmentSizeLimit } = source;
  const interaction = { applicationId, token, expiresAt: createdTimestamp + TOKEN_LIFETIME_MS };
  return {
    ...shared,
    userId: user.id,
    ephemeral,
    maxFileBytes: attachmentSizeLimit || MAX_REQUEST_BYTES,
    interaction,
  };
}

function hasPublicReply(source: RelaySource, responder: Responder): boolean {
  return (
    !responder.ephemeral && (source instanceof Message ? responder.messageId !== undefined : source.replied)
  );
}

/** Runs commands on workers, and sees that each gets one final answer. */
export class Relay {
  readonly #services: RelayServices;
  readonly #board = new ProgressBoard();
  readonly #closer = new AbortController();
  readonly #active = new Map<string, { job: RelayedJob; ended: Promise<unknown> }>();
  /** For each command, the end of the relay that has its reply. */
  readonly #firstRelays = new WeakMap<Responder, Promise<unknown>>();
  readonly #books: Bookkeeper | undefined;
  #isClosing = false;

  /** With a ledger, an accepted command is answered even if this process dies. */
  constructor(services: RelayServices, ledger: Ledger | undefined) {
    this.#services = services;
    setMaxListeners(0, this.#closer.signal);
    this.#books =
      ledger &&
      new Bookkeeper(ledger, {
        activeIds: () => this.#active.keys(),
        takeOver: (owed, jobs) => this.#takeOver(owed, jobs),
      });
  }

  /** Entries held for jobs. It is 0 when none is in flight. */
  get size(): number {
    return this.#active.size + this.#board.size + (this.#books?.size ?? 0);
  }

  async run(
    source: RelaySource,
    name: string,
    data: unknown,
    options: RelayOptions = {},
  ): Promise<RelayOutcome> {
    const responder = this.#services.responders.of(source);
    // A reply that is already private stays so.
    const ephemeral = (options.ephemeral ?? false) || responder.ephemeral;
    const owed: OwedAnswer = {
      jobId: randomUUID(),
      name,
      sourceId: source.id,
      address: addressOf(source, ephemeral),
      cancellable: options.cancellable ?? true,
      components: (options.components ?? []).map(
        row => (isJSONEncodable(row) ? row.toJSON() : row) as APIMessageTopLevelComponent,
      ),
    };
    // Only the first relay of a command has the reply, and only if that can be as private as its answer.
    const after = this.#firstRelays.get(responder);
    const hasReply = !after && !(ephemeral && hasPublicReply(source, responder));
    const job = this.#prepare(owed, { responder, hasReply, after });

    const onAbort = (): void => job.cancel();
    if (options.signal?.aborted) onAbort();
    options.signal?.addEventListener('abort', onAbort);
    const outcome = this.#track(job, this.#start(job, { source, responder, hasReply }, data, options));
    if (hasReply) this.#firstRelays.set(responder, outcome.catch(ignore));
    return outcome.finally(() => options.signal?.removeEventListener('abort', onAbort));
  }

  /** Resolves with false if the job is not known to be in flight. */
  async cancel(jobId: string): Promise<boolean> {
    const active = this.#active.get(jobId);
    active?.job.cancel();
    if (active) return true;
    return (await (await currentJobs())?.cancel(jobId, 'relayed command')) ?? false;
  }

  /** Lets jobs finish as far as they depend on this process. Those that do not are left to the next. */
  async close(): Promise<void> {
    this.#isClosing = true;
    if (this.#books) this.#books.isTakingOver = false;
    const jobs = this.#active.size > 0 ? await currentJobs().catch(ignore) : undefined;
    const outlivesUs = this.#books !== undefined && jobs?.isDurable === true;
    const ended = (): Promise<unknown> => Promise.all([...this.#active.values()].map(active => active.ended));

    if (!outlivesUs) await withDeadline(ended(), jobs?.settings.drainTimeout ?? 0, ignore);
    for (const { job } of this.#active.values()) {
      if (outlivesUs) job.handOver();
      else job.interrupt();
    }
    await withDeadline(ended(), POSTING_DEADLINE_MS, ignore);
    this.#closer.abort();
    await this.#books?.close();
  }

  #prepare(owed: OwedAnswer, live?: LiveReply): RelayedJob {
    const { rest, wording, log } = this.#services;
    const t = wording.translator(owed.address.locale);
    const courier = new Courier(rest, owed, t, live);
    const around = { log, books: this.#books, board: this.#board, closed: this.#closer.signal };
    return new RelayedJob(owed, courier, t, around, live?.responder.receivedAt ?? performance.now());
  }

  async #start(
    job: RelayedJob,
    { source, responder, hasReply }: LiveReply & { source: RelaySource },
    data: unknown,
    { where, attempts, timeout, attemptTimeout }: RelayOptions,
  ): Promise<RelayOutcome> {
    const { jobId, name, address } = job.owed;
    const keep = this.#books !== undefined;
    const isText = source instanceof Message;
    const isFresh = hasReply && !isText && !source.deferred && !source.replied;
    let jobs: Jobs;
    const record = async (messageId: string | undefined): Promise<void> => {
      address.messageId = messageId;
      await this.#books?.record(job.owed, timeout ?? jobs.settings.jobTimeout);
    };

    try {
      if (this.#isClosing) throw new CodedError('NOT_SENT', { problem: 'The bot is shutting down.' });
      jobs = await requireJobs();
      // Recorded before it is acknowledged, so that no crash can leave a user watching "thinking" for ever.
      await record(isFresh ? '@original' : undefined);
    } catch (error) {
      return job.fail(error);
    }
    if (hasReply) await responder.defer({ ephemeral: address.ephemeral });

    // Another process can only replace a message that exists and is as private as the answer. And a user
    // who takes no direct messages should hear of that before the job runs.
    const isReplaceable = isFresh && source.ephemeral === address.ephemeral;
    if (hasReply && (keep ? !isReplaceable : isText && address.ephemeral)) {
      await job.showFirstStatus();
      try {
        await record(responder.messageId);
      } catch (error) {
        return job.fail(error);
      }
    }
    const order = { id: jobId, keep, owner: address.userId, where, attempts, timeout, attemptTimeout };
    return job.answer(watchers => jobs.dispatch(name, data, { ...order, ...watchers }));
  }

  async #track(job: RelayedJob, work: Promise<RelayOutcome>): Promise<RelayOutcome> {
    const { owed } = job;
    const settle = async (isOurs: boolean): Promise<void> => {
      if (isOurs) await this.#books?.settle(owed);
      this.#active.delete(owed.jobId);
    };
    const ended = work.then(
      outcome => settle(outcome.ok || outcome.code !== 'HANDED_OVER'),
      () => settle(true),
    );
    this.#active.set(owed.jobId, { job, ended });
    await ended;
    return work;
  }

  #takeOver(owed: OwedAnswer, jobs: Jobs): void {
    const { log } = this.#services;
    const { jobId, name, failure } = owed;
    log.info(`Taking over job ${jobId} from a process that has gone.`, { jobId });
    const job = this.#prepare(owed);
    const follow = (watchers: JobWatchers): Promise<unknown> =>
      failure
        ? Promise.reject(new CodedError(failure, { problem: 'It failed before the takeover.' }))
        : jobs.follow(jobId, name, watchers);
    // The reply may already hold the answer, so it is left alone until there is news of the job.
    job.shown = job.render();
    this.#track(job, job.answer(follow)).catch((error: unknown) =>
      log.error(`Job ${jobId} could not be answered.`, error, { jobId }),
    );
  }
}
