import { AuditLogEvent, PermissionFlagsBits } from 'discord-api-types/v10';
import { z } from 'zod';
import { audit, changesBetween } from '../../world/audit-log.ts';
import { updateChannel } from '../../world/channel-changes.ts';
import type { Channel } from '../../world/channel.ts';
import type { Guild } from '../../world/guild.ts';
import { overwritePayload } from '../../world/payloads.ts';
import {
  allows,
  applyOverwrites,
  requireBits,
  type Overwrite,
  type Overwrites,
} from '../../world/permissions.ts';
import type { User } from '../../world/user.ts';
import { apiError } from '../api-error.ts';
import { parseForm, permissionSet, snowflake } from '../form.ts';
import type { Call, Endpoints } from '../router.ts';
import { guildChannelOf } from './access.ts';

const MAX_OVERWRITES = 1000;
const OVERWRITE = '/channels/{channel_id}/permissions/{overwrite_id}';

const bits = permissionSet.nullish().transform(value => value ?? 0n);
const overwriteForm = z.object({ type: z.literal([0, 1]), allow: bits, deny: bits });

export const overwritesForm = z
  .array(overwriteForm.extend({ id: snowflake }))
  .max(100)
  .transform((list): Overwrites => new Map(list.map(({ id, ...overwrite }) => [id, overwrite])));

/**
 * One can allow or deny only what one holds in the guild or the category, and never ManageRoles. Administrator
 * lifts both rules, and so does an overwrite that gives ManageRoles in the channel. A new channel has no `channel`.
 */
export function checkCanGrant(guild: Guild, actor: User, next: Overwrites, channel?: Channel): void {
  const inGuild = guild.permissionsOf(actor);
  const roleIds = guild.members.get(actor.id)?.roles.map(role => role.id) ?? [];
  const holder = { guildId: guild.id, roleIds, userId: actor.id };
  if (allows(inGuild, 'Administrator')) return;
  if (channel && allows(applyOverwrites(0n, channel.overwrites, holder), 'ManageRoles')) return;
  const held = inGuild | (channel?.parent?.permissionsOf(actor) ?? 0n);
  for (const [id, { allow, deny }] of next) {
    const before = channel?.overwrites.get(id);
    const added = (allow & ~(before?.allow ?? 0n)) | (deny & ~(before?.deny ?? 0n));
    requireBits(held, allows(added, 'ManageRoles') ? PermissionFlagsBits.Administrator : added);
  }
}

function auditOverwrite(
  call: Call,
  guild: Guild,
  channel: Channel,
  id: string,
  [before, after]: (Overwrite | undefined)[],
): void {
  const { ChannelOverwriteCreate, ChannelOverwriteUpdate, ChannelOverwriteDelete } = AuditLogEvent;
  const action = !before ? ChannelOverwriteCreate : after ? ChannelOverwriteUpdate : ChannelOverwriteDelete;
  const role = guild.roles.find(each => each.id === id);
  audit(call, guild, action, channel.id, {
    changes: changesBetween(before && overwritePayload(id, before), after && overwritePayload(id, after)),
    options: { id, type: String((after ?? before)?.type), ...(role && { role_name: role.name }) },
  });
}

export function auditOverwrites(call: Call, guild: Guild, channel: Channel, before: Overwrites): void {
  for (const id of new Set([...before.keys(), ...channel.overwrites.keys()])) {
    auditOverwrite(call, guild, channel, id, [before.get(id), channel.overwrites.get(id)]);
  }
}

function replaceOverwrites(call: Call, guild: Guild, channel: Channel, overwrites: Overwrites): void {
  const before = channel.overwrites;
  if (overwrites.size > MAX_OVERWRITES) throw apiError('tooManyOverwrites');
  checkCanGrant(guild, call.actor, overwrites, channel);
  updateChannel(call.world, channel, { overwrites });
  auditOverwrites(call, guild, channel, before);
}

export const overwriteEndpoints: Endpoints = {
  [`PUT ${OVERWRITE}`]: call => {
    const { guild, channel } = guildChannelOf(call, 'ManageRoles');
    const id = call.param('overwrite_id');
    const overwrite = parseForm(overwriteForm, call.request.body);
    const isKnown =
      overwrite.type === 0 ? guild.roles.some(role => role.id === id) : call.world.accounts.has(id);
    if (!isKnown) throw apiError('unknownOverwrite');
    replaceOverwrites(call, guild, channel, new Map(channel.overwrites).set(id, overwrite));
  },
  [`DELETE ${OVERWRITE}`]: call => {
    const { guild, channel } = guildChannelOf(call, 'ManageRoles');
    const rest = new Map(channel.overwrites);
    if (rest.delete(call.param('overwrite_id'))) replaceOverwrites(call, guild, channel, rest);
  },
};
