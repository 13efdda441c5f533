import { AuditLogEvent } from 'discord-api-types/v10';
import { z } from 'zod';
import { audit, changesBetween, type AuditChange } from '../../world/audit-log.ts';
import type { Channel } from '../../world/channel.ts';
import type { Guild, Member, Role } from '../../world/guild.ts';
import { requireAboveRole, requireAboveUser } from '../../world/hierarchy.ts';
import { removeMember, updateMember, type MemberChanges } from '../../world/membership.ts';
import { memberPayload, partialMemberPayload, voiceStatePayload } from '../../world/payloads.ts';
import { allows, requirePermissions } from '../../world/permissions.ts';
import { leaveVoice, setVoiceState } from '../../world/voice.ts';
import { UnsupportedError, apiError, found } from '../api-error.ts';
import { given, invalidField, parseForm, snowflake, text } from '../form.ts';
import type { Call, Endpoints } from '../router.ts';
import { guildOf, memberOf, pageOf, requireMembersIntent, roleIn } from './access.ts';

const MEMBERS = '/guilds/{guild_id}/members';
const MAX_TIMEOUT_MS = 28 * 24 * 60 * 60_000;

const memberForm = z.object({
  nick: text(0, 32).nullish(),
  roles: z.array(snowflake).nullish(),
  communication_disabled_until: z.iso.datetime({ offset: true }).nullish(),
  mute: z.boolean().nullish(),
  deaf: z.boolean().nullish(),
  channel_id: snowflake.nullish(),
});
const profileForm = z.looseObject({ nick: memberForm.shape.nick });

type MemberForm = z.output<typeof memberForm>;

function without(roles: Role[], others: Role[]): Role[] {
  return roles.filter(role => !others.includes(role));
}

function checkRoles(call: Call, before: Role[], after: Role[]): void {
  const guild = guildOf(call, 'ManageRoles');
  for (const role of [...without(before, after), ...without(after, before)]) {
    if (role.botId) throw apiError('missingPermissions').because(`${role.name} belongs to a bot`);
    requireAboveRole(guild, call.actor, role);
  }
}

function checkNickname(call: Call, { user }: Member): void {
  if (user === call.actor) guildOf(call, 'ChangeNickname');
  else requireAboveUser(guildOf(call, 'ManageNicknames'), call.actor, user);
}

function checkTimeout(call: Call, member: Member, until: string | null): void {
  const guild = guildOf(call, 'ModerateMembers');
  requireAboveUser(guild, call.actor, member.user);
  if (until === null) return;
  if (allows(guild.grantedTo(member), 'Administrator'))
    throw apiError('missingPermissions').because('an administrator cannot be timed out');
  if (Date.parse(until) - call.world.clock.now() > MAX_TIMEOUT_MS)
    throw invalidField(
      'communication_disabled_until',
      'INVALID_COMMUNICATION_DISABLED_TIMESTAMP',
      'Invalid communication disabled timestamp',
    );
}

/** Returns the channel to move to, if the form names one. The order of roles plays no part in voice. */
function checkVoice(
  { actor }: Call,
  guild: Guild,
  member: Member,
  { mute, deaf, channel_id }: MemberForm,
): Channel | undefined {
  if (mute == null && deaf == null && channel_id === undefined) return undefined;
  const state = guild.voiceStates.get(member);
  const held = (state?.channel ?? guild).permissionsOf(actor);
  if (mute != null) requirePermissions(held, ['MuteMembers']);
  if (deaf != null) requirePermissions(held, ['DeafenMembers']);
  if (channel_id !== undefined) requirePermissions(held, ['MoveMembers']);
  // Disconnecting someone who is not connected is no error.
  if (!state && (mute ?? deaf ?? channel_id) !== null) throw apiError('notInVoice');
  if (!channel_id) return undefined;
  const target = found(
    guild.channels.find(({ id }) => id === channel_id),
    'unknownChannel',
  );
  if (!target.isVoice) throw apiError('wrongChannelType');
  requirePermissions(target.permissionsOf(actor), ['ViewChannel', 'Connect', 'MoveMembers']);
  return target;
}

/** Applies checked changes. Those that change nothing send no event. */
function change(call: Call, guild: Guild, member: Member, changes: MemberChanges): void {
  const next = { ...member, ...changes };
  const listed = (key: string, roles: Role[]): AuditChange[] =>
    roles.length === 0 ? [] : [{ key, new_value: roles.map(({ id, name }) => ({ id, name })) }];
  const ofRoles = [
    ...listed('$add', without(next.roles, member.roles)),
    ...listed('$remove', without(member.roles, next.roles)),
  ];
  const others = changesBetween(partialMemberPayload(member), partialMemberPayload(next)).filter(
    ({ key }) => key !== 'roles',
  );
  if (ofRoles.length + others.length === 0) return;
  updateMember(guild, member, changes);
  audit(call, guild, AuditLogEvent.MemberRoleUpdate, member.user.id, { changes: ofRoles });
  audit(call, guild, AuditLogEvent.MemberUpdate, member.user.id, { changes: others });
}

function changeVoice(
  call: Call,
  guild: Guild,
  member: Member,
  form: MemberForm,
  target: Channel | undefined,
): void {
  const state = guild.voiceStates.get(member);
  if (!state) return;
  if (form.channel_id === null || guild.isTimedOut(member)) leaveVoice(call.world, guild, member);
  else if (target || form.mute != null || form.deaf != null)
    setVoiceState(call.world, guild, member, { ...state, channel: target ?? state.channel });
  if (form.channel_id === undefined) return;
  const action = target ? AuditLogEvent.MemberMove : AuditLogEvent.MemberDisconnect;
  audit(call, guild, action, null, { options: { count: '1', ...(target && { channel_id: target.id }) } });
}

/** Every part is checked before any is applied. */
function edit(call: Call, form: MemberForm): object {
  const guild = guildOf(call);
  const member = memberOf(call);
  const { nick, mute, deaf, communication_disabled_until: timeoutUntil } = form;
  const roles =
    form.roles &&
    without(
      [...new Set(form.roles)].map(id => roleIn(guild, id)),
      [guild.everyone],
    );
  if (roles) checkRoles(call, member.roles, roles);
  if (nick !== undefined) checkNickname(call, member);
  if (timeoutUntil !== undefined) checkTimeout(call, member, timeoutUntil);
  const target = checkVoice(call, guild, member, form);
  change(call, guild, member, {
    ...given({ roles, mute, deaf }),
    ...(nick !== undefined && { nick: nick || null }),
    ...(timeoutUntil !== undefined && { timeoutUntil }),
  });
  changeVoice(call, guild, member, form, target);
  return memberPayload(member);
}

function setRole(call: Call, isHeld: boolean): void {
  const guild = guildOf(call);
  const member = memberOf(call);
  const role = roleIn(guild, call.param('role_id'));
  if (role === guild.everyone) throw apiError('unknownRole');
  const roles = [...without(member.roles, [role]), ...(isHeld ? [role] : [])];
  checkRoles(call, member.roles, roles);
  change(call, guild, member, { roles });
}

function list(call: Call, isWanted: (member: Member) => boolean): object[] {
  const members = [...guildOf(call).members.values()].filter(isWanted);
  return pageOf(call, members, ({ user }) => user.id, { usual: 1, max: 1000 }).map(memberPayload);
}

function showVoiceState(call: Call): object {
  const guild = guildOf(call);
  const member = memberOf(call);
  const state = found(guild.voiceStates.get(member), 'unknownVoiceState');
  return { ...voiceStatePayload(member, state), guild_id: guild.id, member: memberPayload(member) };
}

export const memberEndpoints: Endpoints = {
  [`GET ${MEMBERS}`]: call => {
    requireMembersIntent(call);
    return list(call, () => true);
  },
  [`GET ${MEMBERS}/search`]: call => {
    const start = parseForm(text(1, 100), call.request.query.query, 'query').toLowerCase();
    return list(call, ({ user, nick }) =>
      [user.name, nick].some(name => name?.toLowerCase().startsWith(start)),
    );
  },
  [`GET ${MEMBERS}/{user_id}`]: call => memberPayload(memberOf(call)),
  [`PATCH ${MEMBERS}/{user_id}`]: call => edit(call, parseForm(memberForm, call.request.body)),
  [`PATCH ${MEMBERS}/@me`]: call => {
    const { nick, ...profile } = parseForm(profileForm, call.request.body);
    if (profile.avatar || profile.banner || profile.bio)
      throw new UnsupportedError('an avatar, banner or bio');
    return edit(call, { nick });
  },
  [`DELETE ${MEMBERS}/{user_id}`]: call => {
    const guild = guildOf(call, 'KickMembers');
    const { user } = memberOf(call);
    requireAboveUser(guild, call.actor, user);
    removeMember(call.world, guild, user);
    audit(call, guild, AuditLogEvent.MemberKick, user.id);
  },
  [`PUT ${MEMBERS}/{user_id}/roles/{role_id}`]: call => setRole(call, true),
  [`DELETE ${MEMBERS}/{user_id}/roles/{role_id}`]: call => setRole(call, false),
  'GET /guilds/{guild_id}/voice-states/@me': showVoiceState,
  'GET /guilds/{guild_id}/voice-states/{user_id}': showVoiceState,
};
