import { CodedError, codeOf, diagnostics, messageOf, printable, type Logger } from '@stonyx/internal';
import { DiscordAPIError } from 'discord.js';
import type { Translate } from '../../core/wording.ts';
import type { Bookkeeper } from './bookkeeper.ts';
import { isRefusedContent, type Courier, type Letter } from './courier.ts';
import { failureMessages, isFailureCode, type FailureCode } from './failure-messages.ts';
import type { OwedAnswer } from './ledger.ts';
import type { ProgressBoard, StatusView } from './progress-board.ts';
import { BadResult, checkResult } from './result.ts';
import { statusComponents, statusText, type JobStatus } from './status.ts';

/** `UNDELIVERABLE`: Discord took no answer. `HANDED_OVER`: another process will post it. */
export type RelayOutcome = { ok: true } | { ok: false; code: FailureCode | 'UNDELIVERABLE' | 'HANDED_OVER' };

export interface JobWatchers {
  signal: AbortSignal;
  onQueued: (position: number) => void;
  onStart: (start: { worker: string; attempt: number }) => void;
  onProgress: (progress: unknown) => void;
}

interface Surroundings {
  log: Logger;
  board: ProgressBoard;
  books: Bookkeeper | undefined;
  /** Aborts when this process can wait no longer. */
  closed: AbortSignal;
}

/** The last edit of a reply says where the result will come instead. */
const LAST_EDIT_MS = 30_000;
const USERS_OWN_DOING = new Set<FailureCode>(['CANCELLED', 'TOO_MANY_JOBS']);

/** One relayed command, from its dispatch to its one final answer. */
export class RelayedJob implements StatusView {
  readonly owed: OwedAnswer;
  readonly courier: Courier;
  readonly bucket: string;
  /** The status that the reply holds before `answer` begins. */
  shown: string | undefined;
  readonly #t: Translate;
  readonly #around: Surroundings;
  readonly #controller = new AbortController();
  readonly #startedAt: number;
  #status: JobStatus = {};
  #isInterrupted = false;
  #stopWaiting: ((reason: Error) => void) | undefined;
  #canShowStatus: boolean;

  constructor(owed: OwedAnswer, courier: Courier, t: Translate, around: Surroundings, startedAt: number) {
    this.owed = owed;
    this.courier = courier;
    this.bucket = owed.address.interaction ? owed.sourceId : String(owed.address.channelId);
    this.#t = t;
    this.#around = around;
    this.#canShowStatus = courier.hasReply;
    this.#startedAt = startedAt;
  }

  cancel(): void {
    this.#controller.abort();
  }

  interrupt(): void {
    this.#isInterrupted = true;
    this.cancel();
  }

  /** Stops waiting, and leaves the job running for another process to answer. */
  handOver(): void {
    this.#stopWaiting?.(new CodedError('HANDED_OVER', { problem: 'The bot is shutting down.' }));
  }

  render(): string {
    return this.courier.timeLeft < LAST_EDIT_MS
      ? this.#t('relayOutlivesReply')
      : statusText(this.#status, this.#t);
  }

  /** Unlike later ones, it rejects if it cannot be shown. */
  showFirstStatus(): Promise<void> {
    return this.#write((this.shown = this.render()));
  }

  async show(content: string): Promise<void> {
    if (!this.#canShowStatus || this.courier.timeLeft <= 0) return;
    try {
      await this.#write(content);
    } catch (error) {
      // Discord bans addresses that keep repeating a refused request.
      if (error instanceof DiscordAPIError) this.#canShowStatus = false;
      this.#around.log.debug(
        `The status of job ${this.owed.jobId} was not shown: ${messageOf(error)}`,
        this.#fields,
      );
    }
  }

  /** Shows the job's status until `work` settles, then posts its result or says why there is none. */
  async answer(work: (watchers: JobWatchers) => Promise<unknown>): Promise<RelayOutcome> {
    const { board, books } = this.#around;
    board.add(this, this.shown);
    const handedOver = new Promise((_resolve, reject) => (this.#stopWaiting = reject));
    const worked = work({
      signal: this.#controller.signal,
      onQueued: position => (this.#status = { position }),
      onStart: start => (this.#status = { start }),
      onProgress: progress => (this.#status.progress = progress),
    });
    const [ending] = await Promise.allSettled([Promise.race([worked, handedOver])]);
    await board.remove(this);

    if (ending.status === 'rejected' && codeOf(ending.reason) === 'HANDED_OVER')
      return { ok: false, code: 'HANDED_OVER' };
    if (ending.status === 'rejected') this.owed.failure = this.#codeFor(ending.reason);
    if (books && !(await books.confirm(this.owed))) return { ok: false, code: 'HANDED_OVER' };
    return ending.status === 'fulfilled' ? this.#postResult(ending.value) : this.fail(ending.reason);
  }

  async fail(error: unknown): Promise<RelayOutcome> {
    const { log } = this.#around;
    const code = this.#codeFor(error);
    const text = `The relay of "${printable(this.owed.name)}" (job ${this.owed.jobId}) ended with ${code}`;
    if (code === 'INVALID_ARGUMENT') log.error(`${text}.`, error, this.#fields);
    else
      log[USERS_OWN_DOING.has(code) ? 'debug' : 'warn'](
        `${text}: ${printable(messageOf(error), 500)}`,
        this.#fields,
      );
    try {
      await this.courier.deliver({ content: this.#t(failureMessages[code]) }, this.#around.closed);
      return this.#ended({ ok: false, code });
    } catch (failure) {
      return this.#undeliverable(failure);
    }
  }

  get #fields(): { jobId: string } {
    return { jobId: this.owed.jobId };
  }

  #write(content: string): Promise<void> {
    return this.courier.replace({ content, components: statusComponents(this.owed, this.#t) });
  }

  #codeFor(error: unknown): FailureCode {
    const code = this.#isInterrupted ? 'INTERRUPTED' : codeOf(error);
    return isFailureCode(code) ? code : 'INVALID_ARGUMENT';
  }

  async #postResult(result: unknown): Promise<RelayOutcome> {
    try {
      const {
        content = this.#t('relayDone'),
        embeds = [],
        files = [],
      } = checkResult(result, this.owed.address.maxFileBytes) ?? {};
      const uploads = files.map(({ name, data, description }) => ({ name, attachment: data, description }));
      const letter: Letter = { content, embeds, files: uploads, components: this.owed.components };
      await this.courier.deliver(letter, this.#around.closed);
      this.#around.log.debug(`The result of job ${this.owed.jobId} was posted.`, this.#fields);
      return this.#ended({ ok: true });
    } catch (error) {
      if (error instanceof BadResult) return this.fail(error);
      if (!isRefusedContent(error)) return this.#undeliverable(error);
      const code = (error as DiscordAPIError).status === 413 ? 'RESULT_TOO_LARGE' : 'RESULT_MALFORMED';
      return this.fail(new BadResult(code, `Discord refused it: ${messageOf(error)}`));
    }
  }

  #undeliverable(error: unknown): RelayOutcome {
    const { log, books, closed } = this.#around;
    if (books && closed.aborted) return { ok: false, code: 'HANDED_OVER' };
    const { jobId, address } = this.owed;
    log.error(
      `The answer to job ${jobId} is undeliverable to user ${address.userId}: ${messageOf(error)}`,
      undefined,
      this.#fields,
    );
    return this.#ended({ ok: false, code: 'UNDELIVERABLE' });
  }

  #ended(outcome: RelayOutcome): RelayOutcome {
    const { sourceId, name, jobId } = this.owed;
    diagnostics.command.publish({
      sourceId,
      step: 'relay',
      status: outcome.ok ? 'ok' : 'failed',
      detail: `${name} (job ${jobId.slice(0, 8)})${outcome.ok ? '' : `: ${outcome.code}`}`,
      elapsedMs: performance.now() - this.#startedAt,
    });
    return outcome;
  }
}
