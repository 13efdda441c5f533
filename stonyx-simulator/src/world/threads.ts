// Discord's rules and events for threads. The checks accept any channel, and pass when it is not a thread.
import { apiError } from '../rest/api-error.ts';
import type { Post } from '../messages/post.ts';
import type { Channel } from './channel.ts';
import { channelPayload, memberPayload, threadListPayload, threadMemberPayload } from './payloads.ts';
import { allows } from './permissions.ts';
import type { Account } from './user.ts';
import type { World } from './world.ts';

export interface ThreadState {
  archived: boolean;
  locked: boolean;
  /** When `archived` last changed. */
  archiveChangedAt: number;
  /** When each member joined. */
  joinedAt: Map<Account, number>;
  /** Undefined for a thread that a test added. */
  startedBy?: Account;
  /** It is reported back, but no thread archives itself. */
  autoArchiveMinutes?: number;
  /** When false, only its owner and moderators can add people to a private thread. */
  invitable?: boolean;
}

export const MAX_THREAD_MEMBERS = 1000;
/** Mentioning a larger role adds nobody to a thread. */
const MAX_MENTIONED_ROLE_SIZE = 100;

function isLockedFor(channel: Channel, user: { id: string }): boolean {
  return channel.locked && !allows(channel.permissionsOf(user), 'ManageThreads');
}

export function checkNotArchived(channel: Channel): void {
  if (channel.archived) throw apiError('threadArchived');
}

/** An archived thread still takes a new message, which reopens it. A locked one does not. */
export function checkThreadTakesMessage(channel: Channel, author: { id: string }): void {
  if (isLockedFor(channel, author)) throw apiError(channel.archived ? 'threadArchived' : 'threadLocked');
}

export function checkThreadTakesEdit(channel: Channel, author: { id: string }): void {
  checkNotArchived(channel);
  checkThreadTakesMessage(channel, author);
}

/** @internal */
export function updateThread(
  world: World,
  channel: Channel,
  changes: Partial<ThreadState>,
  details?: Pick<Channel, 'name' | 'settings'>,
): void {
  const { thread } = channel;
  if (!thread) return;
  const wasArchived = thread.archived;
  const before = JSON.stringify(channelPayload(channel));
  Object.assign(thread, changes);
  Object.assign(channel, details);
  if (JSON.stringify(channelPayload(channel)) === before) return;
  if (wasArchived !== thread.archived) thread.archiveChangedAt = world.clock.now();
  channel.announce('THREAD_UPDATE', channelPayload(channel));
  const member = threadMemberPayload(channel, world.bot);
  if (wasArchived && !thread.archived && member) channel.announce('THREAD_MEMBER_UPDATE', member);
  world.channelChanged(channel, 'edited');
}

export function mayInvite(channel: Channel, user: { id: string }): boolean {
  const isOpen = channel.thread?.invitable !== false || channel.ownerId === user.id;
  return isOpen || allows(channel.permissionsOf(user), 'ManageThreads');
}

export function addToThread(world: World, channel: Channel, user: Account): void {
  const { thread } = channel;
  if (!thread || thread.joinedAt.has(user) || thread.joinedAt.size >= MAX_THREAD_MEMBERS) return;
  thread.joinedAt.set(user, world.clock.now());
  if (user === world.bot) channel.announce('THREAD_CREATE', channelPayload(channel));
  announceJoined(channel, user);
  world.channelChanged(channel, 'edited');
}

export function announceJoined(channel: Channel, user: Account): void {
  const member = channel.guild?.members.get(user.id);
  channel.announce('THREAD_MEMBERS_UPDATE', {
    id: channel.id,
    member_count: channel.thread?.joinedAt.size,
    added_members: [
      { ...threadMemberPayload(channel, user), member: member && memberPayload(member), presence: null },
    ],
  });
}

export function removeFromThread(world: World, channel: Channel, user: Account): void {
  const joinedAt = channel.thread?.joinedAt;
  if (!joinedAt?.has(user)) return;
  // The event goes first, so that the bot hears of its own removal from a private thread.
  channel.announce('THREAD_MEMBERS_UPDATE', {
    id: channel.id,
    member_count: joinedAt.size - 1,
    removed_member_ids: [user.id],
  });
  joinedAt.delete(user);
  world.channelChanged(channel, 'edited');
}

/** A message reopens its thread, and adds its author and those it mentions. */
export function noteMessageInThread(world: World, { channel, message, extras }: Post): void {
  const { guild, parent } = channel;
  if (!guild || !channel.isThread) return;
  if (channel.archived) updateThread(world, channel, { archived: false });
  const holders = message.pinged.roles
    .map(id => [...guild.members.values()].filter(({ roles }) => roles.some(role => role.id === id)))
    .flatMap(members => (members.length < MAX_MENTIONED_ROLE_SIZE ? members.map(({ user }) => user.id) : []));
  const mentioned =
    !message.ephemeral && mayInvite(channel, message.author) ? [...message.pinged.users, ...holders] : [];
  // An interaction's reply comes through a webhook, so it does not add the bot.
  for (const id of extras?.webhook_id ? mentioned : [message.author.id, ...mentioned]) {
    const user = guild.members.get(id)?.user;
    if (user && (parent ?? channel).isVisibleTo(user)) addToThread(world, channel, user);
  }
}

/** Makes a change of permissions, and then sends the bot those of these threads that it has gained. */
export function syncThreadsAfter(channels: readonly Channel[], change: () => void): void {
  const hidden = channels.filter(channel => channel.isThread && !channel.isVisibleToBot);
  change();
  for (const parent of new Set(hidden.filter(thread => thread.isActiveForBot).map(thread => thread.parent))) {
    const threads = parent?.threads.filter(thread => thread.isActiveForBot) ?? [];
    parent?.announce('THREAD_LIST_SYNC', { channel_ids: [parent.id], ...threadListPayload(threads) });
  }
}
