import { randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { CodedError, messageOf, repeat, withDeadline, type Logger } from '@stonyx/internal';
import {
  isJSONEncodable,
  Message,
  type APIMessageTopLevelComponent,
  type JSONEncodable,
  type RepliableInteraction,
  type REST,
} from 'discord.js';
import type { Settings } from '../config/settings.ts';
import { createRest } from '../connection/application.ts';
import type { Messages } from '../messages/messages.ts';
import { localeOf, type Responder } from '../responses/responder.ts';
import type { Responders } from '../responses/responders.ts';
import { Courier } from './courier.ts';
import { currentJobs, requireJobs, type Jobs } from './find-jobs.ts';
import type { Ledger, OwedAnswer, ReplyAddress } from './ledger.ts';
import { ProgressBoard } from './progress-board.ts';
import { LEDGER_TIMEOUT_MS, RelayedJob, type JobWatchers, type RelayOutcome } from './relayed-job.ts';
import { MAX_REQUEST_BYTES } from './result.ts';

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
  settings: Settings;
  log: Logger;
  messages: Messages;
  responders: Responders;
}

type RelaySource = RepliableInteraction | Message;

const TOKEN_LIFETIME_MS = 15 * 60_000 - 5000;
const RENEW_MS = 1000;
const POSTING_DEADLINE_MS = 4000;

function addressOf(source: RelaySource, ephemeral: boolean): ReplyAddress {
  const shared = { channelId: source.channelId, locale: localeOf(source), messageId: undefined };
  if (source instanceof Message)
    return { ...shared, userId: source.author.id, ephemeral: false, maxFileBytes: MAX_REQUEST_BYTES };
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

/** Runs commands on workers, and sees that each gets one final answer. */
export class Relay {
  readonly #services: RelayServices;
  readonly #board = new ProgressBoard();
  readonly #closer = new AbortController();
  readonly #active = new Map<string, { job: RelayedJob; ended: Promise<unknown> }>();
  /** Answered, but still to be struck from the ledger. */
  readonly #answered = new Map<string, OwedAnswer>();
  readonly #usedResponders = new WeakSet<Responder>();
  #ledger: Ledger | undefined;
  /** Its own, since answers must go out while the client reconnects. */
  #rest: REST | undefined;
  #stopRenewing: (() => void) | undefined;
  #isClosing = false;

  constructor(services: RelayServices) {
    this.#services = services;
    setMaxListeners(0, this.#closer.signal);
  }

  /** From now on, an accepted command is answered even if this process dies. */
  useLedger(ledger: Ledger): void {
    if (this.#isClosing) return;
    this.#ledger = ledger;
    // An outage is logged once, by the connection.
    this.#stopRenewing = repeat(
      RENEW_MS,
      () => this.#renew(),
      () => {},
    );
  }

  /** Entries held for jobs. It is 0 when none is in flight. */
  get size(): number {
    return this.#active.size + this.#answered.size + this.#board.size;
  }

  async run(
    source: RelaySource,
    name: string,
    data: unknown,
    options: RelayOptions = {},
  ): Promise<RelayOutcome> {
    const responder = this.#services.responders.of(source);
    const owed: OwedAnswer = {
      jobId: randomUUID(),
      name,
      sourceId: source.id,
      // A reply that is already private stays so.
      address: addressOf(source, (options.ephemeral ?? false) || responder.ephemeral),
      cancellable: options.cancellable ?? true,
      components: (options.components ?? []).map(
        row => (isJSONEncodable(row) ? row.toJSON() : row) as APIMessageTopLevelComponent,
      ),
    };
    // The first relay of a command has the reply. Later ones must not overwrite it, so each posts a new message.
    const hasReply = !this.#usedResponders.has(responder);
    this.#usedResponders.add(responder);

    const job = this.#prepare(owed, hasReply, responder);
    const onAbort = (): void => job.cancel();
    if (options.signal?.aborted) onAbort();
    options.signal?.addEventListener('abort', onAbort);
    try {
      return await this.#track(job, this.#start(job, { source, responder, hasReply }, data, options));
    } finally {
      options.signal?.removeEventListener('abort', onAbort);
    }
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
    const ledger = this.#ledger;
    this.#isClosing = true;
    const jobs = this.#active.size > 0 ? await currentJobs().catch(() => undefined) : undefined;
    const outlivesUs = ledger !== undefined && jobs?.isDurable === true;
    const ended = (): Promise<unknown> => Promise.all([...this.#active.values()].map(active => active.ended));

    if (!outlivesUs) await withDeadline(ended(), jobs?.settings.drainTimeout ?? 0, () => {});
    for (const { job } of this.#active.values()) {
      if (outlivesUs) job.handOver();
      else if (job.isWaiting) job.interrupt();
    }
    await withDeadline(ended(), POSTING_DEADLINE_MS, () => {});
    this.#closer.abort();
    this.#stopRenewing?.();
    if (ledger)
      await withDeadline(
        ledger.leave().catch(() => {}),
        LEDGER_TIMEOUT_MS,
        () => {},
      );
  }

  #prepare(owed: OwedAnswer, hasReply: boolean, responder?: Responder): RelayedJob {
    const { settings, messages, log } = this.#services;
    const rest = (this.#rest ??= createRest(settings));
    const t = messages.translator(owed.address.locale);
    const courier = new Courier(rest, owed, t, hasReply ? responder : undefined);
    const around = { log, ledger: this.#ledger, board: this.#board, closed: this.#closer.signal };
    return new RelayedJob(owed, courier, t, around, {
      showsStatus: hasReply,
      startedAt: responder?.receivedAt ?? performance.now(),
    });
  }

  async #start(
    job: RelayedJob,
    { source, responder, hasReply }: { source: RelaySource; responder: Responder; hasReply: boolean },
    data: unknown,
    { where, attempts, timeout, attemptTimeout }: RelayOptions,
  ): Promise<RelayOutcome> {
    const { jobId, name, address } = job.owed;
    const keep = this.#ledger !== undefined;
    const isFresh = hasReply && !(source instanceof Message) && !source.deferred && !source.replied;
    let jobs: Jobs;
    let shown: string | undefined;
    const record = (messageId: string | undefined): Promise<void> => {
      address.messageId = messageId;
      return this.#record(job.owed, timeout ?? jobs.settings.jobTimeout);
    };

    try {
      if (this.#isClosing) throw new CodedError('NOT_SENT', { problem: 'The bot is shutting down.' });
      jobs = await requireJobs();
      // Recorded before it is acknowledged, so that no crash can leave a user watching "thinking" for ever.
      await record(isFresh ? '@original' : undefined);
    } catch (error) {
      return job.fail(error);
    }

    await responder.defer({ ephemeral: address.ephemeral });
    // Another process can only replace a message that exists and is as private as the answer.
    if (keep && hasReply && !(isFresh && source.ephemeral === address.ephemeral)) {
      await job.show((shown = job.render()));
      try {
        await record(responder.ephemeral === address.ephemeral ? responder.messageId : undefined);
      } catch (error) {
        return job.fail(error);
      }
    }
    const order = { id: jobId, keep, owner: address.userId, where, attempts, timeout, attemptTimeout };
    return job.answer(watchers => jobs.dispatch(name, data, { ...order, ...watchers }), shown);
  }

  async #record(owed: OwedAnswer, timeoutMs: number): Promise<void> {
    const written = this.#ledger?.write(owed, timeoutMs);
    try {
      if (written)
        await withDeadline(written, LEDGER_TIMEOUT_MS, () => Promise.reject(new Error('it is too slow')));
    } catch (error) {
      throw new CodedError('NOT_SENT', {
        problem: `Redis did not record the command (${messageOf(error)}).`,
      });
    }
  }

  async #track(job: RelayedJob, work: Promise<RelayOutcome>): Promise<RelayOutcome> {
    const { jobId } = job.owed;
    const settle = async (isOurs: boolean): Promise<void> => {
      if (isOurs && this.#ledger) {
        this.#answered.set(jobId, job.owed);
        // If this fails, the next renewal tries again.
        await withDeadline(
          this.#strike(job.owed).catch(() => {}),
          LEDGER_TIMEOUT_MS,
          () => {},
        );
      }
      this.#active.delete(jobId);
    };
    const ended = work.then(
      outcome => settle(outcome.ok || outcome.code !== 'HANDED_OVER'),
      () => settle(true),
    );
    this.#active.set(jobId, { job, ended });
    await ended;
    return work;
  }

  /** In an order that a successor can finish from any point, without posting again. */
  async #strike(owed: OwedAnswer): Promise<void> {
    if (await this.#ledger?.update({ ...owed, isAnswered: true })) {
      await (await currentJobs().catch(() => undefined))?.forget(owed.jobId);
      await this.#ledger?.remove(owed.jobId);
    }
    this.#answered.delete(owed.jobId);
  }

  #takeOver(owed: OwedAnswer, jobs: Jobs): void {
    const { log } = this.#services;
    const { jobId, name, address, failure } = owed;
    log.info(`Taking over job ${jobId} from a process that has gone.`, { jobId });
    const job = this.#prepare(owed, address.messageId !== undefined);
    const follow = (watchers: JobWatchers): Promise<unknown> =>
      failure
        ? Promise.reject(new CodedError(failure, { problem: 'It failed before the takeover.' }))
        : jobs.follow(jobId, name, watchers);
    // The reply may already hold the answer, so it is left alone until there is news of the job.
    this.#track(job, job.answer(follow, job.render())).catch((error: unknown) =>
      log.error(`Job ${jobId} could not be answered.`, error, { jobId }),
    );
  }

  async #renew(): Promise<void> {
    const jobs = this.#isClosing ? undefined : await currentJobs().catch(() => undefined);
    const known = new Set([...this.#active.keys(), ...this.#answered.keys()]);
    const adopted = (await this.#ledger?.renew(jobs?.isReady ?? false)) ?? [];
    for (const owed of adopted) {
      if (!jobs || known.has(owed.jobId) || this.#active.has(owed.jobId)) continue;
      if (owed.isAnswered) this.#answered.set(owed.jobId, owed);
      else this.#takeOver(owed, jobs);
    }
    for (const owed of this.#answered.values()) this.#strike(owed).catch(() => {});
  }
}
