// The order of roles, which decides who can act on whom.
import { apiError } from '../rest/api-error.ts';
import type { Guild, Role } from './guild.ts';
import { compareIds } from './snowflakes.ts';
import type { User } from './user.ts';

/** Sorts the highest role first. Of two at one position, the older is higher. */
export function byRank(a: Pick<Role, 'id' | 'position'>, b: Pick<Role, 'id' | 'position'>): number {
  return b.position - a.position || compareIds(a.id, b.id);
}

function highestRole(guild: Guild, user: User): Role {
  return guild.members.get(user.id)?.roles.toSorted(byRank)[0] ?? guild.everyone;
}

/** Administrator does not lift this rule. Only the owner is above every role. */
export function isAboveRole(guild: Guild, actor: User, role: Role): boolean {
  return actor === guild.owner || byRank(highestRole(guild, actor), role) < 0;
}

export function isAboveUser(guild: Guild, actor: User, target: User): boolean {
  if (!guild.members.has(target.id)) return true;
  return target !== guild.owner && isAboveRole(guild, actor, highestRole(guild, target));
}

export function requireAboveRole(guild: Guild, actor: User, role: Role): void {
  if (!isAboveRole(guild, actor, role))
    throw apiError('missingPermissions').because(`a role above ${role.name}`);
}

export function requireAboveUser(guild: Guild, actor: User, target: User): void {
  if (!isAboveUser(guild, actor, target))
    throw apiError('missingPermissions').because(`a role above those of ${target.name}`);
}
