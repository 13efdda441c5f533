import { AuditLogEvent, ChannelType, MessageFlags } from 'discord-api-types/v10';
import { z } from 'zod';
import type { Draft } from '../../messages/compose.ts';
import { CHANNEL_DEFAULT } from '../../messages/mentions.ts';
import { messageForm, type MessageForm } from '../../messages/message-rules.ts';
import { blankPost, type Post } from '../../messages/post.ts';
import { checkCanReply, checkCanSend } from '../../messages/sending.ts';
import { audit } from '../../world/audit-log.ts';
import type { Channel } from '../../world/channel.ts';
import { allows, requirePermissions } from '../../world/permissions.ts';
import { compareIds, timeOf } from '../../world/snowflakes.ts';
import { checkNotArchived } from '../../world/threads.ts';
import { DEFAULT_ATTACHMENT_LIMIT } from '../../world/user.ts';
import { apiError } from '../api-error.ts';
import { areDistinct, invalidField, parseForm, snowflake } from '../form.ts';
import type { Call, Endpoints } from '../router.ts';
import { changeablePostOf, channelOf, findPost, limitOf, postOf, showPost } from './access.ts';

const BULK_DELETE_MAX_AGE_MS = 14 * 24 * 60 * 60_000;
const MESSAGES = '/channels/{channel_id}/messages';

const quotingForm = z.object({ message_reference: z.object({ message_id: snowflake }) });
const bulkForm = z.object({ messages: z.array(snowflake) });
const anchorForm = z.object({ before: snowflake, after: snowflake, around: snowflake }).partial();

/** `under` is the field that holds `body`, when the message is part of a larger request. */
export function draftOf({ actor, uploads }: Call, channel: Channel, body: unknown, under?: string): Draft {
  const form = parseForm(messageForm, body ?? {}, under);
  const held = channel.permissionsOf(actor);
  if (uploads.size > 0) requirePermissions(held, ['AttachFiles']);
  // Discord drops the embeds without an error. If nothing else is left, the message is refused as empty.
  if (form.embeds && !allows(held, 'EmbedLinks')) form.embeds = [];
  const attachmentSizeLimit = channel.guild?.attachmentSizeLimit ?? DEFAULT_ATTACHMENT_LIMIT;
  return { form, uploads, defaultMentions: CHANNEL_DEFAULT, attachmentSizeLimit };
}

function checkBotCanSend({ world }: Call, channel: Channel): void {
  const { recipient } = channel;
  checkCanSend(channel, world.bot);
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
  checkCanReply(channel, call.actor);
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
  checkBotCanSend(call, channel);
  const draft = draftOf(call, channel, request.body);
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
  return showPost(call, post);
}

function edit(call: Call): object {
  const post = postOf(call);
  if (post.message.author.id !== call.world.bot.id) throw apiError('notTheAuthor');
  for (const exchange of post.answers) exchange.recordRequest(call.request);
  call.world.posts.edit(post, draftOf(call, post.channel, call.request.body));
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
  const { guild } = channelOf(call);
  if (!guild) throw apiError('notInDms');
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
  audit(call, guild, AuditLogEvent.MessageBulkDelete, channel.id, { options: { count: String(ids.length) } });
}

/** No channel follows another, so publishing only marks the message. */
function crosspost(call: Call): object {
  const isOwn = postOf(call).message.author.id === call.actor.id;
  const post = postOf(call, isOwn ? 'SendMessages' : 'ManageMessages');
  const { flags } = post.message;
  if (post.channel.type !== Number(ChannelType.GuildAnnouncement)) throw apiError('wrongChannelType');
  if (flags & MessageFlags.Crossposted) throw apiError('alreadyCrossposted');
  post.message = { ...post.message, flags: flags | MessageFlags.Crossposted };
  call.world.posts.announce('MESSAGE_UPDATE', post);
  return showPost(call, post);
}

export const messageEndpoints: Endpoints = {
  [`POST ${MESSAGES}`]: send,
  [`GET ${MESSAGES}`]: history,
  [`POST ${MESSAGES}/bulk-delete`]: bulkDelete,
  [`GET ${MESSAGES}/{message_id}`]: call => showPost(call, postOf(call, 'ReadMessageHistory')),
  [`PATCH ${MESSAGES}/{message_id}`]: edit,
  [`DELETE ${MESSAGES}/{message_id}`]: call => {
    const isOwn = postOf(call).message.author.id === call.world.bot.id;
    call.world.posts.delete(isOwn ? changeablePostOf(call) : changeablePostOf(call, 'ManageMessages'));
  },
  [`POST ${MESSAGES}/{message_id}/crosspost`]: crosspost,
  'POST /channels/{channel_id}/typing': call => checkBotCanSend(call, channelOf(call)),
};
