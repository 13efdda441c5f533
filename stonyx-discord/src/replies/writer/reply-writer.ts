import { randomUUID } from 'node:crypto';
import { ignore } from '@stonyx/internal';
import type { APIMessage } from 'discord.js';
import { merged } from '../../core/merged.ts';
import type { MessageKey } from '../../core/wording.ts';
import { isOutage, PATIENCE_MS, refusalOf, withRetries, type Patience } from '../requests.ts';
import {
  DESTINATIONS,
  type Destination,
  type DestinationName,
  type Lesson,
  type OwnedMessage,
} from './destination.ts';
import { Inheritance, type EndMarks } from './inheritance.ts';
import { LateEdits, type AbandonedEdit } from './late-edits.ts';
import { MAX_PARTS } from './layout.ts';
import { MessageSync, type MessageListState, type SyncOptions } from './message-sync.ts';
import { missingForReply } from './missing-permissions.ts';
import { closedDirectNotice, explainChannel, undeliverable } from './obstacles.ts';
import { planReply, type Plan } from './plan.ts';
import type { Recipient } from './recipient.ts';
import type { ReplyState } from './reply-state.ts';
import {
  plainText,
  replacesFiles,
  usesLayoutComponents,
  type Part,
  type ReplyFile,
  type ReplyValue,
} from './reply-value.ts';

export interface WriteOptions extends Pick<SyncOptions, 'open' | 'alwaysWrites' | 'inPlace' | 'save'> {
  /** The value is the whole reply. Otherwise the fields that it leaves out stay as they are. */
  isWhole?: boolean;
  /** How long each request is tried for during an outage. */
  patienceMs?: number;
  /** Stops the retries when it aborts. By default they stop when the bot closes. */
  signal?: AbortSignal;
  /** Nobody can act on an error, so files over a limit are left out, and a lasting outage is gone around. */
  isBestEffort?: boolean;
  /** Sends even what is known to fail, for a caller that looks at Discord's own error. */
  asksDiscord?: boolean;
  /** The reply's place is about to close, so it stays there only if no other takes it. */
  isLeaving?: boolean;
  /** Opens a reply that has had to move. */
  heading?: MessageKey;
  /** Sentences that tell the user what was cut or left out. */
  notes?: readonly string[];
}

export interface Written extends Pick<Plan, 'tooLarge' | 'fileLimit'> {
  /** The first message, if this wrote it and Discord sent it back. */
  message: APIMessage | undefined;
}

interface Attempt {
  value: ReplyValue;
  options: WriteOptions;
  sync: SyncOptions;
  /** Each refusal so far. */
  errors: unknown[];
  /** The places whose filters have blocked this value. They may still take another. */
  blocked: DestinationName[];
}

const KEY_LENGTH = 12;
/** Enough to learn the fate of ten files, and of each permission, in every place. */
const MAX_REFUSALS = 50;
const UNRESTRICTED = { maxParts: MAX_PARTS, partsWithOverflow: MAX_PARTS, lacking: 0n };

/**
 * Keeps one reply in step with the messages that show it. Writes happen in order. If the reply's place
 * cannot take it, it goes whole to the next best place, and failing that, in part to the best.
 */
export class ReplyWriter {
  readonly state: ReplyState;
  readonly recipient: Recipient;
  readonly #inheritance: Inheritance | undefined;
  /** What the reply says, for when an edit changes a part of it and it has to be posted anew. */
  #value: ReplyValue | undefined;
  #lastWritten: APIMessage | undefined;
  #lateEdits: LateEdits | undefined;
  #tail: Promise<unknown> | undefined;
  #hasCheckedSave = false;

  /** With `inherited`, the state is another process's last save. */
  constructor(recipient: Recipient, state: ReplyState, inherited?: EndMarks) {
    this.recipient = recipient;
    this.state = state;
    this.#inheritance = inherited && new Inheritance(inherited);
  }

  /** `adopted` is a message that already exists, and becomes the reply's first. */
  static create(
    recipient: Recipient,
    options: Pick<ReplyState, 'isPrivate' | 'replyTo' | 'barred'> & { home?: DestinationName },
    adopted?: OwnedMessage,
  ): ReplyWriter {
    const home =
      options.home ?? DESTINATIONS.find(name => recipient.destination(name, options.isPrivate)) ?? 'direct';
    const lists = adopted ? { [home]: { messages: [adopted], stale: [], posts: 0 } } : {};
    return new ReplyWriter(
      recipient,
      merged(options, { key: randomUUID().slice(-KEY_LENGTH), home, at: home, lists }),
    );
  }

  get firstMessage(): OwnedMessage | undefined {
    return this.state.lists[this.state.at]?.messages[0];
  }

  /** Whether the user can see something of it, other than "thinking". */
  get isShown(): boolean {
    return this.firstMessage !== undefined && !this.firstMessage.isPlaceholder;
  }

  /** The components that it last wrote. */
  get components(): ReplyValue['body']['components'] {
    return this.#value?.body.components;
  }

  /** The size of file that its place is sure to take. */
  get safeFileBytes(): number | undefined {
    return this.#destination(this.state.at)?.safeFileBytes;
  }

  write(value: ReplyValue, options: WriteOptions = {}): Promise<Written> {
    return this.#inTurn(async () => {
      if (this.#inheritance && !this.#hasCheckedSave) await this.#checkSave(this.#inheritance);
      const written = await this.#write(value, options);
      this.#lateEdits?.restoreWith(() =>
        this.#write({ ...value, body: { ...this.#value?.body, ...value.body } }, options),
      );
      return written;
    });
  }

  /** Takes note that a click has changed its components, so that it never posts the old ones again. */
  noteComponents(components: ReplyValue['body']['components']): void {
    if (this.#value) this.#value = { ...this.#value, body: { ...this.#value.body, components } };
    if (this.firstMessage) this.firstMessage.digest = undefined;
  }

  /** Frees the files that it holds. If the reply has to move after this, it goes without them. */
  forgetFiles(): void {
    if (!this.#value) return;
    const { body, paged } = this.#value;
    this.#value = { body, paged: paged && { ...paged, whole: undefined } };
  }

  /** Deletes its messages. It rejects if the first cannot be deleted. */
  remove(): Promise<void> {
    return this.#inTurn(async () => {
      const { at } = this.state;
      const destination = this.#destination(at);
      const first = this.firstMessage;
      if (!destination || !first) return;
      const sync = this.#syncOptions({});
      const remove = (isRetry: boolean): Promise<unknown> =>
        destination.remove(first, this.state.isPrivate).catch((error: unknown) => {
          // An earlier try deleted it, and its response was lost.
          if (!isRetry || refusalOf(error) !== 'messageGone') throw error;
        });
      await withRetries(remove, sync.patience);
      this.#listAt(at).messages.shift();
      this.#value = undefined;
      await new MessageSync(this.#listAt(at), destination, sync).run([]);
    });
  }

  /** Its first message, if it has one. In a channel it is as last written, which needs no permission. */
  async fetch(): Promise<APIMessage | undefined> {
    const destination = this.#destination(this.state.at);
    const first = this.firstMessage;
    if (this.state.at !== 'interaction' && first?.id === this.#lastWritten?.id) return this.#lastWritten;
    return destination && first && withRetries(() => destination.fetch(first), this.#patience());
  }

  /** Asks Discord whether its last message has been deleted. If so, the next write posts that part again. */
  async hasLostLastMessage(): Promise<boolean> {
    const last = this.state.lists[this.state.at]?.messages.at(-1);
    if (!last) return false;
    try {
      await this.#destination(this.state.at)?.fetch(last);
      return false;
    } catch (error) {
      if (refusalOf(error) !== 'messageGone') throw error;
      last.digest = undefined;
      return true;
    }
  }

  #inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    const result = this.#tail ? this.#tail.then(work) : work();
    this.#tail = result.catch(ignore);
    return result;
  }

  /** It comes before the first write, which would change what it looks at. Other places have nonces instead. */
  async #checkSave(inheritance: Inheritance): Promise<void> {
    this.#hasCheckedSave = true;
    const destination = this.state.at === 'interaction' ? this.#destination('interaction') : undefined;
    if (!destination) return;
    const list = this.#listAt('interaction');
    list.mayBeIncomplete ||= !(await inheritance.endsWith(list.messages.at(-1), destination));
  }

  async #write(given: ReplyValue, options: WriteOptions): Promise<Written> {
    const { isWhole, inPlace } = options;
    const change = this.#suitedToMessage(given, isWhole);
    const earlier = isWhole ? undefined : this.#value;
    const value = earlier
      ? {
          body: { ...earlier.body, ...change.body },
          files: replacesFiles(change) ? change.files : earlier.files,
          paged: change.body.content === undefined ? earlier.paged : undefined,
        }
      : change;
    // When new text replaces the pages, what stood under them moves to the first message.
    const named = earlier?.paged && !value.paged ? value.body : change.body;
    const fields = isWhole
      ? undefined
      : [...Object.keys(named), ...(replacesFiles(change) ? ['attachments'] : [])];
    // A click on a component may have changed the message since it was written.
    const alwaysWrites = options.alwaysWrites ?? (!isWhole && Boolean(value.body.components?.length));
    const attempt: Attempt = {
      value,
      options,
      sync: merged(this.#syncOptions(options), { fields, alwaysWrites }),
      errors: [],
      blocked: [],
    };

    const { at } = this.state;
    const others = inPlace ? [] : DESTINATIONS.filter(name => name !== at);
    const names = options.isLeaving ? [...others, at] : [at, ...others];
    for (const mayReduce of [false, true]) {
      for (const name of names) {
        const written = await this.#writeAt(name, attempt, mayReduce);
        if (written) return written;
      }
    }
    const { recipient, state } = this;
    const notice = inPlace ? undefined : closedDirectNotice(recipient, state, attempt.errors);
    if (notice) await this.#notify(notice, false, 'channel');
    if (!inPlace) await recipient.sayFollowUpsAreSpent();
    throw undeliverable(recipient, state, attempt.errors);
  }

  /** A message can change from text to layout components if its text is cleared, but it can never change back. */
  #suitedToMessage(change: ReplyValue, isWhole: boolean | undefined): ReplyValue {
    const { body } = change;
    if (usesLayoutComponents(body)) {
      const isChanging = this.isShown && !this.firstMessage?.usesLayoutComponents;
      return isChanging ? { ...change, body: { content: '', embeds: [], ...body } } : change;
    }
    if (this.firstMessage?.usesLayoutComponents && (isWhole || body.content || body.embeds?.length)) {
      this.#listAt(this.state.at).messages.length = 0;
      this.#value = undefined;
    }
    return change;
  }

  /** A relay's files are not kept. They can be large, and its command rarely edits the reply again. */
  #remember({ value, options }: Attempt): void {
    const body = merged(value.body, { attachments: undefined, nonce: undefined });
    this.#value = { body, files: options.isWhole ? undefined : value.files, paged: value.paged };
  }

  /** Gives undefined if this place cannot take the reply. Each refusal narrows what is tried next. */
  async #writeAt(name: DestinationName, attempt: Attempt, mayReduce: boolean): Promise<Written | undefined> {
    const destination = this.#destination(name);
    if (!destination || attempt.blocked.includes(name)) return undefined;
    const list = this.#listAt(name);
    while (attempt.errors.length < MAX_REFUSALS) {
      const plan = this.#plan(name, destination, attempt, mayReduce);
      if (!plan) return undefined;
      const sync = this.#syncFor(name, attempt, plan);
      try {
        const { first } = await new MessageSync(list, destination, sync).run(plan.parts);
        this.#lastWritten = first ?? this.#lastWritten;
        this.#remember(attempt);
        if (name !== this.state.at) await this.#moveTo(name, attempt);
        if (list.mayRepeat && !attempt.options.inPlace) {
          if (this.recipient.isFirstTime('mayRepeat'))
            await this.#notify(plainText(this.recipient.t('mayRepeat')), this.state.isPrivate);
          list.mayRepeat = undefined;
        }
        return { message: first, tooLarge: plan.tooLarge, fileLimit: plan.fileLimit };
      } catch (error) {
        const files = plan.parts.flatMap(part => part.files ?? []);
        const lesson = this.#lessonOf(error, attempt, files);
        attempt.errors.push(error);
        if (lesson === 'blocked') {
          attempt.blocked.push(name);
          if (name === 'channel') this.state.whyNotInChannel = explainChannel(this.recipient, 'blocked');
          return undefined;
        }
        // The overflow file is the writer's own, and cannot be left out.
        destination.learn(
          lesson,
          lesson === 'tooLarge' ? files.filter(file => attempt.value.files?.includes(file)) : files,
        );
      }
    }
    return undefined;
  }

  #plan(
    name: DestinationName,
    destination: Destination,
    attempt: Attempt,
    mayReduce: boolean,
  ): Plan | undefined {
    const { value, options } = attempt;
    const known = destination.allowance(this.#listAt(name).messages.length);
    const isBlocked = known.maxParts === 0 || known.lacking !== 0n;
    const isAskedAnyway = options.asksDiscord && isBlocked && attempt.errors.length === 0;
    const allowance = isAskedAnyway ? { ...known, ...UNRESTRICTED } : known;
    const plan =
      allowance.maxParts > 0
        ? planReply(value, allowance, {
            t: this.recipient.t,
            heading: this.#headingAt(name, options),
            notes: options.notes ?? [],
            dropsLargeFiles: options.isBestEffort === true,
          })
        : undefined;
    if (plan && (plan.lacking === 0n || mayReduce)) return plan;
    if (name === 'channel')
      this.state.whyNotInChannel = explainChannel(
        this.recipient,
        plan?.lacking ?? missingForReply(allowance, value),
      );
    return undefined;
  }

  /** Throws the error again unless trying something else can help. */
  #lessonOf(error: unknown, { options, value, sync }: Attempt, files: ReplyFile[]): Lesson {
    const { isBestEffort, inPlace, open } = options;
    if (isOutage(error) && isBestEffort && !sync.patience.signal.aborted) return 'outage';
    const refusal = refusalOf(error);
    const canDropFile =
      isBestEffort && files.some(file => file.data.length > 0 && value.files?.includes(file));
    const isFinal = refusal === 'content' || (refusal === 'tooLarge' && !canDropFile);
    // An interaction that was never acknowledged may have been answered by another process.
    const isUnopened = open !== undefined && !this.isShown;
    if (!refusal || isFinal || isUnopened || (inPlace && refusal !== 'followUpsSpent')) throw error;
    return refusal;
  }

  #syncFor(name: DestinationName, { sync, value }: Attempt, { parts, main, lacking }: Plan): SyncOptions {
    // The writer's own additions, such as a note or the overflow file, may have changed any field.
    const isAsGiven = name === this.state.home && lacking === 0n;
    const extra = [
      ...(isAsGiven ? [] : ['content', 'embeds']),
      ...(parts[main]?.files?.some(file => !value.files?.includes(file)) ? ['attachments'] : []),
    ];
    const fields = sync.fields && extra.length > 0 ? [...sync.fields, ...extra] : sync.fields;
    return { ...this.#at(name, sync), fields, main };
  }

  /** Discord compares a nonce with all of the bot's recent ones, so each place has its own. */
  #at(name: DestinationName, sync: SyncOptions): SyncOptions {
    return {
      ...sync,
      key: sync.key + name.charAt(0),
      inheritance: this.#inheritance,
      replyTo: name === 'channel' ? sync.replyTo : undefined,
    };
  }

  /** Clears the places that the reply has left. A channel that it could not use says where it went. */
  async #moveTo(name: DestinationName, { sync, options }: Attempt): Promise<void> {
    const { state } = this;
    state.at = name;
    await options.save?.();
    for (const other of DESTINATIONS.filter(each => each !== name)) {
      const destination = this.#destination(other);
      const list = this.#listAt(other);
      if (!destination) continue;
      const canWrite = destination.allowance(list.messages.length).maxParts > 0;
      const run = (parts: Part[], own?: object): Promise<unknown> =>
        new MessageSync(list, destination, { ...this.#at(other, sync), ...own }).run(parts);
      if (other === 'channel' && name === 'direct' && canWrite) {
        const pointer = plainText(
          this.recipient.t('answeredDirectly', { reason: state.whyNotInChannel ?? '' }),
        );
        await run([pointer], { fields: undefined }).catch(() => run([]));
      } else await run([]);
    }
  }

  #headingAt(
    name: DestinationName,
    { heading = 'answerMoved' }: WriteOptions,
  ): { text: string; userId: string } | undefined {
    const { home, whyNotInChannel } = this.state;
    const { userId } = this.recipient.address;
    if (name === home || userId === undefined) return undefined;
    const opening = this.recipient.t(heading, { user: `<@${userId}>` });
    return { text: name === 'direct' && whyNotInChannel ? `${opening} ${whyNotInChannel}` : opening, userId };
  }

  /** Sends a sentence of the writer's own, as a reply by itself. */
  async #notify(notice: ReplyValue, isPrivate: boolean, home?: DestinationName): Promise<void> {
    const writer = ReplyWriter.create(this.recipient, { isPrivate, home });
    await writer.write(notice, { inPlace: home !== undefined }).catch(ignore);
  }

  #destination(name: DestinationName): Destination | undefined {
    const { barred, isPrivate } = this.state;
    return barred?.includes(name) ? undefined : this.recipient.destination(name, isPrivate);
  }

  #listAt(name: DestinationName): MessageListState {
    return (this.state.lists[name] ??= { messages: [], stale: [], posts: 0 });
  }

  #patience(ms = PATIENCE_MS, signal = this.recipient.services.closed): Patience {
    return { ms, signal };
  }

  #syncOptions({ open, inPlace, save, patienceMs, signal }: WriteOptions): SyncOptions {
    const { key, isPrivate, replyTo } = this.state;
    const onAbandoned = (edit: AbandonedEdit): void => {
      this.#lateEdits ??= new LateEdits(work => this.#inTurn(work), this.recipient.services.closed);
      this.#lateEdits.watch(edit);
    };
    return {
      key,
      isPrivate,
      replyTo,
      patience: this.#patience(patienceMs, signal),
      open,
      inPlace,
      save,
      onAbandoned,
    };
  }
}
