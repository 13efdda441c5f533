import { isRecord } from '@stonyx/internal';
import {
  MessageFlags,
  MessageFlagsBitField,
  MessagePayload,
  type InteractionReplyOptions,
  type MessageFlagsResolvable,
  type MessageMentionOptions,
} from 'discord.js';

export interface ReplyOptions extends Omit<
  InteractionReplyOptions,
  'ephemeral' | 'fetchReply' | 'withResponse'
> {
  /** Only the user sees it. A text command sends it as a direct message. */
  ephemeral?: boolean;
}

export type ReplyContent = string | ReplyOptions;

/** A message on its way out. Visibility is kept apart, since it decides which route the message takes. */
export interface Outgoing {
  body: Omit<ReplyOptions, 'flags' | 'ephemeral'> & { flags?: number };
  ephemeral: boolean | undefined;
}

/**
 * The client's default: a call must pass its own `allowedMentions` to ping everyone or a role. Given any
 * such object, Discord does not ping the author of a message that is replied to.
 */
export const USERS_ONLY: MessageMentionOptions = { parse: ['users'] };
export const NOBODY: MessageMentionOptions = { parse: [] };

/** Larger files could miss Discord's deadline. This much takes half a second on an uplink of 1 Mbit/s. */
const MAX_QUICK_UPLOAD_BYTES = 64 * 1024;

export function toOutgoing(content: ReplyContent | MessagePayload): Outgoing {
  if (typeof content !== 'object' || content === null) return { body: { content }, ephemeral: undefined };
  const options = (content instanceof MessagePayload ? content.options : content) as ReplyOptions;
  const { ephemeral, flags, ...body } = options;
  if (flags === undefined) return { body, ephemeral };
  const bits = MessageFlagsBitField.resolve(flags as MessageFlagsResolvable);
  return {
    body: { ...body, flags: bits & ~MessageFlags.Ephemeral },
    ephemeral: bits & MessageFlags.Ephemeral ? true : ephemeral,
  };
}

/** A stream often starts with no text, which Discord would refuse as an empty message. */
export function isBlankText({ content, ...others }: Outgoing['body']): boolean {
  return (
    typeof content === 'string' &&
    content.trim() === '' &&
    Object.keys(others).every(key => key === 'allowedMentions')
  );
}

/** Whether its files could take seconds: they are large, or have yet to be read or downloaded. */
export function isSlowToSend({ files }: Outgoing['body']): boolean {
  const sizeOf = (file: unknown): number =>
    file instanceof Uint8Array
      ? file.length
      : isRecord(file) && file.attachment
        ? sizeOf(file.attachment)
        : Infinity;
  return (
    files !== undefined && files.reduce((total, file) => total + sizeOf(file), 0) > MAX_QUICK_UPLOAD_BYTES
  );
}
