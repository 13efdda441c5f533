import { ChannelType } from 'discord-api-types/v10';
import { z } from 'zod';
import type { Draft } from '../../messages/compose.ts';
import { CHANNEL_DEFAULT } from '../../messages/mentions.ts';
import { messageForm, type MessageForm } from '../../messages/message-rules.ts';
import { blankPost, type Post } from '../../messages/post.ts';
import type { Channel } from '../../world/channel.ts';
import { isoTime } from '../../world/clock.ts';
import { channelPayload } from '../../world/payloads.ts';
import { allows } from '../../world/permissions.ts';
import { compareIds, timeOf } from '../../world/snowflakes.ts';
import { addBotToThread, checkNotArchived } from '../../world/threads.ts';
import { DEFAULT_ATTACHMENT_LIMIT } from '../../world/user.ts';
import { apiError } from '../api-error.ts';
import { areDistinct, invalidField, parseForm, snowflake } from '../form.ts';
import type { Call, Endpoints } from '../router.ts';
import {
  changeablePostOf,
  channelOf,
  findPost,
  limitOf,
  postOf,
  requirePermissions,
  showPost,
} from './access.ts';

const BULK_DELETE_MAX_AGE_MS = 14 * 24 * 60 * 60_000;
const WITHOUT_MESSAGES = [ChannelType.GuildCategory, ChannelType.GuildForum, ChannelType.GuildMedia];
const MESSAGES = '/channels/{channel_id}/messages';

const quotingForm = z.object({ message_reference: z.object({ message_id: snowflake }) });
const bulkForm = z.object({ messages: z.array(snowflake) });
const anchorForm = z.object({ before: snowflake, after: snowflake, around: snowflake }).partial();

function draftOf({ world, request, uploads }: Call, channel: Channel): Draft {
  const form = parseForm(messageForm, request.body ?? {});
  const held = channel.permissionsOf(world.bot);
  if (uploads.size > 0) requirePermissions(held, ['AttachFiles']);
  // Discord drops the embeds without an error. If nothing else is left, the message is refused as empty.
  if (form.embeds && !allows(held, 'EmbedLinks')) form.embeds = [];
  const attachmentSizeLimit = channel.guild?.attachmentSizeLimit ?? DEFAULT_ATTACHMENT_LIMIT;
  return { form, uploads, defaultMentions: CHANNEL_DEFAULT, attachmentSizeLimit };
}

function checkCanSend({ world }: Call, channel: Channel): void {
  const { recipient } = channel;
  if (WITHOUT_MESSAGES.includes(channel.type)) throw apiError('notATextChannel');
  requirePermissions(channel.permissionsOf(world.bot), [
    channel.isThread ? 'SendMessagesInThreads' : 'SendMessages',
  ]);
  if (!recipient) return;
  if (!recipient.acceptsDms || recipient.bot) throw apiError('cannotDm');
  if (!world.sharesGuildWithBot(recipient)) throw apiError('noSharedGuild');
}

function replyTarget(
  call: Call,
  channel: Channel,
  reference: MessageForm['message_reference'],
): Post | undefined {
  if (!reference) return undefined;
  if (!allows(channel.permissionsOf(call.world.bot), 'ReadMessageHistory'))
    throw apiError('replyNeedsHistory');
  const target = findPost(call, channel, reference.message_id);
  if (target || reference.fail_if_not_exists === false) return target;
  throw invalidField('message_reference', 'MESSAGE_REFERENCE_UNKNOWN_MESSAGE', 'Unknown message');
}

function send(call: Call): object {
  const { world, request } = call;
  const channel = channelOf(call);
  // The request is recorded before it is checked, so that a refused one still shows in its exchange.
  const quotedId = quotingForm.safeParse(request.body).data?.message_reference.message_id;
  const answers = world.conversations.answeredBy(channel, findPost(call, channel, quotedId ?? ''));
  for (const exchange of answers) exchange.recordRequest(request);
  checkCanSend(call, channel);
  const draft = draftOf(call, channel);
  const { nonce, enforce_nonce, message_reference } = draft.form;
  const earlier = enforce_nonce && nonce != null ? world.posts.withNonce(nonce) : undefined;
  if (earlier) return showPost(call, earlier);

  const replyTo = replyTarget(call, channel, message_reference);
  const extras = nonce == null ? undefined : { nonce };
  const post = world.posts.create(
    blankPost(world.nextId(), channel, world.bot, { replyTo, answers, extras }),
    draft,
  );
  if (nonce != null) world.posts.rememberNonce(nonce, post);
  addBotToThread(world, channel);
  return showPost(call, post);
}

function edit(call: Call): object {
  const post = postOf(call);
  if (post.message.author.id !== call.world.bot.id) throw apiError('notTheAuthor');
  for (const exchange of post.answers) exchange.recordRequest(call.request);
  call.world.posts.edit(post, draftOf(call, post.channel));
  return showPost(call, post);
}

function history(call: Call): object[] {
  const channel = channelOf(call);
  const limit = limitOf(call, { usual: 50, max: 100 });
  const { before, after, around } = parseForm(anchorForm, call.request.query);
  if (!allows(channel.permissionsOf(call.world.bot), 'ReadMessageHistory')) return [];

  const posts = channel.history();
  const countBefore = (anchor: string): number =>
    posts.filter(post => compareIds(post.id, anchor) < 0).length;
  let page: Post[];
  if (around) page = posts.slice(Math.max(0, countBefore(around) - Math.floor(limit / 2))).slice(0, limit);
  else if (after && !before) page = posts.filter(post => compareIds(post.id, after) > 0).slice(0, limit);
  else page = posts.slice(0, before ? countBefore(before) : undefined).slice(-limit);
  return page.reverse().map(post => showPost(call, post));
}

function bulkDelete(call: Call): void {
  if (!channelOf(call).guild) throw apiError('notInDms');
  const channel = channelOf(call, 'ManageMessages');
  checkNotArchived(channel);
  const { messages: ids } = parseForm(bulkForm, call.request.body);
  if (ids.length < 2 || ids.length > 100) throw apiError('badBulkCount');
  if (!areDistinct(ids))
    throw invalidField('messages', 'SET_TYPE_ALREADY_CONTAINS_VALUE', 'The set already contains this value');
  if (ids.some(id => call.world.clock.now() - timeOf(id) > BULK_DELETE_MAX_AGE_MS))
    throw apiError('tooOldToBulkDelete');
  call.world.posts.bulkDelete(
    channel,
    ids.flatMap(id => findPost(call, channel, id) ?? []),
  );
}

function pin(call: Call, pinnedAt: number | undefined): void {
  const post = channelOf(call).guild ? changeablePostOf(call, 'PinMessages') : changeablePostOf(call);
  post.pinnedAt = pinnedAt;
  call.world.posts.announce('MESSAGE_UPDATE', post);
  call.world.posts.dispatchIn(post.channel, 'CHANNEL_PINS_UPDATE', {});
}

function pins(call: Call): object {
  const limit = limitOf(call, { usual: 50, max: 50 });
  const before = Date.parse(call.request.query.before ?? '') || Infinity;
  const pinned = channelOf(call)
    .history()
    .flatMap(post =>
      post.pinnedAt !== undefined && post.pinnedAt < before ? { post, at: post.pinnedAt } : [],
    )
    .sort((a, b) => b.at - a.at);
  const items = pinned
    .slice(0, limit)
    .map(({ post, at }) => ({ pinned_at: isoTime(at), message: showPost(call, post) }));
  return { items, has_more: pinned.length > limit };
}

export const channelEndpoints: Endpoints = {
  [`POST ${MESSAGES}`]: send,
  [`GET ${MESSAGES}`]: history,
  [`POST ${MESSAGES}/bulk-delete`]: bulkDelete,
  [`GET ${MESSAGES}/{message_id}`]: call => showPost(call, postOf(call, 'ReadMessageHistory')),
  [`PATCH ${MESSAGES}/{message_id}`]: edit,
  [`DELETE ${MESSAGES}/{message_id}`]: call => {
    const isOwn = postOf(call).message.author.id === call.world.bot.id;
    call.world.posts.delete(isOwn ? changeablePostOf(call) : changeablePostOf(call, 'ManageMessages'));
  },
  [`GET ${MESSAGES}/pins`]: pins,
  [`PUT ${MESSAGES}/pins/{message_id}`]: call => pin(call, call.world.clock.now()),
  [`DELETE ${MESSAGES}/pins/{message_id}`]: call => pin(call, undefined),
  'GET /channels/{channel_id}': call => channelPayload(channelOf(call)),
  'POST /channels/{channel_id}/typing': call => checkCanSend(call, channelOf(call)),
};
