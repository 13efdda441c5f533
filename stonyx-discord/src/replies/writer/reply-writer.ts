import { randomUUID } from 'node:crypto';
import { codeOf } from '@stonyx/internal';
import { PermissionFlagsBits, RESTJSONErrorCodes, type APIMessage } from 'discord.js';
import { DiscordError } from '../../core/errors.ts';
import { ignore } from '../../core/ignore.ts';
import { permissionNames } from '../../core/permission-names.ts';
import { Refusal } from '../../core/refusal.ts';
import type { MessageKey } from '../../core/wording.ts';
import { isOutage, PATIENCE_MS, refusalOf, withRetries, type Patience } from '../requests.ts';
import {
  DESTINATIONS,
  type Destination,
  type DestinationName,
  type Lesson,
  type OwnedMessage,
} from './destination.ts';
import { LateEdits, type AbandonedEdit } from './late-edits.ts';
import { MAX_PARTS } from './layout.ts';
import { MessageSync, type MessageListState, type SyncOptions } from './message-sync.ts';
import { planReply, type Plan } from './plan.ts';
import type { Recipient } from './recipient.ts';
import {
  plainText,
  replacesFiles,
  type MessageBody,
  type Part,
  type ReplyFile,
  type ReplyValue,
} from './reply-value.ts';

/** All that a writer remembers of its messages. It is plain data, so another process can carry on from it. */
export interface ReplyState {
  /** A short text that no other reply has. It starts each nonce. */
  key: string;
  isPrivate: boolean;
  /** The id of the message that it answers, in a channel. */
  replyTo?: string | undefined;
  /** Where the user expects it. */
  home: DestinationName;
  /** Where it is. */
  at: DestinationName;
  /** Why it is not in the channel, as the user is told. */
  whyNotInChannel?: string;
  /** Places that it must not use. */
  barred?: DestinationName[];
  lists: Partial<Record<DestinationName, MessageListState>>;
}

export interface WriteOptions extends Pick<SyncOptions, 'open' | 'alwaysWrites' | 'inPlace' | 'save'> {
  /** The value is the whole reply. Otherwise the fields that it leaves out stay as they are. */
  isWhole?: boolean;
  /** How long each request is tried for during an outage. */
  patienceMs?: number;
  /** Ends that trying. The default is the closing of the bot. */
  signal?: AbortSignal;
  /** Nobody can act on an error, so files over a limit are left out, and a lasting outage is gone around. */
  isBestEffort?: boolean;
  /** Sends even what is known to fail, for a caller that looks at Discord's own error. */
  asksDiscord?: boolean;
  /** Opens a reply that has had to move. */
  heading?: MessageKey;
  /** Sentences about what the value lacks. */
  notes?: readonly string[];
}

export interface Written extends Pick<Plan, 'tooLarge' | 'maxFileBytes'> {
  /** The first message, if this wrote it and Discord sent it back. */
  message: APIMessage | undefined;
}

interface Attempt {
  value: ReplyValue;
  options: WriteOptions;
  sync: SyncOptions;
  /** Each refusal so far. */
  errors: unknown[];
}

const KEY_LENGTH = 12;
/** Enough to learn the fate of ten files, and of each permission, in every place. */
const MAX_REFUSALS = 50;
const UNRESTRICTED = { maxParts: MAX_PARTS, partsWithOverflow: MAX_PARTS, lacking: 0n };
const { ManageThreads } = PermissionFlagsBits;
const NO_DIRECT_MESSAGES: unknown[] = [RESTJSONErrorCodes.CannotSendMessagesToThisUser, 50_278];

function isDirectClosed(error: unknown): boolean {
  return NO_DIRECT_MESSAGES.includes(codeOf(error));
}

/**
 * Keeps one reply in step with the messages that show it. Writes happen in order. If the reply's place
 * cannot take it, it goes whole to the next best place, and failing that, in part to the best.
 */
export class ReplyWriter {
  readonly state: ReplyState;
  readonly recipient: Recipient;
  /** What the reply says. Its files are not kept, since they can be large. */
  #body: MessageBody | undefined;
  #lastWritten: APIMessage | undefined;
  #lateEdits: LateEdits | undefined;
  #tail: Promise<unknown> | undefined;

  constructor(recipient: Recipient, state: ReplyState) {
    this.recipient = recipient;
    this.state = state;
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
    return new ReplyWriter(recipient, {
      ...options,
      key: randomUUID().slice(-KEY_LENGTH),
      home,
      at: home,
      lists,
    });
  }

  get firstMessage(): OwnedMessage | undefined {
    return this.state.lists[this.state.at]?.messages[0];
  }

  /** Whether the user can see something of it, other than "thinking". */
  get isShown(): boolean {
    return this.firstMessage !== undefined && !this.firstMessage.isPlaceholder;
  }

  write(value: ReplyValue, options: WriteOptions = {}): Promise<Written> {
    return this.#inTurn(async () => {
      const written = await this.#write(value, options);
      this.#lateEdits?.restoreWith(() =>
        this.#write({ ...value, body: { ...this.#body, ...value.body } }, options),
      );
      return written;
    });
  }

  /** Leaves the messages that it has as they are. Its next write starts a new one. */
  startAnew(): void {
    this.#listAt(this.state.at).messages.length = 0;
    this.#body = undefined;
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
      this.#body = undefined;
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

  #inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    const result = this.#tail ? this.#tail.then(work) : work();
    this.#tail = result.catch(ignore);
    return result;
  }

  async #write(change: ReplyValue, options: WriteOptions): Promise<Written> {
    const { isWhole, inPlace } = options;
    const hasOrdinaryContent = isWhole || change.body.content || change.body.embeds?.length;
    if (this.firstMessage?.usesLayoutComponents && hasOrdinaryContent && !inPlace) this.startAnew();
    const value = isWhole || !this.#body ? change : { ...change, body: { ...this.#body, ...change.body } };
    const fields = isWhole
      ? undefined
      : [...Object.keys(change.body), ...(replacesFiles(change) ? ['attachments'] : [])];
    // A click on a component may have changed the message since it was written.
    const alwaysWrites = options.alwaysWrites ?? (!isWhole && Boolean(value.body.components?.length));
    const attempt: Attempt = {
      value,
      options,
      sync: { ...this.#syncOptions(options), fields, alwaysWrites },
      errors: [],
    };

    const { at } = this.state;
    const names = inPlace ? [at] : [at, ...DESTINATIONS.filter(name => name !== at)];
    for (const mayReduce of [false, true]) {
      for (const name of names) {
        const written = await this.#writeAt(name, attempt, mayReduce);
        if (written) return written;
      }
    }
    if (!inPlace) await this.#sayUndeliverable(attempt.errors);
    throw this.#undeliverable(attempt.errors);
  }

  /** Gives undefined if this place cannot take the reply. Each refusal narrows what is tried next. */
  async #writeAt(name: DestinationName, attempt: Attempt, mayReduce: boolean): Promise<Written | undefined> {
    const destination = this.#destination(name);
    if (!destination) return undefined;
    const list = this.#listAt(name);
    while (attempt.errors.length < MAX_REFUSALS) {
      const plan = this.#plan(name, destination, attempt, mayReduce);
      if (!plan) return undefined;
      const sync = this.#syncFor(name, attempt, plan);
      try {
        const { first, mayRepeat } = await new MessageSync(list, destination, sync).run(plan.parts);
        this.#lastWritten = first ?? this.#lastWritten;
        this.#body = { ...attempt.value.body, attachments: undefined, nonce: undefined };
        if (name !== this.state.at) await this.#moveTo(name, attempt);
        if (mayRepeat && !attempt.options.inPlace) await this.#warnOfRepeat();
        return { message: first, tooLarge: plan.tooLarge, maxFileBytes: plan.maxFileBytes };
      } catch (error) {
        const files = plan.parts.flatMap(part => part.files ?? []);
        const lesson = this.#lessonOf(error, attempt, files);
        destination.learn(
          lesson,
          lesson === 'tooLarge' ? files.filter(file => attempt.value.files?.includes(file)) : files,
        );
        attempt.errors.push(error);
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
    if (name === 'channel') this.state.whyNotInChannel = this.#explain(plan?.lacking ?? allowance.lacking);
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

  #syncFor(name: DestinationName, { sync, value }: Attempt, { parts, lacking }: Plan): SyncOptions {
    // The writer's own additions, such as a note or the overflow file, may have changed any field.
    const isAsGiven = name === this.state.home && lacking === 0n;
    const extra = [
      ...(isAsGiven ? [] : ['content', 'embeds']),
      ...(parts[0]?.files && !value.files ? ['attachments'] : []),
    ];
    const fields = sync.fields && extra.length > 0 ? [...sync.fields, ...extra] : sync.fields;
    return { ...this.#at(name, sync), fields };
  }

  /** Discord compares a nonce with all of the bot's recent ones, so each place has its own. */
  #at(name: DestinationName, sync: SyncOptions): SyncOptions {
    return {
      ...sync,
      key: sync.key + name.charAt(0),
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

  async #warnOfRepeat(): Promise<void> {
    const { recipient, state } = this;
    if (!recipient.isFirstTime('mayRepeat')) return;
    const writer = ReplyWriter.create(recipient, { isPrivate: state.isPrivate });
    await writer.write(plainText(recipient.t('mayRepeat'))).catch(ignore);
  }

  #headingAt(
    name: DestinationName,
    { heading = 'answerMoved' }: WriteOptions,
  ): { text: string; userId: string } | undefined {
    const { home, whyNotInChannel } = this.state;
    if (name === home) return undefined;
    const { userId } = this.recipient.address;
    const opening = this.recipient.t(heading, { user: `<@${userId}>` });
    return { text: name === 'direct' && whyNotInChannel ? `${opening} ${whyNotInChannel}` : opening, userId };
  }

  #explain(lacking: bigint): string {
    const { t, address } = this.recipient;
    const channel = `<#${address.channelId}>`;
    // A locked thread is the cause, and lacking the permission to manage threads is not.
    if (lacking === 0n || lacking === ManageThreads) return t('channelClosed', { channel });
    return t('channelLacksPermissions', { channel, permissions: permissionNames(lacking) });
  }

  /** The last resort for an interaction's private reply: the channel hears that there is one, and never what it is. */
  async #sayUndeliverable(errors: unknown[]): Promise<void> {
    const { recipient, state } = this;
    const isShutOut = state.isPrivate && state.home === 'interaction' && errors.some(isDirectClosed);
    if (!isShutOut || !recipient.canSendInChannel || !recipient.isFirstTime('directMessagesOff')) return;
    const { userId } = recipient.address;
    const notice = {
      content: `<@${userId}> ${recipient.t('directMessagesOff')}`,
      allowed_mentions: { users: [userId] },
    };
    const writer = ReplyWriter.create(recipient, { isPrivate: false, home: 'channel' });
    await writer.write({ body: notice }, { inPlace: true }).catch(ignore);
  }

  #undeliverable(errors: unknown[]): unknown {
    const { isPrivate, home, whyNotInChannel } = this.state;
    const isShutOut = errors.length === 0 || errors.some(isDirectClosed);
    if (isPrivate && home === 'direct' && isShutOut)
      return new Refusal(this.recipient.t('directMessagesOff'));
    if (errors[0] && !isDirectClosed(errors[0])) return errors[0];
    return new DiscordError('CANNOT_RESPOND', {
      problem: `${whyNotInChannel ?? 'The reply can no longer be written.'} The user takes no direct messages either.`,
      cause: errors[0],
    });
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
