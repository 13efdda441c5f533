import { ignore, messageOf, printable, type LogFields, type Logger } from '@stonyx/internal';
import { refusalOf } from '../../replies/requests.ts';
import { tooLargeNote, withEmbedsAsText } from '../../replies/writer/plan.ts';
import {
  NO_MENTIONS,
  plainText,
  type PagedText,
  type ReplyFile,
  type ReplyValue,
} from '../../replies/writer/reply-value.ts';
import type { ReplyWriter, WriteOptions, Written } from '../../replies/writer/reply-writer.ts';
import { failureText, type ExactMessage, type FailureCode } from './failure-messages.ts';
import { currentJobs } from './find-jobs.ts';
import type { RelayedJob } from './relayed-job.ts';
import { checkResult } from './result.ts';
import { explainOmission, notesOf } from './result-reader.ts';
import { relativeTime, wantedWorker } from './status.ts';

/** An hour's result is worth waiting out a router's restart for. */
const PATIENCE_MS = 5 * 60_000;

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

/** What a job leaves its user with: its output, and then its result or a sentence about its failure. */
export class JobReply {
  readonly #writer: ReplyWriter;
  readonly #output: PagedText | undefined;
  readonly #options: Pick<WriteOptions, 'save' | 'signal'>;
  readonly #fields: LogFields;

  constructor(
    writer: ReplyWriter,
    jobId: string,
    output: PagedText | undefined,
    options: Pick<WriteOptions, 'save' | 'signal'>,
  ) {
    this.#output = output;
    this.#writer = writer;
    this.#fields = { jobId };
    this.#options = options;
  }

  /** Posts as much of a result as Discord takes. It rejects only if nothing can be posted anywhere. */
  async postResult({ jobId, components }: RelayedJob, result: unknown): Promise<UnpostedResult | undefined> {
    const { t, address } = this.#writer.recipient;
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
        content: isEmpty && !this.#output ? t('relayDone') : content,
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
    const { t } = this.#writer.recipient;
    const worker = wantedWorker(where, t);
    const known = await currentJobs()
      .then(jobs => jobs?.workers({ offline: true }))
      .catch(ignore);
    const named = known?.find(({ name }) => name === String(where.name));
    if (!named) return ['relayNeedsWorker', { worker }];
    if (named.online) return ['relayWorkerUnfit', { worker }];
    return ['relayNeedsOfflineWorker', { worker, lastSeen: relativeTime(named.lastSeen) }];
  }

  /** The output is left out, since it may be what was blocked. */
  async sayBlocked(): Promise<void> {
    await this.#writeAfter(undefined, plainText(this.#writer.recipient.t('relayBlocked'))).catch(ignore);
  }

  async postFailure(code: FailureCode, exact?: ExactMessage, notes?: string[]): Promise<void> {
    await this.#write(plainText(failureText(code, exact, this.#writer.recipient.t)), notes);
  }

  /** The text is the worker's, so it is no template and pings nobody. */
  async postRefusal(text: string): Promise<void> {
    await this.#write(plainText(text));
  }

  get #log(): Logger {
    return this.#writer.recipient.services.log;
  }

  #tooLarge(files: ReplyFile[], limit: number | undefined): UnpostedResult {
    const problem = files.map(file => explainSize(file, limit)).join(' ');
    const notes = files.map(file => tooLargeNote(file, limit, this.#writer.recipient.t));
    return { code: 'RESULT_TOO_LARGE', problem, notes };
  }

  async #write(value: ReplyValue, notes?: string[]): Promise<Written> {
    const output = this.#output;
    try {
      return await this.#writeAfter(output, value, notes);
    } catch (error) {
      if (!output?.whole || refusalOf(error) !== 'tooLarge') throw error;
      return this.#writeAfter({ ...output, whole: undefined }, value, notes);
    }
  }

  #writeAfter(paged: PagedText | undefined, value: ReplyValue, notes?: string[]): Promise<Written> {
    const options = { isWhole: true, isBestEffort: true, patienceMs: PATIENCE_MS, ...this.#options, notes };
    // Output that has moved keeps the heading that it was given then.
    const heading = paged ? 'answerMoved' : 'relayLateResult';
    return this.#writer.write(paged ? { ...value, paged } : value, { ...options, heading });
  }

  /** Discord can refuse a message for reasons that only it knows, so plainer forms of it are tried in turn. */
  async #writeFirstAccepted(
    whole: ReplyValue,
    notes: string[],
    problems: string[],
  ): Promise<Written | undefined> {
    const { t } = this.#writer.recipient;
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
