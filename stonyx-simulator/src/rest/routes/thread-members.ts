import { checkCanSee, checkCanSend } from '../../messages/sending.ts';
import type { Channel } from '../../world/channel.ts';
import { memberPayload, threadMemberPayload } from '../../world/payloads.ts';
import {
  MAX_THREAD_MEMBERS,
  addToThread,
  checkNotArchived,
  mayInvite,
  removeFromThread,
} from '../../world/threads.ts';
import type { Account } from '../../world/user.ts';
import { apiError, found } from '../api-error.ts';
import type { Call, Endpoints } from '../router.ts';
import { channelOf, memberOf, pageOf, requireMembersIntent } from './access.ts';
import { threadOf } from './threads.ts';

const MEMBERS = '/channels/{channel_id}/thread-members';

function show({ request }: Call, channel: Channel, user: Account): object {
  const member = request.query.with_member === 'true' ? channel.guild?.members.get(user.id) : undefined;
  return {
    ...found(threadMemberPayload(channel, user), 'unknownMember'),
    member: member && memberPayload(member),
  };
}

function add(call: Call): void {
  const { world, actor } = call;
  const { guild, channel, thread } = threadOf(call);
  const { user } = memberOf(call, guild);
  checkNotArchived(channel);
  if (user !== actor) {
    checkCanSend(channel, actor);
    checkCanSee(channel.parent ?? channel, user);
    if (!mayInvite(channel, actor)) throw apiError('missingPermissions').because('ManageThreads');
  }
  if (!thread.joinedAt.has(user) && thread.joinedAt.size >= MAX_THREAD_MEMBERS)
    throw apiError('tooManyThreadMembers');
  addToThread(world, channel, user);
}

function remove(call: Call): void {
  const { world, actor } = call;
  const { guild, channel } = threadOf(call);
  const { user } = memberOf(call, guild);
  const ownsPrivateThread = channel.isPrivateThread && channel.ownerId === actor.id;
  if (user !== actor && !ownsPrivateThread) channelOf(call, 'ManageThreads');
  checkNotArchived(channel);
  removeFromThread(world, channel, user);
}

export const threadMemberEndpoints: Endpoints = {
  [`GET ${MEMBERS}`]: call => {
    const { channel, thread } = threadOf(call);
    requireMembersIntent(call);
    const users = [...thread.joinedAt.keys()];
    // The list has pages only when it includes the guild's members.
    const page =
      call.request.query.with_member === 'true'
        ? pageOf(call, users, ({ id }) => id, { usual: 100, max: 100 })
        : users;
    return page.map(user => show(call, channel, user));
  },
  [`GET ${MEMBERS}/{user_id}`]: call => {
    const { guild, channel } = threadOf(call);
    return show(call, channel, memberOf(call, guild).user);
  },
  [`PUT ${MEMBERS}/@me`]: add,
  [`PUT ${MEMBERS}/{user_id}`]: add,
  [`DELETE ${MEMBERS}/@me`]: remove,
  [`DELETE ${MEMBERS}/{user_id}`]: remove,
};
