import { addReaction, clearReactions, removeReaction, whoReacted } from '../../messages/reactions.ts';
import { checkCanReact } from '../../messages/sending.ts';
import { userPayload } from '../../world/user.ts';
import type { Endpoints } from '../router.ts';
import { changeablePostOf, pageOf, postOf } from './access.ts';

const REACTIONS = '/channels/{channel_id}/messages/{message_id}/reactions';

export const reactionEndpoints: Endpoints = {
  [`PUT ${REACTIONS}/{emoji_name}/@me`]: call => {
    const { world, actor, param } = call;
    const post = postOf(call);
    checkCanReact(world, post, param('emoji_name'), actor);
    addReaction(world, post, param('emoji_name'), actor.id);
  },
  [`DELETE ${REACTIONS}/{emoji_name}/@me`]: call =>
    removeReaction(call.world, changeablePostOf(call), call.param('emoji_name'), call.actor.id),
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
    pageOf(call, whoReacted(call.world, postOf(call), call.param('emoji_name')), id => id, {
      usual: 25,
      max: 100,
    })
      .flatMap(id => call.world.accounts.get(id) ?? [])
      .map(userPayload),
};
