// Changes of membership that the bot hears about, whether a person or the bot made them.
import type { Guild, Member } from './guild.ts';
import { memberPayload } from './payloads.ts';
import { removeFromThread, syncThreadsAfter } from './threads.ts';
import { userPayload, type Account } from './user.ts';
import { leaveVoice } from './voice.ts';
import type { World } from './world.ts';

export type MemberChanges = Partial<Omit<Member, 'user' | 'joinedAt'>>;

export function addMember(guild: Guild, user: Account): void {
  guild.announce('GUILD_MEMBER_ADD', memberPayload(guild.admit(user)));
}

export function updateMember(guild: Guild, member: Member, changes: MemberChanges): void {
  syncThreadsAfter(member.user === guild.bot ? guild.channels : [], () =>
    guild.announce('GUILD_MEMBER_UPDATE', memberPayload(Object.assign(member, changes))),
  );
}

export function removeMember(world: World, guild: Guild, user: Account): void {
  const member = guild.members.get(user.id);
  if (!member) return;
  if (user === world.bot && guild.hasBot) return guild.removeBot();
  leaveVoice(world, guild, member);
  for (const channel of guild.channels) removeFromThread(world, channel, user);
  guild.members.delete(user.id);
  guild.announce('GUILD_MEMBER_REMOVE', { user: userPayload(user) });
}
