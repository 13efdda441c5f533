import { AuditLogEvent } from 'discord-api-types/v10';
import type { Post } from '../../messages/post.ts';
import { audit } from '../../world/audit-log.ts';
import type { Channel } from '../../world/channel.ts';
import { isoTime } from '../../world/clock.ts';
import { apiError } from '../api-error.ts';
import type { Call, Endpoints } from '../router.ts';
import { changeablePostOf, channelOf, limitOf, showPost } from './access.ts';

const MAX_PINS = 250;
const PAGE_SIZE = 50;

/** The newest pin comes first. */
function pinsIn(channel: Channel): { post: Post; at: number }[] {
  return channel
    .history()
    .flatMap(post => (post.pinnedAt === undefined ? [] : { post, at: post.pinnedAt }))
    .sort((a, b) => b.at - a.at);
}

function setPin(call: Call, isPinned: boolean): void {
  const { world } = call;
  const post = channelOf(call).guild ? changeablePostOf(call, 'PinMessages') : changeablePostOf(call);
  const { channel } = post;
  if (isPinned === (post.pinnedAt !== undefined)) return;
  if (isPinned && pinsIn(channel).length >= MAX_PINS) throw apiError('tooManyPins');
  post.pinnedAt = isPinned ? world.clock.now() : undefined;
  const [newest] = pinsIn(channel);
  world.posts.announce('MESSAGE_UPDATE', post);
  world.posts.dispatchIn(channel, 'CHANNEL_PINS_UPDATE', {
    last_pin_timestamp: newest ? isoTime(newest.at) : null,
  });
  if (!channel.guild) return;
  const action = isPinned ? AuditLogEvent.MessagePin : AuditLogEvent.MessageUnpin;
  audit(call, channel.guild, action, post.message.author.id, {
    options: { channel_id: channel.id, message_id: post.id },
  });
}

function listPins(call: Call): object {
  const limit = limitOf(call, { usual: PAGE_SIZE, max: PAGE_SIZE });
  const before = Date.parse(call.request.query.before ?? '') || Infinity;
  const pinned = pinsIn(channelOf(call)).filter(({ at }) => at < before);
  const items = pinned
    .slice(0, limit)
    .map(({ post, at }) => ({ pinned_at: isoTime(at), message: showPost(call, post) }));
  return { items, has_more: pinned.length > limit };
}

export const pinEndpoints: Endpoints = {
  'GET /channels/{channel_id}/messages/pins': listPins,
  'PUT /channels/{channel_id}/messages/pins/{message_id}': call => setPin(call, true),
  'DELETE /channels/{channel_id}/messages/pins/{message_id}': call => setPin(call, false),
  // Older libraries still use these three.
  'GET /channels/{channel_id}/pins': call =>
    pinsIn(channelOf(call))
      .slice(0, PAGE_SIZE)
      .map(({ post }) => showPost(call, post)),
  'PUT /channels/{channel_id}/pins/{message_id}': call => setPin(call, true),
  'DELETE /channels/{channel_id}/pins/{message_id}': call => setPin(call, false),
};
