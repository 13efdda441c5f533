import { messageOf } from '@stonyx/internal';
import type { Message } from 'discord.js';
import { ignore } from '../core/ignore.ts';
import { NOBODY, type ReplyContent } from './content.ts';
import type { Recipient, ReplyServices } from './writer/recipient.ts';
import type { ReplyWriter } from './writer/reply-writer.ts';

/** An answer that will be written later, from outside the handler's own calls. */
export interface LaterAnswer {
  ephemeral: boolean;
  /**
   * Gets its writer before Discord is told that the command is accepted. `isReply` is false when the command's
   * reply is taken, so that the answer is a further message. It must not reject.
   */
  prepare(writer: ReplyWriter, isReply: boolean): Promise<void>;
  /** Writes something now, such as a status. */
  show(): Promise<unknown>;
}

/** Answers one interaction or message. Its calls run one at a time, in the order they were made. */
export abstract class Responder {
  /** Names the command in logs. */
  label = 'A command';
  /** Whether the reply is private or, before there is one, whether it will be. */
  ephemeral = false;
  readonly receivedAt = performance.now();
  protected readonly recipient: Recipient;
  protected readonly services: ReplyServices;
  protected isHandlerDone = false;
  #tail: Promise<void> | undefined;

  constructor(recipient: Recipient) {
    this.recipient = recipient;
    this.services = recipient.services;
  }

  /** Shows that an answer is coming. It does nothing if that has been done. */
  abstract defer(options?: { ephemeral?: boolean }): Promise<unknown>;
  /** Sends the reply, and from then on follow-ups. */
  abstract reply(content: ReplyContent): Promise<unknown>;
  /** Replaces the reply, or sends it if there is none. */
  abstract edit(content: ReplyContent): Promise<unknown>;
  abstract fetchReply(): Promise<Message>;
  /** Acknowledges the command, and keeps a place for an answer that comes later. Other replies go elsewhere. */
  abstract reserve(answer: LaterAnswer): Promise<void>;

  /** Tells the user alone, where that is possible, and pings nobody. */
  notify(text: string): Promise<unknown> {
    return this.reply({ content: text, ephemeral: true, allowedMentions: NOBODY });
  }

  /** Leaves no trace of an answer. */
  async dismiss(): Promise<void> {}

  /** Whether this error only repeats what the responder has logged. */
  hasReported(_error: unknown): boolean {
    return false;
  }

  /** From now on nobody awaits a failed call, so it is logged here. */
  handlerDone(): void {
    this.isHandlerDone = true;
  }

  /** Resolves when every call so far has ended. */
  get idle(): Promise<void> | undefined {
    return this.#tail;
  }

  protected enqueue<Result>(call: () => Promise<Result>): Promise<Result> {
    const result = this.#tail ? this.#tail.then(call) : call();
    this.#tail = result.then(ignore, (error: unknown) => this.failed(error));
    return result;
  }

  protected failed(error: unknown): void {
    const level = this.isHandlerDone ? 'warn' : 'debug';
    this.services.log[level](`${this.label} could not send a response: ${messageOf(error)}`);
  }
}
