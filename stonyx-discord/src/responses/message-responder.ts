import type { Message, MessageCreateOptions, MessageEditOptions } from 'discord.js';
import { DiscordError } from '../errors.ts';
import { splitBody, toOutgoing, type Outgoing, type ReplyContent } from './content.ts';
import { ignore, Responder, type ResponderServices } from './responder.ts';

/** Answers a text command in its channel. */
export class MessageResponder extends Responder {
  readonly #message: Message;
  #reply: Message | undefined;

  constructor(message: Message, services: ResponderServices) {
    super(services);
    this.#message = message;
  }

  defer(): Promise<unknown> {
    return this.enqueue(async () => {
      const { channel } = this.#message;
      // The indicator is a courtesy, and no reason to fail a command.
      if (!this.#reply && channel.isSendable()) await channel.sendTyping().catch(ignore);
    });
  }

  reply(content: ReplyContent): Promise<unknown> {
    return this.enqueue(() => this.#write(content, undefined));
  }

  edit(content: ReplyContent): Promise<unknown> {
    return this.enqueue(() => this.#write(content, this.#reply));
  }

  /** Sends a message that does not count as the reply, such as a prompt. */
  aside(content: ReplyContent, to: Message): Promise<unknown> {
    return this.enqueue(async () => {
      for (const part of splitBody(toOutgoing(content).body)) await send(to, part, true);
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

  async #write(content: ReplyContent, replacing: Message | undefined): Promise<void> {
    const [first, ...others] = splitBody(toOutgoing(content).body);
    const sent = await (replacing
      ? replacing.edit(first as MessageEditOptions)
      : send(this.#message, first, !this.#reply));
    if (replacing || !this.#reply) [this.#reply, this.messageId] = [sent, sent.id];
    for (const part of others) await send(this.#message, part, false);
  }
}

async function send(source: Message, body: Outgoing['body'], asReply: boolean): Promise<Message> {
  const { channel } = source;
  if (!channel.isSendable())
    throw new DiscordError('CANNOT_RESPOND', { problem: `The bot cannot send to channel ${channel.id}.` });
  // Discord refuses a reply from a bot that may not read the channel's history.
  const me = source.guild?.members.me;
  const mayReply = !me || channel.isDMBased() || channel.permissionsFor(me).has('ReadMessageHistory');
  const reply = asReply && mayReply ? { messageReference: source.id, failIfNotExists: false } : undefined;
  return channel.send({ ...(body as MessageCreateOptions), reply });
}
