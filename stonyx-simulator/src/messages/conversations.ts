import type { Exchange } from '../interactions/exchange.ts';
import type { Channel } from '../world/channel.ts';
import { compareIds } from '../world/snowflakes.ts';
import type { Post } from './post.ts';

/** Works out which person's message the bot is answering when it posts in a channel. */
export class Conversations {
  readonly #latest = new Map<Channel, Exchange>();

  /** A thread that is started from a person's message carries on their exchange. */
  begin(exchange: Exchange, channel: Channel = exchange.channel): void {
    this.#latest.set(channel, exchange);
  }

  answeredBy(channel: Channel, replyTo: Post | undefined): Exchange[] {
    const latest = this.#latest.get(channel);
    const quoted = replyTo?.opens;
    if (!quoted || !latest || quoted === latest) return latest ? [latest] : [];
    // When the bot has asked a question, its next reply quotes the command but also answers the person's last message.
    const prompt = quoted.history[0];
    const followsPrompt = latest.user.id === quoted.user.id && prompt && compareIds(prompt.id, latest.id) < 0;
    return followsPrompt ? [quoted, latest] : [quoted];
  }
}
