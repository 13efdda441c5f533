import type { MemberOptions } from '../people/members.ts';
import type { Simulator } from '../simulator.ts';

/** The people of `stonyx dev`, one for each usual level of permission. The first is the default. */
export const CAST = [
  { name: 'developer', about: 'Owns the bot; administrator' },
  { name: 'owner', about: 'Owns the server' },
  { name: 'moderator', about: 'Manages the server and its members' },
  { name: 'mina', about: 'An ordinary member' },
] as const;

export function populate(simulator: Simulator): void {
  const { guild } = simulator;
  const role = (name: string, permissions: MemberOptions['permissions']): MemberOptions => ({
    roles: [guild.addRole(name, { permissions })],
  });
  simulator.member('mina');
  simulator.member(
    'moderator',
    role('Moderators', ['ManageGuild', 'ManageMessages', 'KickMembers', 'BanMembers', 'ModerateMembers']),
  );
  simulator.member('developer', role('Admins', ['Administrator']));
  guild.addChannel('random');
}
