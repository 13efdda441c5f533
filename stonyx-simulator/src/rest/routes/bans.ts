import { AuditLogEvent } from 'discord-api-types/v10';
import { z } from 'zod';
import { audit } from '../../world/audit-log.ts';
import type { Guild } from '../../world/guild.ts';
import { isAboveUser, requireAboveUser } from '../../world/hierarchy.ts';
import { removeMember } from '../../world/membership.ts';
import { allows } from '../../world/permissions.ts';
import { timeOf } from '../../world/snowflakes.ts';
import { userPayload, type Account } from '../../world/user.ts';
import { apiError, found } from '../api-error.ts';
import { parseForm, snowflake } from '../form.ts';
import type { Call, Endpoints } from '../router.ts';
import { guildOf, pageOf } from './access.ts';

const BANS = '/guilds/{guild_id}/bans';
const DAY_SECONDS = 86_400;

const banForm = z.object({
  delete_message_seconds: z.coerce
    .number()
    .int()
    .min(0)
    .max(7 * DAY_SECONDS)
    .optional(),
  delete_message_days: z.coerce.number().int().min(0).max(7).optional(),
});
const bulkForm = banForm.extend({ user_ids: z.array(snowflake).min(1).max(200) });

function userOf({ world, param }: Call): Account {
  return found(world.accounts.get(param('user_id')), 'unknownUser');
}

function announce(guild: Guild, event: string, user: Account): void {
  const held = guild.permissionsOf(guild.bot);
  if (allows(held, 'BanMembers') || allows(held, 'ViewAuditLog'))
    guild.announce(event, { user: userPayload(user) });
}

function ban(call: Call, guild: Guild, user: Account, form: z.output<typeof banForm>): void {
  const { world } = call;
  if (guild.bans.has(user) && !guild.members.has(user.id)) return;
  guild.bans.set(user, call.reason ?? null);
  announce(guild, 'GUILD_BAN_ADD', user);
  removeMember(world, guild, user);
  audit(call, guild, AuditLogEvent.MemberBanAdd, user.id);

  const seconds = form.delete_message_seconds || (form.delete_message_days ?? 0) * DAY_SECONDS;
  if (seconds === 0) return;
  const since = world.clock.now() - seconds * 1000;
  for (const channel of guild.channels) {
    const posts = channel
      .history()
      .filter(({ id, message }) => message.author.id === user.id && timeOf(id) >= since);
    if (posts.length > 0) world.posts.bulkDelete(channel, posts);
  }
}

function banMany(call: Call): object {
  const guild = guildOf(call, 'BanMembers', 'ManageGuild');
  const form = parseForm(bulkForm, call.request.body);
  const ids = [...new Set(form.user_ids)];
  const users = ids
    .flatMap(id => call.world.accounts.get(id) ?? [])
    .filter(user => !guild.bans.has(user) && isAboveUser(guild, call.actor, user));
  if (users.length === 0) throw apiError('nobodyBanned');
  for (const user of users) ban(call, guild, user, form);
  const banned = users.map(({ id }) => id);
  return { banned_users: banned, failed_users: ids.filter(id => !banned.includes(id)) };
}

export const banEndpoints: Endpoints = {
  [`GET ${BANS}`]: call =>
    pageOf(call, guildOf(call, 'BanMembers').bans, ([user]) => user.id, { usual: 1000, max: 1000 }).map(
      ([user, reason]) => ({ user: userPayload(user), reason }),
    ),
  [`GET ${BANS}/{user_id}`]: call => {
    const reason = found(guildOf(call, 'BanMembers').bans.get(userOf(call)), 'unknownBan');
    return { user: userPayload(userOf(call)), reason };
  },
  [`PUT ${BANS}/{user_id}`]: call => {
    const guild = guildOf(call, 'BanMembers');
    requireAboveUser(guild, call.actor, userOf(call));
    // Some libraries put the options in the query.
    ban(call, guild, userOf(call), parseForm(banForm, call.request.body ?? call.request.query));
  },
  [`DELETE ${BANS}/{user_id}`]: call => {
    const guild = guildOf(call, 'BanMembers');
    const user = userOf(call);
    if (!guild.bans.delete(user)) throw apiError('unknownBan');
    announce(guild, 'GUILD_BAN_REMOVE', user);
    audit(call, guild, AuditLogEvent.MemberBanRemove, user.id);
  },
  'POST /guilds/{guild_id}/bulk-ban': banMany,
};
