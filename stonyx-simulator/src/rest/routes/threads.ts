// Starting, editing and listing threads. A forum's posts are threads too.
import { AuditLogEvent, ChannelFlags, ChannelType } from 'discord-api-types/v10';
import { z } from 'zod';
import { compose, type Draft } from '../../messages/compose.ts';
import { blankPost, type Post, type PostFacts } from '../../messages/post.ts';
import { audit, changesBetween } from '../../world/audit-log.ts';
import type { Channel } from '../../world/channel.ts';
import type { Guild } from '../../world/guild.ts';
import { channelPayload, threadListPayload } from '../../world/payloads.ts';
import { requirePermissions, type PermissionName } from '../../world/permissions.ts';
import { compareIds } from '../../world/snowflakes.ts';
import { announceJoined, checkNotArchived, updateThread, type ThreadState } from '../../world/threads.ts';
import type { User } from '../../world/user.ts';
import { apiError } from '../api-error.ts';
import { given, invalidField, parseForm, snowflake, text } from '../form.ts';
import { Created, type Call, type Endpoints } from '../router.ts';
import { channelOf, guildOf, limitOf, pageOf, postOf, showPost } from './access.ts';
import { archiveMinutes, slowModeSeconds } from './channel-forms.ts';
import { draftOf } from './messages.ts';

const MAX_ACTIVE_THREADS = 1000;
const PAGE_SIZE = { usual: 50, max: 100 };
const { AnnouncementThread, GuildAnnouncement, GuildText, PrivateThread, PublicThread } = ChannelType;

const flag = z.boolean().nullish();
const threadForm = z.object({
  name: text(1, 100),
  auto_archive_duration: archiveMinutes,
  rate_limit_per_user: slowModeSeconds,
  applied_tags: z.array(snowflake).max(5).nullish(),
  invitable: flag,
});
const startForm = threadForm.extend({
  type: z.literal([AnnouncementThread, PublicThread, PrivateThread]).nullish(),
});
const postForm = threadForm.extend({ message: z.looseObject({}) });
const editForm = threadForm.extend({
  name: text(1, 100).nullish(),
  archived: flag,
  locked: flag,
  flags: z.int().min(0).nullish(),
});

type ThreadForm = z.output<typeof threadForm>;

export function threadOf(call: Call): { guild: Guild; channel: Channel; thread: ThreadState } {
  const channel = channelOf(call);
  const { guild, thread } = channel;
  if (!guild || !thread) throw apiError('wrongChannelType');
  return { guild, channel, thread };
}

/** The audit log lists a thread's metadata beside its other fields. */
function audited(channel: Channel): object {
  const { name, type, archived, locked, settings, thread } = channel;
  return {
    name,
    type,
    archived,
    locked,
    ...settings,
    invitable: thread?.invitable,
    auto_archive_duration: thread?.autoArchiveMinutes,
  };
}

/** The kind of public thread that this channel holds. */
function publicTypeIn({ type }: Channel): ChannelType {
  if (type === Number(GuildText)) return PublicThread;
  if (type === Number(GuildAnnouncement)) return AnnouncementThread;
  throw apiError('wrongChannelType');
}

function checkTags({ actor }: Call, forum: Channel | undefined, ids: string[]): void {
  if (ids.length === 0 && (forum?.settings.flags ?? 0) & ChannelFlags.RequireTag)
    throw apiError('tagRequired');
  for (const id of ids) {
    const tag = forum?.settings.available_tags?.find(each => each.id === id);
    if (!forum || !tag) throw apiError('unknownTag');
    if (tag.moderated) requirePermissions(forum.permissionsOf(actor), ['ManageThreads']);
  }
}

function startThread(call: Call, parent: Channel, form: ThreadForm, type: ChannelType, id: string): Channel {
  const { world, actor } = call;
  const guild = parent.guild as Guild;
  if (guild.channels.filter(each => each.isThread && !each.archived).length >= MAX_ACTIVE_THREADS)
    throw apiError('tooManyThreads');
  const thread = guild.openChannel(form.name, {
    id,
    type,
    parent,
    settings: given({
      rate_limit_per_user: form.rate_limit_per_user,
      applied_tags: parent.isForum ? (form.applied_tags ?? []) : undefined,
    }),
    thread: {
      startedBy: actor,
      archiveChangedAt: world.clock.now(),
      ...given({ autoArchiveMinutes: form.auto_archive_duration, invitable: form.invitable }),
    },
  });
  announceJoined(thread, actor);
  audit(call, guild, AuditLogEvent.ThreadCreate, id, { changes: changesBetween(undefined, audited(thread)) });
  world.waits.changed(parent);
  return thread;
}

/** Starts a forum's thread, and returns its first message, which has the same id. */
export function startPost(
  call: Call,
  forum: Channel,
  form: ThreadForm,
  first: { author: User; draft: Draft; facts?: PostFacts },
): Post {
  const { world } = call;
  const id = world.nextId();
  checkTags(call, forum, form.applied_tags ?? []);
  // The message is tried first, so that a refused one leaves no empty thread behind.
  compose(world, blankPost(id, forum, first.author), structuredClone(first.draft));
  const thread = startThread(call, forum, form, PublicThread, id);
  return world.posts.create(blankPost(id, thread, first.author, first.facts), first.draft);
}

function startInForum(call: Call): Created {
  const forum = channelOf(call, 'SendMessages');
  const form = parseForm(postForm, call.request.body);
  const post = startPost(call, forum, form, {
    author: call.actor,
    draft: draftOf(call, forum, form.message, 'message'),
  });
  return new Created({ ...channelPayload(post.channel), message: showPost(call, post) });
}

function startAlone(call: Call): Created {
  const parent = channelOf(call);
  if (parent.isForum) return startInForum(call);
  const allowed =
    publicTypeIn(parent) === PublicThread ? [PublicThread, PrivateThread] : [AnnouncementThread];
  const form = parseForm(startForm, call.request.body);
  const type = form.type ?? PrivateThread;
  if (!allowed.includes(type))
    throw invalidField('type', 'BASE_TYPE_CHOICES', `Value must be one of {${allowed.join(', ')}}.`);
  channelOf(call, type === PrivateThread ? 'CreatePrivateThreads' : 'CreatePublicThreads');
  return new Created(channelPayload(startThread(call, parent, form, type, call.world.nextId())));
}

/** The thread gets the message's id, so a message can only ever have one. */
function startFromMessage(call: Call): Created {
  const { world, actor, request } = call;
  const type = publicTypeIn(channelOf(call));
  const post = postOf(call, 'CreatePublicThreads');
  const form = parseForm(threadForm.omit({ invitable: true }), request.body);
  if (post.thread) throw apiError('messageHasThread');
  const thread = startThread(call, post.channel, form, type, post.id);
  post.thread = thread;
  world.posts.announce('MESSAGE_UPDATE', post);
  if (post.opens && actor === world.bot) world.conversations.begin(post.opens, thread);
  return new Created(channelPayload(thread));
}

/** Anyone who can write may reopen a thread, and its owner may also rename, tag and archive it. */
function neededToEdit(
  channel: Channel,
  actor: User,
  changes: Partial<z.output<typeof editForm>>,
): PermissionName {
  const { archived, locked, rate_limit_per_user, flags, ...forOwner } = changes;
  const needsOwner = archived === true || Object.keys(forOwner).length > 0;
  const needsModerator = channel.locked || locked === true || (rate_limit_per_user ?? flags) !== undefined;
  return needsModerator || (needsOwner && channel.ownerId !== actor.id)
    ? 'ManageThreads'
    : 'SendMessagesInThreads';
}

export function editThread(call: Call): object {
  const { guild, channel } = threadOf(call);
  const form = given(parseForm(editForm, call.request.body ?? {}));
  const {
    name = channel.name,
    archived,
    locked,
    invitable,
    auto_archive_duration: autoArchiveMinutes,
    ...settings
  } = form;
  channelOf(call, neededToEdit(channel, call.actor, form));
  if (archived !== false) checkNotArchived(channel);
  if (form.applied_tags) checkTags(call, channel.parent, form.applied_tags);
  const before = audited(channel);
  updateThread(call.world, channel, given({ archived, locked, invitable, autoArchiveMinutes }), {
    name,
    settings: { ...channel.settings, ...settings },
  });
  audit(call, guild, AuditLogEvent.ThreadUpdate, channel.id, {
    changes: changesBetween(before, audited(channel)),
  });
  return channelPayload(channel);
}

function archivedIn(call: Call, isPrivate: boolean, ...needed: PermissionName[]): Channel[] {
  const { threads } = channelOf(call, 'ReadMessageHistory', ...needed);
  return threads.filter(thread => thread.archived && thread.isPrivateThread === isPrivate);
}

/** The one that was archived last comes first. */
function listArchived(call: Call, threads: Channel[]): object {
  const limit = limitOf(call, PAGE_SIZE);
  const before = Date.parse(call.request.query.before ?? '') || Infinity;
  const timeOf = ({ thread }: Channel): number => thread?.archiveChangedAt ?? 0;
  const older = threads.filter(thread => timeOf(thread) < before).sort((a, b) => timeOf(b) - timeOf(a));
  return { ...threadListPayload(older.slice(0, limit)), has_more: older.length > limit };
}

export const threadEndpoints: Endpoints = {
  'POST /channels/{channel_id}/threads': startAlone,
  'POST /channels/{channel_id}/messages/{message_id}/threads': startFromMessage,
  'GET /guilds/{guild_id}/threads/active': call => {
    const active = guildOf(call).channels.filter(
      each => each.isThread && !each.archived && each.isVisibleTo(call.actor),
    );
    return { ...threadListPayload(active.reverse()), has_more: false };
  },
  'GET /channels/{channel_id}/threads/archived/public': call => listArchived(call, archivedIn(call, false)),
  'GET /channels/{channel_id}/threads/archived/private': call =>
    listArchived(call, archivedIn(call, true, 'ManageThreads')),
  'GET /channels/{channel_id}/users/@me/threads/archived/private': call => {
    const joined = archivedIn(call, true).filter(({ thread }) => thread?.joinedAt.has(call.actor));
    const page = pageOf(call, joined, ({ id }) => id, { ...PAGE_SIZE, newestFirst: true });
    const oldest = page.at(-1)?.id ?? '0';
    return { ...threadListPayload(page), has_more: joined.some(({ id }) => compareIds(id, oldest) < 0) };
  },
};
