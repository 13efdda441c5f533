// Discord's rules and events for threads. The checks accept any channel, and pass when it is not a thread.
import { apiError } from '../rest/api-error.ts';
import type { Channel } from './channel.ts';
import { channelPayload, threadMemberCount, threadMemberPayload } from './payloads.ts';
import { allows } from './permissions.ts';
import type { World } from './world.ts';

export interface ThreadState {
  archived: boolean;
  locked: boolean;
  /** When `archived` last changed. */
  archiveChangedAt: number;
  /** Undefined while the bot is not a member. People's membership is not modelled. */
  botJoinedAt?: number;
  isOwnedByBot?: boolean;
  /** These three are reported back, and have no effect. */
  autoArchiveMinutes?: number;
  slowModeSeconds?: number;
  invitable?: boolean;
}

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

export function updateThread(
  world: World,
  channel: Channel,
  { archived = channel.archived, locked = channel.locked }: Partial<Pick<ThreadState, 'archived' | 'locked'>>,
): void {
  const { thread } = channel;
  if (!thread || (archived === thread.archived && locked === thread.locked)) return;
  const isReopened = thread.archived && !archived;
  if (archived !== thread.archived) thread.archiveChangedAt = world.clock.now();
  thread.archived = archived;
  thread.locked = locked;
  channel.announce('THREAD_UPDATE', channelPayload(channel));
  const member = threadMemberPayload(channel);
  if (isReopened && member) channel.announce('THREAD_MEMBER_UPDATE', member);
}

export function addBotToThread(world: World, channel: Channel): void {
  const { thread } = channel;
  if (!thread || thread.botJoinedAt !== undefined) return;
  thread.botJoinedAt = world.clock.now();
  channel.announce('THREAD_CREATE', channelPayload(channel));
  announceBotJoined(channel);
}

export function announceBotJoined(channel: Channel): void {
  channel.announce('THREAD_MEMBERS_UPDATE', {
    id: channel.id,
    member_count: threadMemberCount(channel),
    added_members: [threadMemberPayload(channel)],
  });
}

/** Sends the active threads of a channel that the bot has just gained access to. */
export function syncThreads(parent: Channel): void {
  const threads = parent.threads.filter(thread => thread.isActiveForBot);
  if (threads.length === 0) return;
  parent.announce('THREAD_LIST_SYNC', {
    channel_ids: [parent.id],
    threads: threads.map(channelPayload),
    members: threads.flatMap(thread => threadMemberPayload(thread) ?? []),
  });
}
