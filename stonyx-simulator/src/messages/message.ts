import { printable } from '@stonyx/internal';
import type { APIEmbed, APIMessageTopLevelComponent } from 'discord-api-types/v10';
import type { Attachment } from '../world/files.ts';
import type { User } from '../world/user.ts';

export interface Pings {
  readonly everyone: boolean;
  readonly roles: string[];
  readonly users: string[];
}

/** A message at one moment. An edit makes a new one. */
export interface Message {
  readonly id: string;
  readonly channelId: string;
  readonly author: User;
  readonly content: string;
  readonly embeds: APIEmbed[];
  readonly components: APIMessageTopLevelComponent[];
  readonly files: Attachment[];
  readonly flags: number;
  readonly ephemeral: boolean;
  /** The placeholder of a deferred reply. */
  readonly thinking: boolean;
  /** Who was notified, after `allowed_mentions` and permissions. */
  readonly pinged: Pings;
  /** All that a reader sees in words: the content, embeds and text displays. */
  readonly text: string;
}

/** A part of the message's `text`, a pattern for it, or a test of the message. */
export type MessageMatch = string | RegExp | ((message: Message) => boolean);

const MESSAGES_DESCRIBED = 5;

export function matchesMessage(message: Message, match: MessageMatch | undefined): boolean {
  if (typeof match === 'function') return match(message);
  if (message.thinking) return false;
  return match instanceof RegExp ? message.text.search(match) >= 0 : message.text.includes(match ?? '');
}

export function describeMatch(match: MessageMatch | undefined): string {
  if (match === undefined) return '';
  return typeof match === 'string' ? ` with "${match}"` : ` that matches ${printable(String(match))}`;
}

export function describeMessages(messages: readonly Message[]): string {
  const shown = messages
    .slice(-MESSAGES_DESCRIBED)
    .map(message => (message.thinking ? '(thinking)' : `"${printable(message.text)}"`));
  return shown.length === 0 ? 'The bot sent nothing' : `The bot sent ${shown.join(', ')}`;
}

export function embedTexts(embed: APIEmbed): string[] {
  const fields = embed.fields?.flatMap(field => [field.name, field.value]) ?? [];
  return [embed.author?.name, embed.title, embed.description, ...fields, embed.footer?.text].filter(
    part => typeof part === 'string',
  );
}
