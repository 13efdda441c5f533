import { ignore, messageOf } from '@stonyx/internal';
import type { Message } from 'discord.js';
import { NOBODY, toOutgoing, type Outgoing, type ReplyContent } from './content.ts';
import type { Recipient, ReplyServices } from './writer/recipient.ts';
import type { ReplyWriter } from './writer/reply-writer.ts';

/** An answer that will be written later, from outside the handler's own calls. */
export interface LaterAnswer {
  ephemeral: boolean;
  /**
   * Gets its writer before Discord is told that the command is accepted. `isReply` is false when the command's
   * reply is taken, so that the answer is a further message. It must not reject. It resolves with a sentence if
   * that is already the answer, and then the command is not shown as accepted first.
   */
  prepare(writer: ReplyWriter, isReply: boolean): Promise<string | undefined>;
  /** Writes something now, such as a status. */
  show(): Promise<unknown>;
}

/** Answers one interaction or message. Its calls run one at a time, in the order they were made. */
export abstract class Responder {
  /** Names the command in logs. */
  label = 'A command';
  /** What the log says of a handler that ends without a reply. It is set if the usual advice would mislead. */
  silenceNote: string | undefined;
  /** Whether the reply is private or, before there is one, whether it will be. */
  ephemeral = false;
  readonly receivedAt = performance.now();
  protected readonly recipient: Recipient;
  protected readonly services: ReplyServices;
  protected isHandlerDone = false;
  /** The writer that the latest call wrote with. */
  protected lastWriter: ReplyWriter | undefined;
  #tail: Promise<void> | undefined;
  /** The last call in the queue, if it is an edit that has not started. */
  #waitingEdit: { outgoing: Outgoing; result: Promise<unknown> } | undefined;

  constructor(recipient: Recipient) {
    this.recipient = recipient;
    this.services = recipient.services;
  }

  /** Whether the user has yet to see anything but "thinking". */
  abstract get owesReply(): boolean;
  /** Shows that an answer is coming. It does nothing if that has been done. */
  abstract defer(options?: { ephemeral?: boolean }): Promise<unknown>;
  /** Sends the reply, and from then on follow-ups. */
  abstract reply(content: ReplyContent): Promise<unknown>;
  protected abstract editNow(outgoing: Outgoing): Promise<unknown>;
  abstract fetchReply(): Promise<Message>;
  /** Acknowledges the command, and keeps a place for an answer that comes later. Other replies go elsewhere. */
  abstract reserve(answer: LaterAnswer): Promise<void>;
  /** Makes an answer that comes later go elsewhere, if this writer is the reply's. */
  protected abstract keepReply(writer: ReplyWriter): void;

  /**
   * Gives the writer of the message that a call sends, for a caller that goes on changing it. Pass the latest
   * call. With `isKept`, a later answer does not replace that message.
   */
  writerOf(call: Promise<unknown>, isKept: boolean): Promise<ReplyWriter> {
    const latest = this.enqueue(async () => {
      if (isKept && this.lastWriter) this.keepReply(this.lastWriter);
      return this.lastWriter;
    }).catch(ignore);
    return call.then(async () => (await latest) ?? Promise.reject(new Error('The call wrote no message.')));
  }

  /**
   * Replaces the reply, or sends it if there is none. Edits that are still waiting their turn become one, so a
   * stream that does not await them is never further behind than one request.
   */
  edit(content: ReplyContent): Promise<unknown> {
    const outgoing = toOutgoing(content);
    const waiting = this.#waitingEdit;
    if (waiting && waiting.outgoing.ephemeral === outgoing.ephemeral) {
      const named = Object.entries(outgoing.body).filter(([, value]) => value !== undefined);
      waiting.outgoing.body = { ...waiting.outgoing.body, ...Object.fromEntries(named) };
      return waiting.result;
    }
    let hasStarted = false;
    const result = this.enqueue(() => {
      hasStarted = true;
      if (this.#waitingEdit?.outgoing === outgoing) this.#waitingEdit = undefined;
      return this.editNow(outgoing);
    });
    if (!hasStarted) this.#waitingEdit = { outgoing, result };
    return result;
  }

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
    this.#waitingEdit = undefined;
    const result = this.#tail ? this.#tail.then(call) : call();
    this.#tail = result.then(ignore, (error: unknown) => this.failed(error));
    return result;
  }

  protected failed(error: unknown): void {
    const level = this.isHandlerDone ? 'warn' : 'debug';
    this.services.log[level](`${this.label} could not send a response: ${messageOf(error)}`);
  }
}
