// Who may write and react in a channel. The rules are the same for the bot and for people.
import { apiError } from '../rest/api-error.ts';
import type { Channel } from '../world/channel.ts';
import { allows, requirePermissions } from '../world/permissions.ts';
import { checkNotArchived } from '../world/threads.ts';
import type { User } from '../world/user.ts';
import type { World } from '../world/world.ts';
import type { Post } from './post.ts';
import { whoReacted } from './reactions.ts';

export function checkCanSee(channel: Channel, user: User): void {
  if (!channel.isVisibleTo(user))
    throw apiError('missingAccess').because(`${user.name} cannot see #${channel.name}`);
}

export function checkCanSend(channel: Channel, user: User): void {
  if (channel.isCategory || channel.isForum) throw apiError('notATextChannel');
  requirePermissions(channel.permissionsOf(user), [
    channel.isThread ? 'SendMessagesInThreads' : 'SendMessages',
  ]);
}

export function checkCanReply(channel: Channel, user: User): void {
  if (!allows(channel.permissionsOf(user), 'ReadMessageHistory')) throw apiError('replyNeedsHistory');
}

/** Runs `send`, unless slow mode holds the user back. It never holds back a bot. */
export function withSlowMode(world: World, channel: Channel, user: User, send: () => void): void {
  const gapMs = (channel.settings.rate_limit_per_user ?? 0) * 1000;
  if (gapMs === 0 || user.bot || allows(channel.permissionsOf(user), 'BypassSlowmode')) return send();
  const now = world.clock.steadyNow();
  if (now - (channel.lastSpokeAt.get(user.id) ?? -Infinity) < gapMs) throw apiError('slowMode');
  send();
  channel.lastSpokeAt.set(user.id, now);
}

/** Only the first reaction with an emoji needs AddReactions. */
export function checkCanReact(world: World, post: Post, emoji: string, user: User): void {
  const { channel } = post;
  const held = channel.permissionsOf(user);
  const member = channel.guild?.members.get(user.id);
  const isTimedOut = member && channel.guild?.isTimedOut(member);
  requirePermissions(held, ['ReadMessageHistory']);
  if (isTimedOut || whoReacted(world, post, emoji).length === 0) requirePermissions(held, ['AddReactions']);
  checkNotArchived(channel);
}
