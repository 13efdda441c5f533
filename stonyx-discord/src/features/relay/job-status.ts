import { messageOf, printable, type Logger } from '@stonyx/internal';
import { isOutage } from '../../replies/requests.ts';
import { NO_MENTIONS, type ReplyFile, type ReplyValue } from '../../replies/writer/reply-value.ts';
import type { ReplyWriter, WriteOptions } from '../../replies/writer/reply-writer.ts';
import { controllerOf } from './controller.ts';
import { readPreview } from './preview.ts';
import { hasOutput, isHandedOver, openQuestion, waitsForWorker, type RelayedJob } from './relayed-job.ts';
import { cancelButtonOf, choiceButtons, inRows, questionText, statusText } from './status.ts';

/** The last edit of an interaction's reply says where the result will come instead. */
const LAST_EDIT_MS = 30_000;
/** Output can need a new message, and only tries within one write know whether a failed post has arrived. */
const LIVE_PATIENCE_MS = 2000;
/** Only the last pages of an output still change. */
const OPEN_PAGES = 2;
/** An open question is not edited, and the bot may not hear of deletions, so it looks. Each wait doubles. */
const FIRST_LOOK_MS = 2000;
const SLOWEST_LOOK_MS = 8000;

/** Output and questions must reach the user, so they move to another place if they have to. A status does not. */
function isLive(job: RelayedJob): boolean {
  return hasOutput(job) || openQuestion(job) !== undefined;
}

/** What a job shows until it ends: its output so far, its status or question, a preview, and buttons. */
export class JobStatus {
  readonly #writer: ReplyWriter;
  readonly #options: Pick<WriteOptions, 'save' | 'signal'>;
  #shown: RelayedJob | 'lastEdit' | undefined;
  /** Discord bans addresses that keep repeating a refused request. */
  #refused: 'inPlace' | 'everywhere' | undefined;
  #hasTriedLeaving = false;
  #preview: ReplyFile | undefined;
  #isPreviewRefused = false;
  #hasWarnedOfPreview = false;
  #look = { at: Infinity, waitMs: FIRST_LOOK_MS };

  constructor(writer: ReplyWriter, options: Pick<WriteOptions, 'save' | 'signal'>) {
    this.#writer = writer;
    this.#options = options;
  }

  /** The channel whose rate limit its edits count against. An interaction's reply has a limit of its own. */
  get channelId(): string | undefined {
    const { at } = this.#writer.state;
    const { channelId, userId } = this.#writer.recipient.address;
    return at === 'interaction' ? undefined : at === 'channel' ? String(channelId) : userId;
  }

  /** `hasMoreOutput` means that the job has written something that its state does not hold yet. */
  hasNews(job: RelayedJob, hasMoreOutput: boolean): boolean {
    const isNeeded = hasMoreOutput || isLive(job);
    if (this.#refused === 'everywhere' || (this.#refused && !isNeeded)) return false;
    if (!isNeeded && !job.showsStatus && !this.#writer.isShown) return false;
    if (!this.#isNearlyExpired) return hasMoreOutput || this.#shown !== job || this.#isLookDue(job);
    return (isNeeded && !this.#hasTriedLeaving) || this.#shown !== 'lastEdit';
  }

  /** The reply is left alone until the job's state changes. Then it is written, whatever it was stored as showing. */
  assumeShown(job: RelayedJob): void {
    this.#shown = job;
    this.#lookIn(FIRST_LOOK_MS);
    // The last edit was not saved, so all but the final pages may have changed since.
    const finalPages = Math.max(0, (job.output?.pages.length ?? 0) - OPEN_PAGES);
    for (const list of Object.values(this.#writer.state.lists))
      for (const message of list.messages.slice(finalPages)) message.digest = undefined;
  }

  /** A report with no picture, or a bad one, leaves the last picture in place. */
  takePreview(jobId: string, progress: unknown): void {
    const preview = this.#isPreviewRefused ? undefined : readPreview(progress);
    if (preview && 'file' in preview) this.#preview = preview.file;
    else if (preview) this.#warnOfPreview(jobId, preview.problem);
  }

  dropPreview(): void {
    this.#preview = undefined;
  }

  /** It is not worth a long wait, so a failure only stops or delays the later ones. */
  async refresh(job: RelayedJob): Promise<void> {
    if (this.#shown === job && !this.#isNearlyExpired && this.#isLookDue(job)) return this.#lookForQuestion();
    const hadPreview = this.#preview !== undefined;
    try {
      await this.show(job, isLive(job) ? { patienceMs: LIVE_PATIENCE_MS } : { patienceMs: 0, inPlace: true });
      this.#refused = undefined;
    } catch (error) {
      const { jobId } = job;
      this.#shown = undefined;
      this.#log.debug(`The status of job ${jobId} was not shown: ${messageOf(error)}`, { jobId });
      if (isOutage(error)) return;
      if (!hadPreview) this.#refused = isLive(job) ? 'everywhere' : 'inPlace';
      // The picture may be all that Discord objects to.
      this.#isPreviewRefused ||= hadPreview;
      this.dropPreview();
    }
  }

  /** It rejects if the status cannot be shown. */
  async show(job: RelayedJob, options?: WriteOptions): Promise<void> {
    const writer = this.#writer;
    // It moves while the interaction can still delete what it has shown.
    const isLeaving = this.#isNearlyExpired && isLive(job) && !this.#hasTriedLeaving;
    const isLast = this.#isNearlyExpired && !isLeaving;
    const knewId = writer.firstMessage?.realId !== undefined;
    this.#shown = isLast ? 'lastEdit' : job;
    await writer.write(this.#valueOf(job, isLast), {
      isWhole: true,
      inPlace: writer.state.at === 'interaction' && !isLive(job),
      isLeaving,
      ...this.#options,
      ...options,
    });
    this.#hasTriedLeaving ||= isLeaving;
    this.#lookIn(FIRST_LOOK_MS);
    if (!knewId && writer.firstMessage?.realId !== undefined) await this.#options.save?.();
  }

  #isLookDue(job: RelayedJob): boolean {
    return openQuestion(job) !== undefined && !isHandedOver(job) && performance.now() >= this.#look.at;
  }

  #lookIn(waitMs: number): void {
    this.#look = { at: performance.now() + waitMs, waitMs };
  }

  /** It leaves the writing to the next turn, since the job may end while it waits for Discord. */
  async #lookForQuestion(): Promise<void> {
    this.#lookIn(Math.min(2 * this.#look.waitMs, SLOWEST_LOOK_MS));
    try {
      if (await this.#writer.hasLostLastMessage()) this.#shown = undefined;
    } catch (error) {
      if (!isOutage(error)) this.#lookIn(Infinity);
    }
  }

  #valueOf(job: RelayedJob, isLast: boolean): ReplyValue {
    const { recipient, state } = this.#writer;
    const { t, address } = recipient;
    const isWaiting = waitsForWorker(job);
    const isAttended = !isHandedOver(job);
    const question = isAttended && !isLast ? openQuestion(job) : undefined;
    const lines = [
      (!isLast || isWaiting) && statusText(job, t),
      question && questionText(question, t),
      isLast && t('relayOutlivesReply'),
    ];
    // After its last edit, a reply can only be removed through its channel. But a long wait must stay cancellable.
    const canBeRemoved = !isLast || (!state.isPrivate && recipient.canViewChannel);
    const hasCancel = job.cancellable && isAttended && (canBeRemoved || isWaiting);
    const controller = controllerOf(address);
    const components = inRows([
      ...(question ? choiceButtons(job, question, controller) : []),
      ...(hasCancel ? [cancelButtonOf(job, controller, t)] : []),
    ]);
    return {
      body: { content: lines.filter(Boolean).join('\n'), components, allowed_mentions: NO_MENTIONS },
      files: this.#preview && !isLast ? [this.#preview] : undefined,
      paged: job.output && { pages: job.output.pages, isCut: job.output.isCut, isGrowing: true },
    };
  }

  #warnOfPreview(jobId: string, problem: string): void {
    if (!this.#hasWarnedOfPreview)
      this.#log.warn(`A preview of job ${jobId} was left out. ${printable(problem)}`, { jobId });
    this.#hasWarnedOfPreview = true;
  }

  get #log(): Logger {
    return this.#writer.recipient.services.log;
  }

  get #isNearlyExpired(): boolean {
    const { state, recipient } = this.#writer;
    const expiresAt = state.at === 'interaction' ? recipient.address.interaction?.expiresAt : undefined;
    return expiresAt !== undefined && expiresAt - Date.now() < LAST_EDIT_MS;
  }
}
