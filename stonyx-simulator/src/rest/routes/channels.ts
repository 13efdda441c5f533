import { isDeepStrictEqual } from 'node:util';
import { AuditLogEvent, ChannelType } from 'discord-api-types/v10';
import { z } from 'zod';
import { checkCanSee } from '../../messages/sending.ts';
import { audit, changesBetween } from '../../world/audit-log.ts';
import { updateChannel, type ChannelChanges } from '../../world/channel-changes.ts';
import type { Channel } from '../../world/channel.ts';
import type { Guild } from '../../world/guild.ts';
import { channelPayload } from '../../world/payloads.ts';
import { requirePermissions } from '../../world/permissions.ts';
import { apiError, found } from '../api-error.ts';
import { given, invalidField, parseForm, snowflake } from '../form.ts';
import { Created, type Call, type Endpoints } from '../router.ts';
import { channelOf, guildChannelOf, guildOf } from './access.ts';
import { channelForm, settingsFrom, storedChannelName } from './channel-forms.ts';
import { auditOverwrites, checkCanGrant } from './overwrites.ts';
import { editThread } from './threads.ts';

const MAX_CHANNELS = 500;
const MAX_CHANNELS_IN_CATEGORY = 50;
const CONVERTIBLE_TYPES = [ChannelType.GuildText, ChannelType.GuildAnnouncement];

const editForm = channelForm.partial();
const movesForm = z.array(
  channelForm
    .pick({ position: true, parent_id: true })
    .extend({ id: snowflake, lock_permissions: z.boolean().nullish() }),
);

function channelsOf(guild: Guild): Channel[] {
  return guild.channels.filter(channel => !channel.isThread);
}

/** Finds the category that a channel of this type is to go in. `channel` is undefined for a new one. */
function categoryFor(
  guild: Guild,
  id: string | null | undefined,
  type: ChannelType,
  channel?: Channel,
): Channel | undefined {
  if (!id) return undefined;
  const category = guild.channels.find(each => each.id === id);
  if (!category) throw invalidField('parent_id', 'CHANNEL_PARENT_INVALID', 'Category does not exist');
  if (!category.isCategory) throw invalidField('parent_id', 'CHANNEL_PARENT_INVALID_TYPE', 'Not a category');
  if (type === ChannelType.GuildCategory)
    throw invalidField('parent_id', 'CHANNEL_PARENT_INVALID_PARENT', 'Categories cannot have subcategories');
  if (category.children.filter(child => child !== channel).length < MAX_CHANNELS_IN_CATEGORY) return category;
  throw invalidField(
    'parent_id',
    'CHANNEL_PARENT_MAX_CHANNELS',
    'Maximum number of channels in category reached (50)',
  );
}

/** Overwrites have audit entries of their own. */
function audited(channel: Channel): object {
  return { ...channelPayload(channel), permission_overwrites: undefined };
}

function create(call: Call): Created {
  const { world, actor, request } = call;
  const guild = guildOf(call);
  const form = parseForm(channelForm, request.body);
  const type = form.type ?? ChannelType.GuildText;
  const parent = categoryFor(guild, form.parent_id, type);
  requirePermissions((parent ?? guild).permissionsOf(actor), ['ManageChannels']);
  if (form.permission_overwrites) checkCanGrant(guild, actor, form.permission_overwrites);
  if (channelsOf(guild).length >= MAX_CHANNELS) throw apiError('tooManyChannels');
  const channel = guild.openChannel(storedChannelName(type, form.name), {
    id: world.nextId(),
    type,
    parent,
    ...given({ nsfw: form.nsfw, position: form.position }),
    settings: settingsFrom(world, type, request.body),
    // With no overwrites of its own, a channel starts in sync with its category.
    overwrites: form.permission_overwrites?.size ? form.permission_overwrites : parent?.overwrites,
  });
  audit(call, guild, AuditLogEvent.ChannelCreate, channel.id, {
    changes: changesBetween(undefined, channelPayload(channel)),
  });
  return new Created(channelPayload(channel));
}

function edit(call: Call): object {
  const { world, actor, request } = call;
  const { guild, channel } = guildChannelOf(call, 'ManageChannels');
  const {
    name,
    type,
    position,
    nsfw,
    parent_id,
    permission_overwrites: overwrites,
  } = parseForm(editForm, request.body ?? {});
  const types = new Set([channel.type, type ?? channel.type]);
  if (types.size > 1 && ![...types].every(each => CONVERTIBLE_TYPES.includes(each)))
    throw invalidField(
      'type',
      'BASE_TYPE_CHOICES',
      'Only text and announcement channels can change their type.',
    );
  if (overwrites && !isDeepStrictEqual(overwrites, channel.overwrites)) {
    requirePermissions(channel.permissionsOf(actor), ['ManageRoles']);
    checkCanGrant(guild, actor, overwrites, channel);
  }
  const [before, overwritesBefore] = [audited(channel), channel.overwrites];
  updateChannel(world, channel, {
    ...given({ name: name && storedChannelName(channel.type, name), type, position, nsfw, overwrites }),
    ...(parent_id !== undefined && { parent: categoryFor(guild, parent_id, channel.type, channel) }),
    settings: settingsFrom(world, channel.type, request.body ?? {}, channel.settings),
  });
  audit(call, guild, AuditLogEvent.ChannelUpdate, channel.id, {
    changes: changesBetween(before, audited(channel)),
  });
  auditOverwrites(call, guild, channel, overwritesBefore);
  return channelPayload(channel);
}

/** Every move is checked before any is made. */
function move(call: Call): void {
  const { world, actor, request } = call;
  const guild = guildOf(call, 'ManageChannels');
  const channels = channelsOf(guild);
  const moves = parseForm(movesForm, request.body).map(({ id, position, parent_id, lock_permissions }) => {
    const channel = found(
      channels.find(each => each.id === id),
      'unknownChannel',
    );
    const changes: ChannelChanges = position == null || position === channel.position ? {} : { position };
    if (parent_id === undefined || parent_id === (channel.parent?.id ?? null)) return { channel, changes };
    checkCanSee(channel, actor);
    const parent = categoryFor(guild, parent_id, channel.type, channel);
    const overwrites = lock_permissions ? parent?.overwrites : undefined;
    requirePermissions(
      channel.permissionsOf(actor),
      overwrites ? ['ManageChannels', 'ManageRoles'] : ['ManageChannels'],
    );
    return { channel, changes: { ...changes, parent, ...given({ overwrites }) } };
  });
  if (moves.filter(({ changes }) => 'parent' in changes).length > 1) throw apiError('tooManyParentChanges');
  for (const { channel, changes } of moves) {
    if (Object.keys(changes).length > 0) updateChannel(world, channel, changes);
  }
}

function remove(call: Call): object {
  const channel = channelOf(call);
  const { guild, isThread } = channel;
  const payload = channelPayload(channel);
  // Deleting a DM only closes it, and the next message opens it again.
  if (!guild) return payload;
  if (isThread) channelOf(call, 'ManageThreads');
  else guildChannelOf(call, 'ManageChannels');
  channel.delete();
  const action = isThread ? AuditLogEvent.ThreadDelete : AuditLogEvent.ChannelDelete;
  audit(call, guild, action, channel.id, { changes: changesBetween(payload, undefined) });
  return payload;
}

export const channelEndpoints: Endpoints = {
  'GET /channels/{channel_id}': call => channelPayload(channelOf(call)),
  'PATCH /channels/{channel_id}': call => (channelOf(call).isThread ? editThread(call) : edit(call)),
  'DELETE /channels/{channel_id}': remove,
  'GET /guilds/{guild_id}/channels': call => channelsOf(guildOf(call)).map(channelPayload),
  'POST /guilds/{guild_id}/channels': create,
  'PATCH /guilds/{guild_id}/channels': move,
};
