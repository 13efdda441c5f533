import { invalidDefinition } from '../../core/errors.ts';
import { botHasPermissions, hasPermissions, hasRole, inChannel } from './built-in.ts';
import { allOf, anyOf, type Guard } from './guard.ts';
import { permissionLevel } from './levels.ts';

/** The built-ins that make a guard, each with a sample call. Given a context instead, they always throw. */
const SAMPLE_CALLS = new Map<unknown, string>([
  [hasRole, "hasRole('Moderator')"],
  [inChannel, "inChannel('general')"],
  [hasPermissions, "hasPermissions('BanMembers')"],
  [botHasPermissions, "botHasPermissions('BanMembers')"],
  [permissionLevel, 'permissionLevel(6)'],
  [allOf, 'allOf(inGuild, ownerOnly)'],
  [anyOf, 'anyOf(inDM, ownerOnly)'],
]);

/** Use this only where every guard must pass. Inside `anyOf`, another guard can still let a user in. */
export function refuseUncalled(guards: Guard[]): Guard[] {
  for (const [index, guard] of guards.entries()) {
    const sample = SAMPLE_CALLS.get(guard);
    if (sample) {
      throw invalidDefinition(
        `guards[${index}] is ${guard.name} without its arguments, which would refuse everyone.`,
        `Call it, as in ${sample}.`,
      );
    }
  }
  return guards;
}
