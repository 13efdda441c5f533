import { messageOf, type Logger } from '@stonyx/internal';
import type { Interaction, Message } from 'discord.js';
import type { Wording } from '../core/wording.ts';
import { ignore } from '../core/ignore.ts';
import { NOBODY, type ReplyContent } from './content.ts';

/** What a command came from. */
export type Source = Interaction | Message;

export interface ResponderServices {
  log: Logger;
  wording: Wording;
}

export function localeOf(source: Source): string | undefined {
  return 'locale' in source ? source.locale : source.guild?.preferredLocale;
}

/** Answers one interaction or message. Its calls run one at a time, in the order they were made. */
export abstract class Responder {
  /** Names the command in logs. */
  label = 'A command';
  /** Whether the reply is private or, before there is one, whether it will be. */
  ephemeral = false;
  /** The message that is the reply: '@original', or an id. */
  messageId: string | undefined;
  readonly receivedAt = performance.now();
  protected readonly services: ResponderServices;
  protected isHandlerDone = false;
  #tail: Promise<void> | undefined;

  constructor(services: ResponderServices) {
    this.services = services;
  }

  /** Shows that an answer is coming. It does nothing if that has been done. */
  abstract defer(options?: { ephemeral?: boolean }): Promise<unknown>;
  /** Sends the reply, and from then on follow-ups. */
  abstract reply(content: ReplyContent): Promise<unknown>;
  /** Replaces the reply, or sends it if there is none. */
  abstract edit(content: ReplyContent): Promise<unknown>;
  abstract fetchReply(): Promise<Message>;

  /** Tells the user alone, where that is possible, and pings nobody. */
  notify(text: string): Promise<unknown> {
    return this.reply({ content: text, ephemeral: true, allowedMentions: NOBODY });
  }

  /** Like `notify`, for text that gives nothing away, so it may fill a public "thinking" message. */
  reportFailure(text: string): Promise<unknown> {
    return this.notify(text);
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
