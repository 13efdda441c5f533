import { z } from 'zod';
import type { Guild, Member, Role } from '../../world/guild.ts';
import { removeMember, updateMember } from '../../world/membership.ts';
import {
  channelPayload,
  emojiPayload,
  guildPayload,
  memberPayload,
  rolePayload,
} from '../../world/payloads.ts';
import { compareIds } from '../../world/snowflakes.ts';
import { userPayload } from '../../world/user.ts';
import { apiError, found } from '../api-error.ts';
import { parseForm, snowflake, text } from '../form.ts';
import type { Call, Endpoints } from '../router.ts';
import { guildOf, limitOf } from './access.ts';

const GUILD = '/guilds/{guild_id}';
const MEMBER = `${GUILD}/members/{user_id}`;

const memberForm = z.object({
  nick: text(0, 32).nullish(),
  roles: z.array(snowflake).nullish(),
  communication_disabled_until: z.iso.datetime({ offset: true }).nullish(),
});

function memberOf(call: Call): Member {
  return found(guildOf(call).members.get(call.param('user_id')), 'unknownMember');
}

function roleOf(guild: Guild, id: string): Role {
  return found(
    guild.roles.find(role => role.id === id),
    'unknownRole',
  );
}

function rankOf(guild: Guild, member: Member): number {
  return member.user === guild.owner ? Infinity : Math.max(0, ...member.roles.map(role => role.position));
}

/** The bot acts only on roles and members below its own highest role. */
function requireAbove({ world }: Call, guild: Guild, rank: number): void {
  if (rankOf(guild, guild.admit(world.bot)) <= rank) throw apiError('missingPermissions');
}

function checkRoleChange(call: Call, before: Role[], after: Role[]): void {
  const guild = guildOf(call, 'ManageRoles');
  for (const role of [...before, ...after]) {
    if (before.includes(role) !== after.includes(role)) requireAbove(call, guild, role.position);
  }
}

function setRole(call: Call, isHeld: boolean): void {
  const guild = guildOf(call);
  const member = memberOf(call);
  const role = roleOf(guild, call.param('role_id'));
  const roles = [...member.roles.filter(other => other !== role), ...(isHeld ? [role] : [])];
  checkRoleChange(call, member.roles, roles);
  if (roles.length !== member.roles.length) updateMember(guild, member, { roles });
}

function editMember(call: Call): object {
  const guild = guildOf(call);
  const member = memberOf(call);
  const {
    nick,
    roles: roleIds,
    communication_disabled_until: timeoutUntil,
  } = parseForm(memberForm, call.request.body);
  const roles = roleIds?.map(id => roleOf(guild, id)).filter(role => role !== guild.everyone);
  if (roles) checkRoleChange(call, member.roles, roles);
  if (nick !== undefined) requireAbove(call, guildOf(call, 'ManageNicknames'), rankOf(guild, member));
  if (timeoutUntil !== undefined) requireAbove(call, guildOf(call, 'ModerateMembers'), rankOf(guild, member));
  updateMember(guild, member, {
    ...(roles && { roles }),
    ...(nick !== undefined && { nick }),
    ...(timeoutUntil !== undefined && { timeoutUntil }),
  });
  return memberPayload(member);
}

function listMembers(call: Call, isWanted: (member: Member) => boolean): object[] {
  return [...guildOf(call).members.values()]
    .filter(isWanted)
    .sort((a, b) => compareIds(a.user.id, b.user.id))
    .slice(0, limitOf(call, { usual: 1, max: 1000 }))
    .map(memberPayload);
}

function setBan(call: Call, isBanned: boolean): void {
  const guild = guildOf(call, 'BanMembers');
  const user = found(call.world.accounts.get(call.param('user_id')), 'unknownUser');
  const member = guild.members.get(user.id);
  if (isBanned) {
    if (member) requireAbove(call, guild, rankOf(guild, member));
    guild.bans.add(user.id);
    removeMember(guild, user);
  } else if (!guild.bans.delete(user.id)) throw apiError('unknownBan');
  guild.announce(isBanned ? 'GUILD_BAN_ADD' : 'GUILD_BAN_REMOVE', { user: userPayload(user) });
}

export const guildEndpoints: Endpoints = {
  [`GET ${GUILD}`]: call => {
    const guild = guildOf(call);
    const counts = { approximate_member_count: guild.members.size, approximate_presence_count: 0 };
    return { ...guildPayload(guild), ...(call.request.query.with_counts === 'true' && counts) };
  },
  [`GET ${GUILD}/channels`]: call =>
    guildOf(call)
      .channels.filter(channel => !channel.isThread)
      .map(channelPayload),
  [`GET ${GUILD}/emojis`]: call => guildOf(call).emojis.map(emojiPayload),
  [`GET ${GUILD}/roles`]: call => guildOf(call).roles.map(rolePayload),
  [`GET ${GUILD}/roles/{role_id}`]: call => rolePayload(roleOf(guildOf(call), call.param('role_id'))),
  [`GET ${GUILD}/members`]: call => {
    if (!call.world.options.privilegedIntents.includes('GuildMembers')) throw apiError('missingAccess');
    return listMembers(call, ({ user }) => compareIds(user.id, call.request.query.after ?? '0') > 0);
  },
  [`GET ${GUILD}/members/search`]: call => {
    const start = parseForm(text(1, 100), call.request.query.query, 'query').toLowerCase();
    return listMembers(call, ({ user, nick }) =>
      [user.name, nick].some(name => name?.toLowerCase().startsWith(start)),
    );
  },
  [`GET ${MEMBER}`]: call => memberPayload(memberOf(call)),
  [`PATCH ${MEMBER}`]: editMember,
  [`DELETE ${MEMBER}`]: call => {
    const guild = guildOf(call, 'KickMembers');
    const member = memberOf(call);
    requireAbove(call, guild, rankOf(guild, member));
    removeMember(guild, member.user);
  },
  [`PUT ${MEMBER}/roles/{role_id}`]: call => setRole(call, true),
  [`DELETE ${MEMBER}/roles/{role_id}`]: call => setRole(call, false),
  [`PUT ${GUILD}/bans/{user_id}`]: call => setBan(call, true),
  [`DELETE ${GUILD}/bans/{user_id}`]: call => setBan(call, false),
};
