import { Message, type RepliableInteraction } from 'discord.js';
import type { Deadlines } from './deadlines.ts';
import { InteractionResponder } from './interaction-responder.ts';
import { MessageResponder } from './message-responder.ts';
import type { Responder } from './responder.ts';
import { addressOf } from './writer/address.ts';
import { Recipient, type ReplyServices } from './writer/recipient.ts';

/** The key under which an interaction or a message holds its responder. */
export const RESPONDER = Symbol('responder');

type Patch = (interaction: RepliableInteraction) => void;

/** Gives each interaction and message its one responder. */
export class Responders {
  readonly deadlines: Deadlines;
  readonly #patch: Patch;
  readonly services: ReplyServices;

  constructor(services: ReplyServices, deadlines: Deadlines, patch: Patch) {
    this.#patch = patch;
    this.services = services;
    this.deadlines = deadlines;
  }

  of(source: Message): MessageResponder;
  of(source: RepliableInteraction): InteractionResponder;
  of(source: RepliableInteraction | Message): Responder;
  of(source: (RepliableInteraction | Message) & { [RESPONDER]?: Responder }): Responder {
    return (source[RESPONDER] ??= this.#adopt(source));
  }

  #adopt(source: RepliableInteraction | Message): Responder {
    const recipient = new Recipient(addressOf(source), this.services);
    if (source instanceof Message) return new MessageResponder(source, recipient);
    this.#patch(source);
    return new InteractionResponder(source, recipient, this.deadlines);
  }
}
