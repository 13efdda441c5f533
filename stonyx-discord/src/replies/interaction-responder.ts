import { codeOf, diagnostics, ignore, withDeadline } from '@stonyx/internal';
import {
  InteractionResponseType,
  isJSONEncodable,
  MessageFlags,
  RESTJSONErrorCodes,
  type InteractionEditReplyOptions,
  type Message,
  type MessageComponentInteraction,
  type MessageResolvable,
  type RepliableInteraction,
} from 'discord.js';
import { DiscordError } from '../core/errors.ts';
import {
  isBlankText,
  isSlowToSend,
  NOBODY,
  toOutgoing,
  type Outgoing,
  type ReplyContent,
} from './content.ts';
import type { AwaitingResponse, Deadlines } from './deadlines.ts';
import { sendFirstResponse, type FirstResponse, type Wanted } from './first-response.ts';
import { InteractionReplies } from './interaction-replies.ts';
import { Responder, type LaterAnswer } from './responder.ts';
import { toMessage, toMessageWithChannel } from './to-message.ts';
import type { Recipient } from './writer/recipient.ts';
import { toRequest, toValue, type Part } from './writer/reply-value.ts';
import type { ReplyWriter, WriteOptions } from './writer/reply-writer.ts';

const { ChannelMessageWithSource, DeferredChannelMessageWithSource, DeferredMessageUpdate, UpdateMessage } =
  InteractionResponseType;

type Body = Outgoing['body'];
export type Modal = Parameters<MessageComponentInteraction['showModal']>[0];

/**
 * - fresh: nothing has been sent
 * - thinking: a placeholder waits to become the reply
 * - held: a component was acknowledged, and its message is the one that edits change
 * - detached: a reply is owed, and it has to be a new message
 * - answered: there is a reply, or its place is reserved
 */
type State = 'fresh' | 'thinking' | 'held' | 'detached' | 'answered';

/** discord.js's edits change one certain message, and fail with Discord's own error when they cannot. */
const AS_DISCORD_JS: WriteOptions = { inPlace: true, alwaysWrites: true, asksDiscord: true };

/** Decides which message each call reaches, and how the interaction is acknowledged. */
export class InteractionResponder extends Responder implements AwaitingResponse {
  readonly interaction: RepliableInteraction;
  /** The command or component sets `ephemeral`. */
  isRoutePrivate = false;
  readonly #deadlines: Deadlines;
  readonly #replies: InteractionReplies;
  #state: State = 'fresh';
  /** The reply holds a follow-up or a reserved answer, so a later answer may not replace it. */
  #isReplyTaken = false;
  /** Set once Discord has disowned the interaction. */
  #lost: { error: unknown } | undefined;

  constructor(interaction: RepliableInteraction, recipient: Recipient, deadlines: Deadlines) {
    super(recipient);
    this.interaction = interaction;
    this.#deadlines = deadlines;
    this.#replies = new InteractionReplies(interaction, recipient);
    this.#noticeOutsideResponse();
  }

  get owesReply(): boolean {
    return this.#state !== 'answered' && this.#state !== 'held';
  }

  onDeadline(): void {
    const { interaction } = this;
    const hasMessage = this.#componentMessage !== null;
    void this.enqueue(async () => {
      if (this.#state !== 'fresh') return;
      if (this.isHandlerDone && !hasMessage)
        this.services.log.warn(
          this.silenceNote ??
            `${this.label} returned without replying, so its user sees "thinking". Call ctx.reply().`,
        );
      await (hasMessage ? this.#hold('detached') : this.#think(this.ephemeral));
      const elapsedMs = performance.now() - this.receivedAt;
      diagnostics.command.publish({ sourceId: interaction.id, step: 'defer', status: 'ok', elapsedMs });
    });
  }

  defer(options: ReplyContent = {}): Promise<unknown> {
    return this.enqueue(async () => {
      const { body, ephemeral = this.ephemeral } = toOutgoing(options);
      if (this.#state === 'fresh') return this.#think(ephemeral, body as Wanted);
      // What follows a private defer cannot go into a reply that is already public.
      const isTooOpen = this.#state === 'answered' && ephemeral && !this.ephemeral;
      if (this.#state === 'held' || isTooOpen) this.#state = 'detached';
      if (this.#state !== 'answered') this.ephemeral ||= ephemeral;
      return undefined;
    });
  }

  reply(content: ReplyContent): Promise<unknown> {
    return this.enqueue(() => this.#send(toOutgoing(content)));
  }

  /** As in discord.js, a follow-up does not take after a private reply, nor change what edits reach. */
  followUp(content: ReplyContent): Promise<unknown> {
    return this.enqueue(async () => {
      const { body, ephemeral } = toOutgoing(content);
      if (this.#state === 'fresh') await this.#think(ephemeral ?? this.ephemeral);
      if (this.#state === 'answered' || this.#state === 'held')
        return this.#write(await this.#replies.further(ephemeral ?? this.isRoutePrivate), body);
      const message = await this.#send({ body, ephemeral });
      this.#isReplyTaken = true;
      return message;
    });
  }

  /** As in discord.js: after an update, this reaches the component's message too. */
  editReply(content: ReplyContent): Promise<unknown> {
    return this.enqueue(() => {
      const target = this.#target;
      return this.#edit(toOutgoing(content), target, target?.isShown ? AS_DISCORD_JS : undefined);
    });
  }

  /** Changes the message that holds the component. */
  update(content: ReplyContent): Promise<unknown> {
    return this.enqueue(async () => {
      const { body, ephemeral } = toOutgoing(content);
      const message = this.#componentMessage;
      if (!message) throw this.#cannot('has no message to update.', 'Use reply().');
      const isPrivate = message.flags.has(MessageFlags.Ephemeral);
      if (ephemeral && !isPrivate) return this.#send({ body, ephemeral });
      if (this.#state === 'fresh' && isSlowToSend(body)) await this.#hold('held');
      this.#returnToMessage();
      if (this.#state !== 'fresh')
        return this.#write(this.#replies.ofComponent(message), body, AS_DISCORD_JS);

      const writer = this.#replies.original(isPrivate, 'placeholder');
      return this.#open(writer, body, UpdateMessage, () => {
        this.#replies.component = writer;
        this.#state = 'held';
      });
    });
  }

  deferUpdate(options?: Wanted): Promise<unknown> {
    return this.enqueue(async () => {
      if (this.#state === 'fresh') return this.#hold('held', options);
      this.#returnToMessage();
      return undefined;
    });
  }

  showModal(modal: Modal, wanted?: Wanted): Promise<unknown> {
    return this.enqueue(async () => {
      if (this.interaction.isModalSubmit())
        throw this.#cannot('cannot answer a modal with a modal.', 'Reply with a button.');
      if (this.#state !== 'fresh') {
        throw new DiscordError('MODAL_TOO_LATE', {
          problem: `${this.label} opened a modal after it was deferred or answered, and a modal must come first.`,
          fix: 'Set autoDefer: false on it, and open the modal within 3 seconds.',
        });
      }
      const { jsonTransformer } = this.interaction.client.options;
      const data = (isJSONEncodable(modal) ? modal.toJSON() : jsonTransformer?.(modal)) as object;
      const result = await this.#respond({ type: InteractionResponseType.Modal, data, wanted });
      this.#adoptOriginal();
      return result;
    });
  }

  reserve(answer: LaterAnswer): Promise<void> {
    return this.enqueue(async () => {
      const isPrivate = answer.ephemeral || this.ephemeral;
      const { reply } = this.#replies;
      const isFree =
        this.#state !== 'answered' || (!this.#isReplyTaken && reply?.state.isPrivate === isPrivate);
      if (!isFree) {
        await answer.prepare(await this.#replies.further(isPrivate), false);
        return;
      }

      let writer: ReplyWriter;
      if (this.#state === 'fresh') {
        writer = this.#replies.original(isPrivate, 'placeholder');
        const timeLeftMs = this.receivedAt + this.#deadlines.allowedMs - performance.now();
        const content = await withDeadline(answer.prepare(writer, true), timeLeftMs, ignore);
        if (content)
          await this.#open(
            writer,
            toOutgoing({ content, allowedMentions: NOBODY }).body,
            ChannelMessageWithSource,
            ignore,
          );
        else await this.#think(isPrivate, undefined, writer);
      } else {
        writer =
          (this.#state === 'answered' && reply) ||
          (await this.#replies.forReply(this.#state === 'thinking', isPrivate));
        await answer.prepare(writer, true);
      }
      this.#setReply(writer);
      this.#isReplyTaken = true;
      this.#replies.fillPlaceholder = () => answer.show();
    });
  }

  deleteReply(message?: MessageResolvable): Promise<void> {
    return this.enqueue(async () => {
      // There is no reply yet, and '@original' would be the message that holds the component.
      if (!message && this.#state === 'detached') return;
      const isThinking = !message && this.#state === 'thinking';
      const writer = message
        ? await this.#replies.of(message)
        : isThinking
          ? this.#replies.reply
          : this.#target;
      if (!writer) throw this.#cannot('has no reply to delete.', 'Reply first.');
      await this.#replies.remove(writer);
      if (isThinking) this.#state = 'detached';
    });
  }

  fetchReply(): Promise<Message> {
    return this.enqueue(async () => {
      const { client, webhook } = this.interaction;
      const writer = this.#state === 'answered' ? this.#replies.reply : undefined;
      const message = await writer?.fetch();
      if (!message) return webhook.fetchMessage('@original');
      return writer?.state.at === 'direct'
        ? toMessageWithChannel(client, message)
        : toMessage(client, message);
    });
  }

  override dismiss(): Promise<void> {
    this.#deadlines.forget(this);
    return this.enqueue(async () => {
      if (this.#state === 'thinking') await this.#replies.reply?.remove();
    });
  }

  override hasReported(error: unknown): boolean {
    return this.#lost !== undefined && error === this.#lost.error;
  }

  protected async editNow(outgoing: Outgoing): Promise<unknown> {
    const target = this.#state === 'answered' ? this.#replies.reply : undefined;
    return !target && isBlankText(outgoing.body) ? undefined : this.#edit(outgoing, target);
  }

  protected keepReply(writer: ReplyWriter): void {
    this.#isReplyTaken ||= writer === this.#replies.reply;
  }

  protected override enqueue<Result>(call: () => Promise<Result>): Promise<Result> {
    return super.enqueue(() => {
      if (this.#lost) return Promise.reject(this.#lost.error);
      if (this.#state === 'fresh') this.#noticeOutsideResponse();
      return call();
    });
  }

  protected override failed(error: unknown): void {
    if (this.#lost) return;
    const code = codeOf(error);
    const elapsed = `${Math.round(performance.now() - this.receivedAt)} ms after the bot received it`;
    if (code === RESTJSONErrorCodes.UnknownInteraction) {
      this.services.log.warn(
        `${this.label} was answered too late, ${elapsed} (Unknown interaction, 10062). Discord allows 3 seconds, ` +
          'network time included: look for blocking work, a slow or failing link, or autoDefer: false.',
      );
    } else if (code === RESTJSONErrorCodes.InteractionHasAlreadyBeenAcknowledged) {
      this.services.log.warn(
        `${this.label} had already been answered, ${elapsed} (40060). Is a second process running with this token?`,
      );
    } else return super.failed(error);
    this.#lost = { error };
    this.#deadlines.forget(this);
  }

  get #componentMessage(): Message | null {
    return 'message' in this.interaction ? this.interaction.message : null;
  }

  /** What discord.js's `editReply` and `deleteReply` reach. */
  get #target(): ReplyWriter | undefined {
    const message = this.#componentMessage;
    if (this.#state === 'held' && message) return this.#replies.ofComponent(message);
    return this.#state === 'answered' ? this.#replies.reply : undefined;
  }

  /** An app that routes an interaction itself may have answered it, and `launchActivity()` does not come here. */
  #noticeOutsideResponse(): void {
    const { replied, deferred, ephemeral } = this.interaction;
    if (!replied && !deferred) return;
    this.#deadlines.forget(this);
    this.ephemeral = ephemeral ?? this.ephemeral;
    if (replied) this.#adoptOriginal();
    else if (ephemeral === null) this.#state = 'held';
    else {
      this.#replies.startThinking(this.#replies.original(ephemeral, 'placeholder'));
      this.#state = 'thinking';
    }
  }

  /** After a response that made no message of its own, such as a modal, '@original' is the component's. */
  #adoptOriginal(): void {
    const isPrivate = this.interaction.ephemeral ?? this.#componentMessage?.flags.has(MessageFlags.Ephemeral);
    this.#replies.reply = this.#replies.original(isPrivate ?? this.ephemeral, 'message');
    this.#state = 'answered';
  }

  /** An auto-defer leaves open whether the handler replies or updates. It has chosen to update. */
  #returnToMessage(): void {
    if (this.#state === 'detached' && this.interaction.ephemeral === null) this.#state = 'held';
  }

  #setReply(writer: ReplyWriter): void {
    this.#replies.reply = writer;
    this.#state = 'answered';
    this.#isReplyTaken = false;
    this.ephemeral = writer.state.isPrivate;
  }

  async #respond(response: FirstResponse): Promise<unknown> {
    const result = await sendFirstResponse(this.interaction, response, this.services);
    this.#deadlines.forget(this);
    return result;
  }

  async #think(
    isPrivate: boolean,
    wanted?: Wanted,
    writer = this.#replies.original(isPrivate, 'placeholder'),
  ): Promise<unknown> {
    const data = { flags: isPrivate ? MessageFlags.Ephemeral : 0 };
    const result = await this.#respond({ type: DeferredChannelMessageWithSource, data, wanted });
    this.#replies.startThinking(writer);
    this.#state = 'thinking';
    this.ephemeral = isPrivate;
    return result;
  }

  async #hold(state: State, wanted?: Wanted): Promise<unknown> {
    const result = await this.#respond({ type: DeferredMessageUpdate, wanted });
    this.#state = state;
    return result;
  }

  async #edit(outgoing: Outgoing, target: ReplyWriter | undefined, options?: WriteOptions): Promise<unknown> {
    const { message } = outgoing.body as InteractionEditReplyOptions;
    if (message && message !== '@original')
      return this.#write(await this.#replies.of(message), outgoing.body, AS_DISCORD_JS);
    if (target && (target.state.isPrivate || !outgoing.ephemeral))
      return this.#write(target, outgoing.body, options);
    // Private content never replaces a public message. It becomes the reply, so that later edits stay private.
    if (target) {
      this.#state = 'detached';
      this.ephemeral = true;
    }
    return this.#send(outgoing);
  }

  /** Sends the reply or, if there is one, a further message. */
  async #send({ body, ephemeral: isPrivate = this.ephemeral }: Outgoing): Promise<unknown> {
    // An upload that is under way cannot be deferred any more.
    if (this.#state === 'fresh' && isSlowToSend(body)) await this.#think(isPrivate);
    if (this.#state === 'answered') return this.#write(await this.#replies.further(isPrivate), body);
    if (this.#state === 'fresh') {
      const writer = this.#replies.original(isPrivate, 'placeholder');
      return this.#open(writer, body, ChannelMessageWithSource, () => this.#setReply(writer));
    }

    const writer = await this.#replies.forReply(this.#state === 'thinking', isPrivate);
    if (this.#state === 'thinking' && writer !== this.#replies.reply) this.#state = 'detached';
    try {
      return await this.#write(writer, body);
    } finally {
      if (writer.isShown) this.#setReply(writer);
    }
  }

  /** Writes a reply whose first message is the interaction's first response. */
  async #open(
    writer: ReplyWriter,
    body: Body,
    type: InteractionResponseType,
    onSent: () => void,
  ): Promise<unknown> {
    this.lastWriter = writer;
    let result: unknown;
    const open = async (part: Part): Promise<void> => {
      const isPrivate = writer.state.isPrivate && type === ChannelMessageWithSource;
      const flags = isPrivate ? { flags: (part.body.flags ?? 0) | MessageFlags.Ephemeral } : undefined;
      const { body: data, files } = toRequest(part, flags);
      result = await this.#respond({ type, data, files, wanted: body as Wanted });
      onSent();
    };
    await writer.write(await toValue(this.interaction, body), { open, inPlace: type === UpdateMessage });
    return result;
  }

  async #write(writer: ReplyWriter, body: Body, options?: WriteOptions): Promise<Message | undefined> {
    this.lastWriter = writer;
    const { message } = await writer.write(await toValue(this.interaction, body), options);
    this.interaction.replied = true;
    if (!message) return undefined;
    this.#replies.remember(message.id, writer);
    return toMessage(this.interaction.client, message);
  }

  #cannot(problem: string, fix: string): DiscordError {
    return new DiscordError('CANNOT_RESPOND', { problem: `${this.label} ${problem}`, fix });
  }
}
