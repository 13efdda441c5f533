import { messageOf, printable, type LogFields, type Logger } from '@stonyx/internal';
import { ignore } from '../../core/ignore.ts';
import { isOutage, refusalOf } from '../../replies/requests.ts';
import { tooLargeNote, withEmbedsAsText } from '../../replies/writer/plan.ts';
import { NO_MENTIONS, plainText, type ReplyFile, type ReplyValue } from '../../replies/writer/reply-value.ts';
import type { ReplyWriter, WriteOptions, Written } from '../../replies/writer/reply-writer.ts';
import { controllerOf } from './controller.ts';
import { failureText, type ExactMessage, type FailureCode } from './failure-messages.ts';
import { currentJobs } from './find-jobs.ts';
import { waitsForWorker, type JobPhase, type RelayedJob } from './relayed-job.ts';
import { checkResult } from './result.ts';
import { explainOmission, notesOf } from './result-reader.ts';
import { cancelRows, relativeTime, statusText, wantedWorker } from './status.ts';

/** An hour's result is worth waiting out a router's restart for. */
const PATIENCE_MS = 5 * 60_000;
/** The last edit of an interaction's reply says where the result will come instead. */
const LAST_EDIT_MS = 30_000;

/** Why a result was not posted. */
export interface UnpostedResult {
  code: 'RESULT_TOO_LARGE' | 'RESULT_MALFORMED';
  /** For the log. */
  problem: string;
  /** For the user. */
  notes?: string[];
}

function explainSize({ name, data }: ReplyFile, limit: number | undefined): string {
  return `The file ${name} has ${data.length} bytes, and ${limit === undefined ? 'Discord refused it as too large' : `the limit is ${limit}`}.`;
}

/** What one job shows its user: a status, and then its result or a sentence about its failure. */
export class JobReply {
  readonly writer: ReplyWriter;
  readonly #options: Pick<WriteOptions, 'save' | 'signal'>;
  readonly #fields: LogFields;
  /** What the status shows. */
  #shown: JobPhase | 'lastEdit' | undefined;
  #isStatusRefused = false;

  constructor(writer: ReplyWriter, jobId: string, options: Pick<WriteOptions, 'save' | 'signal'>) {
    this.writer = writer;
    this.#fields = { jobId };
    this.#options = options;
  }

  /** The channel whose rate limit its edits count against. An interaction's reply has a limit of its own. */
  get channelId(): string | undefined {
    const { at } = this.writer.state;
    const { channelId, userId } = this.writer.recipient.address;
    return at === 'interaction' ? undefined : at === 'channel' ? String(channelId) : userId;
  }

  hasNews({ phase, showsStatus }: RelayedJob): boolean {
    return (
      showsStatus && !this.#isStatusRefused && this.#shown !== (this.#isNearlyExpired ? 'lastEdit' : phase)
    );
  }

  /** The reply is left alone until the job's phase changes. Then it is written, whatever it was stored as showing. */
  assumeShown({ phase }: RelayedJob): void {
    this.#shown = phase;
    // Status edits are not saved, so the messages may have changed since.
    for (const list of Object.values(this.writer.state.lists))
      for (const message of list.messages) message.digest = undefined;
  }

  /** A status is not worth moving or waiting for, so a failure only stops or delays the later ones. */
  async refreshStatus(job: RelayedJob): Promise<void> {
    try {
      await this.showStatus(job, { patienceMs: 0, inPlace: true });
    } catch (error) {
      this.#shown = undefined;
      // Discord bans addresses that keep repeating a refused request.
      this.#isStatusRefused = !isOutage(error);
      this.#log.debug(`The status of job ${job.jobId} was not shown: ${messageOf(error)}`, this.#fields);
    }
  }

  /** It rejects if the status cannot be shown. */
  async showStatus(job: RelayedJob, options?: WriteOptions): Promise<void> {
    const { writer } = this;
    const { t, address } = writer.recipient;
    const { jobId, cancellable, phase } = job;
    const isLast = this.#isNearlyExpired;
    const isWaiting = waitsForWorker(job);
    const lines = [(!isLast || isWaiting) && statusText(job, t), isLast && t('relayOutlivesReply')];
    const content = lines.filter(Boolean).join('\n');
    // After its last edit, a reply can only be removed through its channel. But a long wait must stay cancellable.
    const canBeRemoved = !isLast || (!writer.state.isPrivate && writer.recipient.canViewChannel);
    const isAttended = phase.name !== 'accepted' || !phase.isHandedOver;
    const hasButton = cancellable && isAttended && (canBeRemoved || isWaiting);
    const components = hasButton ? cancelRows(jobId, controllerOf(address), t) : [];
    const knewId = writer.firstMessage?.realId !== undefined;
    this.#shown = isLast ? 'lastEdit' : phase;
    const value = { body: { content, components, allowed_mentions: NO_MENTIONS } };
    await writer.write(value, {
      isWhole: true,
      inPlace: writer.state.at === 'interaction',
      ...this.#options,
      ...options,
    });
    if (!knewId && writer.firstMessage?.realId !== undefined) await this.#options.save?.();
  }

  /** Posts as much of a result as Discord takes. It rejects only if nothing can be posted anywhere. */
  async postResult({ jobId, components }: RelayedJob, result: unknown): Promise<UnpostedResult | undefined> {
    const { t, address } = this.writer.recipient;
    const { content, embeds, files, omissions } = checkResult(result, address.maxFileBytes);
    const problems = omissions.map(explainOmission);
    const isEmpty = !content && embeds.length === 0 && files.length === 0;
    if (isEmpty && omissions.length > 0) return { code: 'RESULT_MALFORMED', problem: problems.join(' ') };

    const isOnlyFiles = !content && embeds.length === 0 && !isEmpty;
    const knownLimit = address.interaction ? address.maxFileBytes : Infinity;
    if (isOnlyFiles && files.every(file => file.data.length > knownLimit))
      return this.#tooLarge(files, knownLimit);

    const whole = {
      body: {
        content: isEmpty ? t('relayDone') : content,
        embeds,
        components,
        allowed_mentions: NO_MENTIONS,
      },
      files,
    };
    const written = await this.#writeFirstAccepted(whole, notesOf(omissions, t), problems);
    if (!written) return { code: 'RESULT_MALFORMED', problem: problems.join(' ') };
    if (isOnlyFiles && written.tooLarge.length === files.length)
      return this.#tooLarge(files, written.fileLimit);

    const problem = [...problems, ...written.tooLarge.map(file => explainSize(file, written.fileLimit))].join(
      ' ',
    );
    if (problem)
      this.#log.warn(
        `The result of job ${jobId} was posted in part: ${printable(problem, 1000)}`,
        this.#fields,
      );
    else this.#log.debug(`The result of job ${jobId} was posted.`, this.#fields);
    return undefined;
  }

  /** Says which machine a job that found no worker had asked for. */
  async nameWantedWorker({ where }: RelayedJob): Promise<ExactMessage | undefined> {
    if (!where || Object.keys(where).length === 0) return undefined;
    const { t } = this.writer.recipient;
    const worker = wantedWorker(where, t);
    const known = await currentJobs()
      .then(jobs => jobs?.workers({ offline: true }))
      .catch(ignore);
    const named = known?.find(({ name }) => name === String(where.name));
    if (!named) return ['relayNeedsWorker', { worker }];
    if (named.online) return ['relayWorkerUnfit', { worker }];
    return ['relayNeedsOfflineWorker', { worker, lastSeen: relativeTime(named.lastSeen) }];
  }

  async sayBlocked(): Promise<void> {
    await this.#write(plainText(this.writer.recipient.t('relayBlocked'))).catch(ignore);
  }

  async postFailure(code: FailureCode, exact?: ExactMessage, notes?: string[]): Promise<void> {
    await this.#write(plainText(failureText(code, exact, this.writer.recipient.t)), notes);
  }

  get #log(): Logger {
    return this.writer.recipient.services.log;
  }

  get #isNearlyExpired(): boolean {
    const { state, recipient } = this.writer;
    const expiresAt = state.at === 'interaction' ? recipient.address.interaction?.expiresAt : undefined;
    return expiresAt !== undefined && expiresAt - Date.now() < LAST_EDIT_MS;
  }

  #tooLarge(files: ReplyFile[], limit: number | undefined): UnpostedResult {
    const problem = files.map(file => explainSize(file, limit)).join(' ');
    const notes = files.map(file => tooLargeNote(file, limit, this.writer.recipient.t));
    return { code: 'RESULT_TOO_LARGE', problem, notes };
  }

  #write(value: ReplyValue, notes?: string[]): Promise<Written> {
    const options = { isWhole: true, isBestEffort: true, patienceMs: PATIENCE_MS, ...this.#options, notes };
    return this.writer.write(value, { ...options, heading: 'relayLateResult' });
  }

  /** Discord can refuse a message for reasons that only it knows, so plainer forms of it are tried in turn. */
  async #writeFirstAccepted(
    whole: ReplyValue,
    notes: string[],
    problems: string[],
  ): Promise<Written | undefined> {
    const { t } = this.writer.recipient;
    const asText = (): ReplyValue => withEmbedsAsText(whole);
    const withoutRows = (): ReplyValue => ({ ...asText(), body: { ...asText().body, components: [] } });
    const forms = [
      () => whole,
      ...(whole.body.embeds?.length ? [asText] : []),
      ...(whole.body.components?.length ? [withoutRows] : []),
      ...(whole.files?.length && asText().body.content ? [() => ({ body: withoutRows().body })] : []),
    ];
    for (const [index, form] of forms.entries()) {
      try {
        return await this.#write(form(), index === 0 ? notes : [...notes, t('relaySimplified')]);
      } catch (error) {
        const refusal = refusalOf(error);
        if (refusal !== 'content' && refusal !== 'tooLarge') throw error;
        problems.push(`Discord refused it: ${messageOf(error)}`);
      }
    }
    return undefined;
  }
}
