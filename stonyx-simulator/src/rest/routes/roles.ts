import { AuditLogEvent } from 'discord-api-types/v10';
import { z } from 'zod';
import { audit, changesBetween } from '../../world/audit-log.ts';
import { updateChannel } from '../../world/channel-changes.ts';
import type { Guild, Role } from '../../world/guild.ts';
import { byRank, isAboveRole, requireAboveRole } from '../../world/hierarchy.ts';
import { rolePayload } from '../../world/payloads.ts';
import { requireBits } from '../../world/permissions.ts';
import { syncThreadsAfter } from '../../world/threads.ts';
import { UnsupportedError, apiError } from '../api-error.ts';
import { given, parseForm, permissionSet, snowflake, text } from '../form.ts';
import type { Call, Endpoints } from '../router.ts';
import { guildOf, roleIn } from './access.ts';

const ROLES = '/guilds/{guild_id}/roles';
const MAX_ROLES = 250;

const color = z.int().min(0).max(0xffffff).nullish();
const roleForm = z.object({
  name: text(0, 100).nullish(),
  permissions: permissionSet.nullish(),
  color,
  colors: z.object({ primary_color: color, secondary_color: color }).nullish(),
  hoist: z.boolean().nullish(),
  mentionable: z.boolean().nullish(),
  icon: z.string().nullish(),
  unicode_emoji: z.string().nullish(),
});
const movesForm = z.array(z.object({ id: snowflake, position: z.int().min(0).nullish() }));

/** Reads the request's changes, of which none may add a permission that the caller lacks. */
function changesOf({ actor, request }: Call, guild: Guild, granted: bigint): Partial<Role> {
  const { colors, icon, unicode_emoji, ...form } = parseForm(roleForm, request.body ?? {});
  if (icon || unicode_emoji || colors?.secondary_color) throw new UnsupportedError('icons and gradients');
  requireBits(guild.permissionsOf(actor), (form.permissions ?? 0n) & ~granted);
  return given({ ...form, name: form.name || undefined, color: colors?.primary_color ?? form.color });
}

function manageableRoleOf(call: Call): { guild: Guild; role: Role } {
  const guild = guildOf(call, 'ManageRoles');
  const role = roleIn(guild, call.param('role_id'));
  requireAboveRole(guild, call.actor, role);
  return { guild, role };
}

function update(guild: Guild, role: Role, changes: Partial<Role>): void {
  syncThreadsAfter(guild.channels, () =>
    guild.announce('GUILD_ROLE_UPDATE', { role: rolePayload(Object.assign(role, changes)) }),
  );
}

function create(call: Call): object {
  const guild = guildOf(call, 'ManageRoles');
  const changes = changesOf(call, guild, 0n);
  if (guild.roles.length >= MAX_ROLES) throw apiError('tooManyRoles');
  const { permissions } = guild.everyone;
  const role = guild.openRole({
    id: call.world.nextId(),
    name: 'new role',
    permissions,
    position: 1,
    mentionable: false,
    ...changes,
  });
  audit(call, guild, AuditLogEvent.RoleCreate, role.id, {
    changes: changesBetween(undefined, rolePayload(role)),
  });
  return rolePayload(role);
}

function edit(call: Call): object {
  const { guild, role } = manageableRoleOf(call);
  const before = rolePayload(role);
  const changes = changesOf(call, guild, role.permissions);
  update(guild, role, role === guild.everyone ? { ...changes, name: role.name } : changes);
  audit(call, guild, AuditLogEvent.RoleUpdate, role.id, {
    changes: changesBetween(before, rolePayload(role)),
  });
  return rolePayload(role);
}

/** Libraries renumber every role to move one. So the numbers may change, but not the order from the caller's role up. */
function move(call: Call): object[] {
  const guild = guildOf(call, 'ManageRoles');
  const wanted = new Map(
    parseForm(movesForm, call.request.body).map(({ id, position }) => [roleIn(guild, id), position]),
  );
  const ranked = guild.roles.filter(role => role !== guild.everyone).sort(byRank);
  const next = ranked
    .map(role => ({ role, id: role.id, position: Math.max(1, wanted.get(role) ?? role.position) }))
    .sort(byRank);
  if (ranked.some((role, index) => !isAboveRole(guild, call.actor, role) && next[index]?.role !== role))
    throw apiError('missingPermissions').because('a role above those that move');
  for (const { role, position } of next) if (position !== role.position) update(guild, role, { position });
  return guild.roles.map(rolePayload);
}

/** Its holders lose it without an event of their own. */
function remove(call: Call): void {
  const { guild, role } = manageableRoleOf(call);
  if (role === guild.everyone || role.botId) throw apiError('invalidRole');
  guild.roles.splice(guild.roles.indexOf(role), 1);
  for (const channel of guild.channels) {
    const overwrites = new Map(channel.overwrites);
    if (overwrites.delete(role.id)) updateChannel(call.world, channel, { overwrites });
  }
  for (const member of guild.members.values()) member.roles = member.roles.filter(each => each !== role);
  guild.announce('GUILD_ROLE_DELETE', { role_id: role.id });
  audit(call, guild, AuditLogEvent.RoleDelete, role.id, {
    changes: changesBetween(rolePayload(role), undefined),
  });
}

export const roleEndpoints: Endpoints = {
  [`GET ${ROLES}`]: call => guildOf(call).roles.map(rolePayload),
  [`POST ${ROLES}`]: create,
  [`PATCH ${ROLES}`]: move,
  [`GET ${ROLES}/{role_id}`]: call => rolePayload(roleIn(guildOf(call), call.param('role_id'))),
  [`PATCH ${ROLES}/{role_id}`]: edit,
  [`DELETE ${ROLES}/{role_id}`]: remove,
};
