import type { Link } from '../../link/link.ts';
import type { LiveTerms, Question } from './terms.ts';

/** What a handler sends while it runs. `at` counts the bytes of UTF-8 that came before the text. */
export type LiveNews = { at: number; text: string } | ({ number: number } & Question);

/** What its caller sends back: how many bytes of output are safe, or the answer to a question. */
export type LiveReply = { taken: number } | { number: number; choice?: string | undefined };

/** Carries a run's output and questions to its caller. A kept job gets a new line with each link. */
export interface Line {
  readonly terms: LiveTerms;
  readonly isOpen: boolean;
  /** Whether a message costs so little that small writes need not wait for each other. */
  readonly isCheap?: boolean;
  /** Receives each `LiveReply`, unchecked. */
  listener?: (reply: Record<string, unknown>) => void;
  /** Returns false if the news has to wait, and calls `onSent` later. It may throw `TOO_LARGE`. */
  send(news: LiveNews, onSent?: () => void): boolean;
  /** Reads the replies that have come, for a handler that does not let the event loop turn. */
  poll?(): void;
}

const ROOM_POLL_MS = 20;

/** The line of one call on a link. */
export class CallLine implements Line {
  readonly terms: LiveTerms;
  listener: Line['listener'];
  readonly #link: Link;
  readonly #call: number;

  constructor(link: Link, call: number, terms: LiveTerms) {
    this.#link = link;
    this.#call = call;
    this.terms = terms;
  }

  get isOpen(): boolean {
    return this.#link.isOpen;
  }

  send(news: LiveNews, onSent?: () => void): boolean {
    const link = this.#link;
    if (!link.isOpen) return false;
    const outcome = link.post(link.encode({ news: this.#call, ...news }), 'free');
    // The handler may go on to compute, and the event loop would then not turn.
    link.flush();
    if (outcome === false) setTimeout(() => this.send(news, onSent) && onSent?.(), ROOM_POLL_MS);
    else if (outcome !== true) outcome.onSent = onSent;
    return outcome === true;
  }
}
