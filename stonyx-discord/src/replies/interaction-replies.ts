import { ignore } from '@stonyx/internal';
import { MessageFlags, type Message, type MessageResolvable, type RepliableInteraction } from 'discord.js';
import type { OwnedMessage } from './writer/destination.ts';
import type { Recipient } from './writer/recipient.ts';
import { plainText, usesLayoutComponents } from './writer/reply-value.ts';
import { ReplyWriter } from './writer/reply-writer.ts';

/** The writers of one interaction's messages: its reply, its follow-ups and the message of its component. */
export class InteractionReplies {
  reply: ReplyWriter | undefined;
  component: ReplyWriter | undefined;
  /** Set by an answer that has reserved the reply. */
  fillPlaceholder: (() => Promise<unknown>) | undefined;
  readonly #interaction: RepliableInteraction;
  readonly #recipient: Recipient;
  /** The writer that began with "thinking". It may no longer be the reply's. */
  #deferred: ReplyWriter | undefined;
  #byFirstMessage: Map<string, ReplyWriter> | undefined;

  constructor(interaction: RepliableInteraction, recipient: Recipient) {
    this.#interaction = interaction;
    this.#recipient = recipient;
  }

  /** A writer for the message of the first response. */
  original(isPrivate: boolean, holds: 'placeholder' | 'message'): ReplyWriter {
    return this.#adopt(isPrivate, { id: '@original', isPlaceholder: holds === 'placeholder' });
  }

  /** Notes that Discord shows "thinking", which this writer will replace with the reply. */
  startThinking(writer: ReplyWriter): void {
    this.reply = writer;
    this.#deferred = writer;
  }

  /** The writer of the message that holds the component. */
  ofComponent({ id, flags }: Message): ReplyWriter {
    // discord.js leaves `ephemeral` null when the first response was an update.
    const isOriginal = this.#interaction.ephemeral === null;
    this.component ??= this.#adopt(flags.has(MessageFlags.Ephemeral), { id: isOriginal ? '@original' : id });
    return this.component;
  }

  /** The writer of a message that the caller names. */
  async of(message: MessageResolvable): Promise<ReplyWriter> {
    const id = typeof message === 'string' ? message : message.id;
    const known = this.#byFirstMessage?.get(id);
    if (known) return known;
    const { flags } =
      typeof message === 'string' ? await this.#interaction.webhook.fetchMessage(id) : message;
    const owned = { id, usesLayoutComponents: usesLayoutComponents({ flags: flags.bitfield }) };
    return this.remember(id, this.#adopt(flags.has(MessageFlags.Ephemeral), owned));
  }

  remember(messageId: string, writer: ReplyWriter): ReplyWriter {
    (this.#byFirstMessage ??= new Map<string, ReplyWriter>()).set(messageId, writer);
    return writer;
  }

  /** Where the reply goes once the interaction is acknowledged. A public "thinking" cannot become private. */
  async forReply(isThinking: boolean, isPrivate: boolean): Promise<ReplyWriter> {
    const { reply } = this;
    if (!isThinking || !reply) return this.further(isPrivate);
    if (reply.state.isPrivate || !isPrivate) return reply;

    this.fillPlaceholder = () =>
      reply.write(plainText(this.#recipient.t('answeredPrivately')), { inPlace: true });
    const writer = await this.further(true);
    await reply.remove().catch(ignore);
    return writer;
  }

  /**
   * A writer for a new message. Discord would put a follow-up in the place of "thinking", as public or private
   * as that is, so the placeholder is filled first. If that fails, the message does not go as a follow-up.
   */
  async further(isPrivate: boolean): Promise<ReplyWriter> {
    const isThinking = (): boolean =>
      this.#deferred?.state.lists.interaction?.messages[0]?.isPlaceholder === true;
    if (isThinking()) await this.fillPlaceholder?.().catch(ignore);
    return ReplyWriter.create(this.#recipient, {
      isPrivate,
      barred: isThinking() ? ['interaction'] : undefined,
    });
  }

  /** As in discord.js, an edit of the deleted message then fails with Discord's error. */
  async remove(writer: ReplyWriter): Promise<void> {
    const { firstMessage, state } = writer;
    await writer.remove();
    if (firstMessage) state.lists[state.at]?.messages.push({ id: firstMessage.id });
  }

  #adopt(isPrivate: boolean, message: OwnedMessage): ReplyWriter {
    return ReplyWriter.create(this.#recipient, { isPrivate }, message);
  }
}
