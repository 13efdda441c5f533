import { addReaction, clearReactions, removeReaction, whoReacted } from '../../messages/reactions.ts';
import { compareIds } from '../../world/snowflakes.ts';
import { userPayload } from '../../world/user.ts';
import type { Endpoints } from '../router.ts';
import { changeablePostOf, limitOf, postOf } from './access.ts';

const REACTIONS = '/channels/{channel_id}/messages/{message_id}/reactions';

export const reactionEndpoints: Endpoints = {
  [`PUT ${REACTIONS}/{emoji_name}/@me`]: call =>
    addReaction(
      call.world,
      changeablePostOf(call, 'AddReactions', 'ReadMessageHistory'),
      call.param('emoji_name'),
      call.world.bot.id,
    ),
  [`DELETE ${REACTIONS}/{emoji_name}/@me`]: call =>
    removeReaction(call.world, changeablePostOf(call), call.param('emoji_name'), call.world.bot.id),
  [`DELETE ${REACTIONS}/{emoji_name}/{user_id}`]: call =>
    removeReaction(
      call.world,
      changeablePostOf(call, 'ManageMessages'),
      call.param('emoji_name'),
      call.param('user_id'),
    ),
  [`DELETE ${REACTIONS}/{emoji_name}`]: call =>
    clearReactions(call.world, changeablePostOf(call, 'ManageMessages'), call.param('emoji_name')),
  [`DELETE ${REACTIONS}`]: call => clearReactions(call.world, changeablePostOf(call, 'ManageMessages')),
  [`GET ${REACTIONS}/{emoji_name}`]: call =>
    whoReacted(call.world, postOf(call), call.param('emoji_name'))
      .filter(id => compareIds(id, call.request.query.after ?? '0') > 0)
      .sort(compareIds)
      .slice(0, limitOf(call, { usual: 25, max: 100 }))
      .flatMap(id => call.world.accounts.get(id) ?? [])
      .map(userPayload),
};
