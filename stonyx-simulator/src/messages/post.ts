import { MessageFlags, MessageType } from 'discord-api-types/v10';
import type { Exchange } from '../interactions/exchange.ts';
import type { Channel } from '../world/channel.ts';
import { isoTime } from '../world/clock.ts';
import { attachmentPayload } from '../world/files.ts';
import { channelPayload } from '../world/payloads.ts';
import { timeOf } from '../world/snowflakes.ts';
import { userPayload, type User } from '../world/user.ts';
import type { World } from '../world/world.ts';
import type { Message } from './message.ts';

/** A message through all its versions. */
export interface Post {
  readonly id: string;
  readonly channel: Channel;
  message: Message;
  isDeleted: boolean;
  editedAt?: number;
  pinnedAt?: number;
  replyTo?: Post;
  /** The only person who sees it, when it is ephemeral. */
  viewer?: User;
  /** The ids of those who reacted, by emoji: a character, or `name:id`. */
  reactions?: Map<string, Set<string>>;
  /** The exchanges that it is a reply in. */
  answers: Exchange[];
  /** The exchange that it began, when a person wrote it. */
  opens?: Exchange;
  /** The thread that was started from it. */
  thread?: Channel;
  /** Fields of the payload that never change, such as `interaction_metadata`. */
  extras?: { webhook_id?: string; [field: string]: unknown };
}

export type PostFacts = Partial<Pick<Post, 'replyTo' | 'viewer' | 'answers' | 'extras'>>;

/** A message with nothing in it yet. */
export function blankPost(
  id: string,
  channel: Channel,
  { id: authorId, name, bot }: User,
  facts: PostFacts = {},
): Post {
  const ephemeral = facts.viewer !== undefined;
  const message: Message = {
    id,
    channelId: channel.id,
    author: { id: authorId, name, bot },
    content: '',
    embeds: [],
    components: [],
    files: [],
    flags: ephemeral ? MessageFlags.Ephemeral : 0,
    ephemeral,
    thinking: false,
    pinged: { everyone: false, roles: [], users: [] },
    text: '',
  };
  return { id, channel, message, isDeleted: false, answers: [], ...facts };
}

export function reactionEmoji(key: string): { id: string | null; name: string } {
  const [name = key, id = null] = key.split(':');
  return { id, name };
}

/** Without the MessageContent intent, a bot reads only its own messages, its DMs and those that mention it. */
function isReadable(world: World, { message, channel }: Post): boolean {
  const botId = world.bot.id;
  return !channel.guild || message.author.id === botId || message.pinged.users.includes(botId);
}

export function messagePayload(world: World, post: Post, hasContentIntent = true, isQuoted = false): object {
  const { message, replyTo, reactions } = post;
  const thread = post.thread?.isDeleted ? undefined : post.thread;
  const shown = hasContentIntent || isReadable(world, post);
  return {
    id: post.id,
    type: replyTo ? MessageType.Reply : MessageType.Default,
    channel_id: message.channelId,
    author: userPayload(message.author),
    content: shown ? message.content : '',
    embeds: shown ? message.embeds : [],
    components: shown ? message.components : [],
    attachments: shown ? message.files.map(attachmentPayload) : [],
    mentions: message.pinged.users.flatMap(id => world.accounts.get(id) ?? []).map(userPayload),
    mention_roles: message.pinged.roles,
    mention_everyone: message.pinged.everyone,
    timestamp: isoTime(timeOf(post.id)),
    edited_timestamp: post.editedAt === undefined ? null : isoTime(post.editedAt),
    flags: message.flags | (thread ? MessageFlags.HasThread : 0),
    ...(thread && { thread: channelPayload(thread) }),
    pinned: post.pinnedAt !== undefined,
    tts: false,
    ...(replyTo && {
      message_reference: {
        type: 0,
        channel_id: message.channelId,
        message_id: replyTo.id,
        guild_id: post.channel.guild?.id,
      },
    }),
    ...(replyTo &&
      !isQuoted && {
        referenced_message: replyTo.isDeleted ? null : messagePayload(world, replyTo, hasContentIntent, true),
      }),
    ...(reactions?.size && {
      reactions: [...reactions].map(([emoji, users]) => ({
        emoji: reactionEmoji(emoji),
        count: users.size,
        count_details: { burst: 0, normal: users.size },
        me: users.has(world.bot.id),
        me_burst: false,
        burst_colors: [],
      })),
    }),
    ...post.extras,
  };
}
