import { Message, type RepliableInteraction } from 'discord.js';
import { Deadlines } from './deadlines.ts';
import { InteractionResponder } from './interaction-responder.ts';
import { MessageResponder } from './message-responder.ts';
import type { Responder, ResponderServices } from './responder.ts';

/** The key under which an interaction or a message holds its responder. */
export const RESPONDER = Symbol('responder');

type Patch = (interaction: RepliableInteraction) => void;

/** Gives each interaction and message its one responder. */
export class Responders {
  readonly deadlines: Deadlines;
  readonly #patch: Patch;
  readonly #services: ResponderServices;

  constructor(services: ResponderServices, autoDeferAfterMs: number, patch: Patch) {
    this.#patch = patch;
    this.#services = services;
    this.deadlines = new Deadlines(autoDeferAfterMs);
  }

  of(source: Message): MessageResponder;
  of(source: RepliableInteraction): InteractionResponder;
  of(source: RepliableInteraction | Message): Responder;
  of(source: (RepliableInteraction | Message) & { [RESPONDER]?: Responder }): Responder {
    return (source[RESPONDER] ??= this.#adopt(source));
  }

  #adopt(source: RepliableInteraction | Message): Responder {
    if (source instanceof Message) return new MessageResponder(source, this.#services);
    this.#patch(source);
    return new InteractionResponder(source, this.#services, this.deadlines);
  }
}
