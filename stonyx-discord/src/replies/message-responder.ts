import { codeOf } from '@stonyx/internal';
import type { Message, MessageCreateOptions, MessageEditOptions } from 'discord.js';
import { DiscordError } from '../core/errors.ts';
import { Refusal } from '../core/refusal.ts';
import type { Translate } from '../core/wording.ts';
import { NOBODY, splitBody, toOutgoing, type Outgoing, type ReplyContent } from './content.ts';
import { ignore } from '../core/ignore.ts';
import { localeOf, Responder, type ResponderServices } from './responder.ts';

/** The user has switched them off, or shares no server with the bot. */
const NO_DIRECT_MESSAGES: unknown[] = [50_007, 50_278];

/** Answers a text command in its channel. A message cannot be ephemeral, so what is private goes by DM. */
export class MessageResponder extends Responder {
  readonly #message: Message;
  #reply: Message | undefined;

  constructor(message: Message, services: ResponderServices) {
    super(services);
    this.#message = message;
  }

  defer({ ephemeral = false } = {}): Promise<unknown> {
    return this.enqueue(async () => {
      const { channel } = this.#message;
      // What follows a private defer cannot go into a reply that is already public.
      if (ephemeral && !this.ephemeral) this.#reply = undefined;
      if (this.#reply) return;
      this.ephemeral ||= ephemeral;
      // The indicator is a courtesy, and no reason to fail a command.
      if (channel.isSendable()) await channel.sendTyping().catch(ignore);
    });
  }

  reply(content: ReplyContent): Promise<unknown> {
    return this.enqueue(() => this.#write(toOutgoing(content), undefined));
  }

  edit(content: ReplyContent): Promise<unknown> {
    return this.enqueue(() => this.#write(toOutgoing(content), this.#reply));
  }

  /** Answers in the channel, where the user is looking, with a message that does not count as the reply. */
  override notify(content: string, to = this.#message): Promise<unknown> {
    return this.enqueue(async () => {
      for (const part of splitBody({ content, allowedMentions: NOBODY })) await sendToChannel(to, part, true);
    });
  }

  fetchReply(): Promise<Message> {
    return this.enqueue(async () => {
      if (this.#reply) return this.#reply;
      throw new DiscordError('CANNOT_RESPOND', {
        problem: `${this.label} has not replied yet.`,
        fix: 'Reply first.',
      });
    });
  }

  get #t(): Translate {
    return this.services.wording.translator(localeOf(this.#message));
  }

  async #write({ body, ephemeral: asked }: Outgoing, replacing: Message | undefined): Promise<void> {
    const isInGuild = this.#message.inGuild();
    // Private content never replaces a public message, and the rest of a private one stays private.
    const target = asked && isInGuild && !this.ephemeral ? undefined : replacing;
    const ephemeral = target ? this.ephemeral : (asked ?? this.ephemeral);
    const isDirect = ephemeral && isInGuild;
    const send = (part: Outgoing['body'], isReply: boolean): Promise<Message> =>
      isDirect ? this.#sendDirect(part) : sendToChannel(this.#message, part, isReply);

    const [first, ...others] = splitBody(body);
    const isFirst = !this.#reply;
    // Only a reply says whose command made it, which `invokerOnly` needs to know.
    const asReply = isFirst || Boolean(first.components?.length);
    const sent = await (target ? target.edit(first as MessageEditOptions) : send(first, asReply));
    if (target || isFirst) [this.#reply, this.messageId, this.ephemeral] = [sent, sent.id, ephemeral];
    for (const part of others) await send(part, false);
    if (isFirst && isDirect)
      await sendToChannel(this.#message, { content: this.#t('answeredPrivately') }, true).catch(ignore);
  }

  async #sendDirect(body: Outgoing['body']): Promise<Message> {
    try {
      return await this.#message.author.send(body as MessageCreateOptions);
    } catch (error) {
      throw NO_DIRECT_MESSAGES.includes(codeOf(error)) ? new Refusal(this.#t('directMessagesOff')) : error;
    }
  }
}

async function sendToChannel(source: Message, body: Outgoing['body'], asReply: boolean): Promise<Message> {
  const { channel } = source;
  if (!channel.isSendable())
    throw new DiscordError('CANNOT_RESPOND', { problem: `The bot cannot send to channel ${channel.id}.` });
  // Discord refuses a reply from a bot that may not read the channel's history.
  const me = source.guild?.members.me;
  const mayReply = !me || channel.isDMBased() || channel.permissionsFor(me).has('ReadMessageHistory');
  const reply = asReply && mayReply ? { messageReference: source.id, failIfNotExists: false } : undefined;
  return channel.send({ ...(body as MessageCreateOptions), reply });
}
