import { didYouMean } from '@stonyx/internal';
import { PermissionFlagsBits } from 'discord-api-types/v10';
import { SimulatorError } from '../errors.ts';
import { apiError } from '../rest/api-error.ts';

export type PermissionName = keyof typeof PermissionFlagsBits;

export interface Overwrite {
  /** 0 for a role, 1 for a member. */
  type: 0 | 1;
  allow: bigint;
  deny: bigint;
}

/** By the id of the role or member. */
export type Overwrites = ReadonlyMap<string, Overwrite>;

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
    'CreateInstantInvite',
    'CreatePrivateThreads',
    'CreatePublicThreads',
    'SendMessagesInThreads',
    'Speak',
    'Stream',
    'UseExternalApps',
    'UseVAD',
  ]);

/** All that a member keeps during a timeout. */
export const TIMEOUT_PERMISSIONS = permissionBits(['ViewChannel', 'ReadMessageHistory']);

export function allows(permissions: bigint, name: PermissionName): boolean {
  return (permissions & PermissionFlagsBits[name]) !== 0n;
}

export function requirePermissions(held: bigint, needed: readonly PermissionName[]): void {
  const missing = needed.filter(name => !allows(held, name));
  if (missing.length > 0) throw apiError('missingPermissions').because(missing.join(', '));
}

/** Nobody can hand out a permission that they lack. */
export function requireBits(held: bigint, needed: bigint): void {
  const names = Object.keys(PermissionFlagsBits) as PermissionName[];
  requirePermissions(
    held,
    names.filter(name => allows(needed, name)),
  );
}

/** Applies a channel's overwrites in Discord's order: `@everyone`, the roles together, then the member. */
export function applyOverwrites(
  base: bigint,
  overwrites: Overwrites,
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
