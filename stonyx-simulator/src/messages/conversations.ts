import type { Exchange } from '../interactions/exchange.ts';
import type { Channel } from '../world/channel.ts';
import { compareIds } from '../world/snowflakes.ts';
import type { Post } from './post.ts';

/** Decides which of people's messages a channel message of the bot's answers. */
export class Conversations {
  readonly #latest = new Map<Channel, Exchange>();

  begin(exchange: Exchange): void {
    this.#latest.set(exchange.channel, exchange);
  }

  answeredBy(channel: Channel, replyTo: Post | undefined): Exchange[] {
    const latest = this.#latest.get(channel);
    const quoted = replyTo?.opens;
    if (!quoted || !latest || quoted === latest) return latest ? [latest] : [];
    // After a prompt, the bot replies to the command, although it is the person's answer that it responds to.
    const prompt = quoted.history[0];
    const followsPrompt = latest.user.id === quoted.user.id && prompt && compareIds(prompt.id, latest.id) < 0;
    return followsPrompt ? [quoted, latest] : [quoted];
  }
}
