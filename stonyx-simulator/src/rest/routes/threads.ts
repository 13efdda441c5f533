import { ChannelType } from 'discord-api-types/v10';
import { z } from 'zod';
import type { Channel } from '../../world/channel.ts';
import type { Guild } from '../../world/guild.ts';
import { channelPayload } from '../../world/payloads.ts';
import { addBotToThread, announceBotJoined, checkNotArchived, updateThread } from '../../world/threads.ts';
import { apiError, UnsupportedError } from '../api-error.ts';
import { invalidField, parseForm, text } from '../form.ts';
import { Created, type Call, type Endpoints } from '../router.ts';
import { channelOf, postOf, requirePermissions } from './access.ts';

const threadForm = z.looseObject({ archived: z.boolean().nullish(), locked: z.boolean().nullish() });
const {
  AnnouncementThread,
  GuildAnnouncement,
  GuildForum,
  GuildMedia,
  GuildText,
  PrivateThread,
  PublicThread,
} = ChannelType;
const startForm = z.object({
  name: text(1, 100),
  auto_archive_duration: z.literal([60, 1440, 4320, 10_080]).nullish(),
  rate_limit_per_user: z.number().int().min(0).max(21_600).nullish(),
  type: z.literal([AnnouncementThread, PublicThread, PrivateThread]).nullish(),
  invitable: z.boolean().nullish(),
});

/** The kind of public thread that this channel holds. */
function publicTypeIn({ type }: Channel): ChannelType {
  if (type === Number(GuildText)) return PublicThread;
  if (type === Number(GuildAnnouncement)) return AnnouncementThread;
  throw apiError('wrongChannelType');
}

function startThread(
  { world }: Call,
  parent: Channel,
  form: z.output<typeof startForm>,
  id: string,
): Channel {
  const type = form.type ?? PrivateThread;
  requirePermissions(parent.permissionsOf(world.bot), [
    type === PrivateThread ? 'CreatePrivateThreads' : 'CreatePublicThreads',
  ]);
  const now = world.clock.now();
  const thread = (parent.guild as Guild).openChannel(form.name, {
    id,
    type,
    parent,
    thread: {
      isOwnedByBot: true,
      botJoinedAt: now,
      archiveChangedAt: now,
      autoArchiveMinutes: form.auto_archive_duration ?? undefined,
      slowModeSeconds: form.rate_limit_per_user ?? undefined,
      invitable: form.invitable ?? undefined,
    },
  });
  announceBotJoined(thread);
  world.waits.changed(parent);
  return thread;
}

function startAlone(call: Call): Created {
  const parent = channelOf(call);
  if ([GuildForum, GuildMedia].includes(parent.type)) throw new UnsupportedError();
  const allowed =
    publicTypeIn(parent) === PublicThread ? [PublicThread, PrivateThread] : [AnnouncementThread];
  const form = parseForm(startForm, call.request.body);
  if (!allowed.includes(form.type ?? PrivateThread))
    throw invalidField('type', 'BASE_TYPE_CHOICES', `Value must be one of {${allowed.join(', ')}}.`);
  return new Created(channelPayload(startThread(call, parent, form, call.world.nextId())));
}

/** The thread gets the message's id, so a message can only ever have one. */
function startFromMessage(call: Call): Created {
  const { world, request } = call;
  const type = publicTypeIn(channelOf(call));
  const post = postOf(call);
  const form = parseForm(startForm.omit({ type: true, invitable: true }), request.body);
  if (post.thread) throw apiError('messageHasThread');
  const thread = startThread(call, post.channel, { ...form, type } as z.output<typeof startForm>, post.id);
  post.thread = thread;
  world.posts.announce('MESSAGE_UPDATE', post);
  if (post.opens) world.conversations.begin(post.opens, thread);
  return new Created(channelPayload(thread));
}

function threadOf(call: Call): Channel {
  const channel = channelOf(call);
  if (!channel.isThread) throw new UnsupportedError();
  return channel;
}

function editThread(call: Call): object {
  const thread = threadOf(call);
  const { archived, locked, ...others } = parseForm(threadForm, call.request.body);
  if (Object.keys(others).length > 0) throw new UnsupportedError();
  const needsModerator =
    thread.locked || locked === true || (archived === true && !thread.thread?.isOwnedByBot);
  requirePermissions(thread.permissionsOf(call.world.bot), [
    needsModerator ? 'ManageThreads' : 'SendMessagesInThreads',
  ]);
  if (archived !== false) checkNotArchived(thread);
  updateThread(call.world, thread, { archived: archived ?? undefined, locked: locked ?? undefined });
  return channelPayload(thread);
}

export const threadEndpoints: Endpoints = {
  'POST /channels/{channel_id}/threads': startAlone,
  'POST /channels/{channel_id}/messages/{message_id}/threads': startFromMessage,
  'PATCH /channels/{channel_id}': editThread,
  'PUT /channels/{channel_id}/thread-members/@me': call => {
    const thread = threadOf(call);
    checkNotArchived(thread);
    addBotToThread(call.world, thread);
  },
};
