import { apiError } from '../rest/api-error.ts';
import { memberPayload } from '../world/payloads.ts';
import type { World } from '../world/world.ts';
import { reactionEmoji, type Post } from './post.ts';

const MAX_EMOJI_PER_MESSAGE = 20;
const UNICODE_EMOJI = new RegExp(String.raw`^\p{RGI_Emoji}$|^\p{Extended_Pictographic}\uFE0F?$`, 'v');

/** Takes a character, `name:id` or `<:name:id>`. */
function emojiKey(world: World, emoji: string): string {
  if (UNICODE_EMOJI.test(emoji)) return emoji;
  const id = /:(\d+)>?$/.exec(emoji)?.[1];
  const custom = [...world.guilds.values()].flatMap(guild => guild.emojis).find(each => each.id === id);
  if (!custom) throw apiError('unknownEmoji');
  return `${custom.name}:${custom.id}`;
}

function announce(world: World, post: Post, event: string, data: object): void {
  world.posts.dispatchIn(post.channel, event, { message_id: post.id, ...data });
  world.events.emit('message', post.message, 'reacted');
}

export function whoReacted(world: World, post: Post, emoji: string): string[] {
  return [...(post.reactions?.get(emojiKey(world, emoji)) ?? [])];
}

export function addReaction(world: World, post: Post, emoji: string, userId: string): void {
  const key = emojiKey(world, emoji);
  const reactions = (post.reactions ??= new Map<string, Set<string>>());
  const users = reactions.get(key) ?? new Set();
  if (users.has(userId)) return;
  if (users.size === 0 && reactions.size >= MAX_EMOJI_PER_MESSAGE) throw apiError('tooManyReactions');
  reactions.set(key, users.add(userId));
  const member = post.channel.guild?.members.get(userId);
  announce(world, post, 'MESSAGE_REACTION_ADD', {
    user_id: userId,
    emoji: reactionEmoji(key),
    member: member && memberPayload(member),
    message_author_id: post.message.author.id,
    burst: false,
    type: 0,
  });
}

export function removeReaction(world: World, post: Post, emoji: string, userId: string): void {
  const key = emojiKey(world, emoji);
  const users = post.reactions?.get(key);
  if (!users?.delete(userId)) return;
  if (users.size === 0) post.reactions?.delete(key);
  announce(world, post, 'MESSAGE_REACTION_REMOVE', {
    user_id: userId,
    emoji: reactionEmoji(key),
    burst: false,
    type: 0,
  });
}

/** Clears one emoji, or all of them. */
export function clearReactions(world: World, post: Post, emoji?: string): void {
  if (emoji === undefined) {
    post.reactions = undefined;
    return announce(world, post, 'MESSAGE_REACTION_REMOVE_ALL', {});
  }
  const key = emojiKey(world, emoji);
  post.reactions?.delete(key);
  announce(world, post, 'MESSAGE_REACTION_REMOVE_EMOJI', { emoji: reactionEmoji(key) });
}
