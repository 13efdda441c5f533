import type { Message } from 'discord.js';
import { plainCharacters, skipInvisible } from '../../options/plain-text.ts';
import { isSpace } from '../../options/text/tokenize.ts';

export interface Invocation {
  /** How to write the prefix when showing a command. */
  prefix: string;
  /** What follows it. */
  text: string;
}

const MENTION = /^<@([!&]?)(\d{17,20})>/;

/** Right-to-left keyboards and copied mentions put invisible marks first. */
function visibleContent({ content }: Message): string {
  return content.slice(skipInvisible(content, 0));
}

/** A Chinese or Japanese keyboard gives ！ for !. */
function startsWithPrefix(content: string, prefix: string): boolean {
  const start = content.slice(0, prefix.length).toLowerCase();
  const wanted = prefix.toLowerCase();
  return start === wanted || plainCharacters(start) === wanted;
}

/** Discord's picker often offers the bot's own role, which looks the same as the bot. */
export function afterMention(message: Message): string | undefined {
  const { client, guild } = message;
  const content = visibleContent(message);
  const [mention, sigil, id = ''] = (content.startsWith('<@') && MENTION.exec(content)) || [];
  if (!mention) return undefined;
  const mentioned = sigil === '&' ? guild?.roles.cache.get(id)?.tags?.botId : id;
  return mentioned === client.user.id ? content.slice(skipInvisible(content, mention.length)) : undefined;
}

export function shownPrefix(prefix: string | undefined, botName: string): string {
  if (prefix === undefined) return `@${botName} `;
  return /[\p{L}\p{N}]$/u.test(prefix) ? `${prefix} ` : prefix;
}

/** Runs for every message, so it looks only at what is in memory. */
export function invocationOf(message: Message, prefix: string | undefined): Invocation | undefined {
  const content = visibleContent(message);
  let text = afterMention(message);
  if (text === undefined && prefix && startsWithPrefix(content, prefix)) {
    // With the prefix "bot", "bother" is not the command "her".
    const isInsideWord = prefix.length > 1 && /\p{L}$/u.test(prefix) && !isSpace(content, prefix.length);
    if (!isInsideWord) text = content.slice(prefix.length);
  }
  return text === undefined ? undefined : { prefix: shownPrefix(prefix, message.client.user.username), text };
}
