// Changes of membership that the bot hears about, whether a person or the bot made them.
import type { Guild, Member } from './guild.ts';
import { memberPayload } from './payloads.ts';
import { userPayload, type Account } from './user.ts';

export function addMember(guild: Guild, user: Account): void {
  guild.announce('GUILD_MEMBER_ADD', memberPayload(guild.admit(user)));
}

export function updateMember(
  guild: Guild,
  member: Member,
  changes: Partial<Pick<Member, 'roles' | 'nick' | 'timeoutUntil'>>,
): void {
  guild.announce('GUILD_MEMBER_UPDATE', memberPayload(Object.assign(member, changes)));
}

export function removeMember(guild: Guild, user: Account): void {
  if (guild.members.delete(user.id)) guild.announce('GUILD_MEMBER_REMOVE', { user: userPayload(user) });
}
