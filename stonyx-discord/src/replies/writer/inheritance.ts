// A process that takes a reply over has its last save. If the store was away, messages were posted after that.
import { ignore } from '@stonyx/internal';
import { MessageFlags, type APIMessage } from 'discord.js';
import type { Destination, OwnedMessage } from './destination.ts';

/** A page may have grown since it was posted, so it is known by this much of its beginning. */
const OPENING_LENGTH = 200;

/** What only the last message of an unfinished reply shows. */
export interface EndMarks {
  /** Is in the ids of its buttons, and in those of no other reply. */
  buttonId: string;
  /** Ends it after its process has stopped, when it has no buttons. */
  lastWords: string;
}

/** Recognises the messages that an earlier process wrote for a reply. */
export class Inheritance {
  /** Whether it has looked for an unsaved last message that no part has taken over. */
  hasSwept = false;
  readonly #marks: EndMarks;

  constructor(marks: EndMarks) {
    this.#marks = marks;
  }

  /** Whether the message is sure to be this reply's, and to have been its last. */
  hasButtons({ components = [] }: APIMessage): boolean {
    return JSON.stringify(components).includes(this.#marks.buttonId);
  }

  /** Whether the message can be an earlier form of the part with this text. */
  resembles(message: APIMessage, content: string): boolean {
    const opening = content.trim().slice(0, OPENING_LENGTH);
    return message.content.slice(0, OPENING_LENGTH) === opening || this.hasButtons(message);
  }

  /**
   * Whether nothing can have been posted after this message. A writer brings each message up to date before it posts
   * the next, so that is certain while it still looks like the last. Even a private one can be fetched by its id.
   */
  async endsWith(last: OwnedMessage | undefined, destination: Destination): Promise<boolean> {
    if (!last || destination.allowance(1).maxParts === 0) return false;
    const message = await destination.fetch(last).catch(ignore);
    if (!message) return false;
    const isThinking = ((message.flags ?? 0) & MessageFlags.Loading) !== 0;
    return isThinking || this.hasButtons(message) || message.content.endsWith(this.#marks.lastWords);
  }
}
