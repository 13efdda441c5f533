import { ignore } from '@stonyx/internal';
import type { Message } from 'discord.js';
import { DiscordError } from '../core/errors.ts';
import { isBlankText, toOutgoing, type Outgoing, type ReplyContent } from './content.ts';
import { Responder, type LaterAnswer } from './responder.ts';
import { toMessageWithChannel } from './to-message.ts';
import type { Recipient } from './writer/recipient.ts';
import { plainText, toValue } from './writer/reply-value.ts';
import { ReplyWriter } from './writer/reply-writer.ts';

/** Answers a text command in its channel. A message cannot be ephemeral, so what is private goes by DM. */
export class MessageResponder extends Responder {
  readonly #message: Message;
  #reply: ReplyWriter | undefined;
  #isReserved = false;

  constructor(message: Message, recipient: Recipient) {
    super(recipient);
    this.#message = message;
  }

  /** False when an answer would have to go by direct message. */
  get canSendInChannel(): boolean {
    return this.recipient.canSendInChannel;
  }

  get owesReply(): boolean {
    return !this.#reply;
  }

  defer({ ephemeral = false } = {}): Promise<unknown> {
    return this.enqueue(async () => {
      // What follows a private defer cannot go into a reply that is already public.
      if (ephemeral && !this.ephemeral) this.#setReply(undefined, true);
      if (!this.#reply) await this.#showTyping();
    });
  }

  reply(content: ReplyContent): Promise<unknown> {
    return this.enqueue(() => this.#write(toOutgoing(content), undefined));
  }

  reserve(answer: LaterAnswer): Promise<void> {
    return this.enqueue(async () => {
      const isPrivate = answer.ephemeral || this.ephemeral;
      const isReply = !this.#isReserved && (!this.#reply || this.ephemeral === isPrivate);
      const writer = (isReply && this.#reply) || this.#newWriter(isPrivate, this.#message.id);
      if (isReply) {
        this.#setReply(writer, isPrivate);
        this.#isReserved = true;
      }
      const refusal = await answer.prepare(writer, isReply);
      if (!isReply || writer.isShown || (refusal && writer.state.home !== 'direct')) return;
      if (writer.state.home !== 'direct') return this.#showTyping();
      // A user who takes no direct messages should hear of that before any work is done.
      await (refusal ? writer.write(plainText(refusal)) : answer.show());
      await this.#sayAnsweredPrivately();
    });
  }

  /** Answers in the channel, where the user is looking, with a message that does not count as the reply. */
  override notify(content: string, to = this.#message): Promise<unknown> {
    return this.enqueue(() => this.#newWriter(false, to.id).write(plainText(content)));
  }

  fetchReply(): Promise<Message> {
    return this.enqueue(async () => {
      const message = await this.#reply?.fetch();
      if (message) return toMessageWithChannel(this.#message.client, message);
      throw new DiscordError('CANNOT_RESPOND', {
        problem: `${this.label} has not replied yet.`,
        fix: 'Reply first.',
      });
    });
  }

  /** discord.js caches the command's message, and this responder with it. */
  override handlerDone(): void {
    super.handlerDone();
    void this.enqueue(async () => {
      this.#reply?.forgetFiles();
      this.lastWriter = undefined;
    });
  }

  protected async editNow(outgoing: Outgoing): Promise<unknown> {
    return !this.#reply && isBlankText(outgoing.body) ? undefined : this.#write(outgoing, this.#reply);
  }

  protected keepReply(writer: ReplyWriter): void {
    this.#isReserved ||= writer === this.#reply;
  }

  async #write({ body, ephemeral: asked }: Outgoing, replacing: ReplyWriter | undefined): Promise<void> {
    // The reply to a command has its own reference, so the caller's is left out.
    const value = await toValue(this.#message.author, { ...body, reply: undefined } as typeof body);
    // Private content never replaces a public message. It becomes the reply, so that later edits stay private.
    const isTooOpen = asked && !this.ephemeral && !this.recipient.address.isDirect;
    if (replacing && !isTooOpen) return replacing.write(value).then(ignore);
    if (replacing) this.#setReply(undefined, true);

    const isFirst = !this.#reply;
    const isPrivate = asked ?? this.ephemeral;
    // Only a reply says whose command made it, which `invokerOnly` needs to know.
    const writer = this.#newWriter(
      isPrivate,
      isFirst || value.body.components?.length ? this.#message.id : undefined,
    );
    this.lastWriter = writer;
    try {
      await writer.write(value);
    } finally {
      if (isFirst && writer.isShown) this.#setReply(writer, isPrivate);
    }
    if (isFirst && writer.state.home === 'direct') await this.#sayAnsweredPrivately();
  }

  #setReply(writer: ReplyWriter | undefined, isPrivate: boolean): void {
    this.#reply = writer;
    this.#isReserved = false;
    this.ephemeral = isPrivate;
  }

  #newWriter(isPrivate: boolean, replyTo: string | undefined): ReplyWriter {
    return ReplyWriter.create(this.recipient, { isPrivate, replyTo });
  }

  /** This and the typing indicator are courtesies, and no reason to fail a command. */
  async #sayAnsweredPrivately(): Promise<void> {
    const notice = plainText(this.recipient.t('answeredPrivately'));
    await this.#newWriter(false, this.#message.id).write(notice, { inPlace: true }).catch(ignore);
  }

  async #showTyping(): Promise<void> {
    const channel = this.#message.channel as Message['channel'] | null;
    if (channel?.isSendable() && this.canSendInChannel) await channel.sendTyping().catch(ignore);
  }
}
