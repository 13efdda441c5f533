import { didYouMean } from '@stonyx/internal';
import { PermissionFlagsBits } from 'discord-api-types/v10';
import { SimulatorError } from '../errors.ts';

export type PermissionName = keyof typeof PermissionFlagsBits;

export interface Overwrite {
  /** 0 for a role, 1 for a member. */
  type: 0 | 1;
  allow: bigint;
  deny: bigint;
}

export function permissionBits(names: readonly PermissionName[]): bigint {
  return names.reduce((bits, name) => {
    if (Object.hasOwn(PermissionFlagsBits, name)) return bits | PermissionFlagsBits[name];
    throw new SimulatorError('INVALID_ARGUMENT', {
      problem: `"${name}" is not a permission.`,
      fix: didYouMean(name, Object.keys(PermissionFlagsBits)) ?? 'Use a name from PermissionFlagsBits.',
    });
  }, 0n);
}

export const ALL_PERMISSIONS = Object.values(PermissionFlagsBits).reduce((all, bit) => all | bit);

export const DM_PERMISSIONS = permissionBits([
  'AddReactions',
  'AttachFiles',
  'EmbedLinks',
  'ReadMessageHistory',
  'SendMessages',
  'UseApplicationCommands',
  'UseExternalEmojis',
  'ViewChannel',
]);

export const EVERYONE_PERMISSIONS =
  DM_PERMISSIONS |
  permissionBits([
    'ChangeNickname',
    'Connect',
    'CreatePrivateThreads',
    'CreatePublicThreads',
    'SendMessagesInThreads',
    'Speak',
    'UseExternalApps',
  ]);

export function allows(permissions: bigint, name: PermissionName): boolean {
  return (permissions & PermissionFlagsBits[name]) !== 0n;
}

/** Applies a channel's overwrites in Discord's order: `@everyone`, the roles together, then the member. */
export function applyOverwrites(
  base: bigint,
  overwrites: ReadonlyMap<string, Overwrite>,
  holder: { guildId: string; roleIds: string[]; userId: string },
): bigint {
  if (allows(base, 'Administrator')) return ALL_PERMISSIONS;
  return [[holder.guildId], holder.roleIds, [holder.userId]].reduce((permissions, ids) => {
    let allow = 0n;
    let deny = 0n;
    for (const overwrite of ids.map(id => overwrites.get(id))) {
      allow |= overwrite?.allow ?? 0n;
      deny |= overwrite?.deny ?? 0n;
    }
    return (permissions & ~deny) | allow;
  }, base);
}
