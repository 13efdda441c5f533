import { ApplicationIntegrationType } from 'discord-api-types/v10';
import { SimulatorError } from '../errors.ts';
import type { Guild, Role } from '../world/guild.ts';
import { updateMember } from '../world/membership.ts';
import type { PermissionName } from '../world/permissions.ts';
import type { Account } from '../world/user.ts';
import type { World } from '../world/world.ts';

export interface PersonOptions {
  id?: string;
  /** By default, the simulator's first. */
  guild?: Guild;
  locale?: string;
  bot?: boolean;
  /** When false, the bot's DMs fail with 50007. */
  acceptsDms?: boolean;
  /** Whether they have added the app to their own account. It needs 1 among the `integrationTypes`. */
  installedApp?: boolean;
  /** In bytes, for each file. By default 10 MiB. */
  attachmentSizeLimit?: number;
}

export interface MemberOptions extends PersonOptions {
  /** Granted through a role that holds just these. With `roles`, they replace the member's earlier roles. */
  permissions?: readonly PermissionName[];
  /** A name that no role has yet creates one. */
  roles?: readonly (Role | string)[];
}

export function configureAccount(world: World, user: Account, options: PersonOptions): void {
  if (
    options.installedApp &&
    !world.options.integrationTypes.includes(ApplicationIntegrationType.UserInstall)
  ) {
    throw new SimulatorError('INVALID_ARGUMENT', {
      problem: `${user.name} cannot install the app, because it does not allow user installs.`,
      fix: 'Start the simulator with "integrationTypes: [0, 1]".',
    });
  }
  user.installedApp = options.installedApp ?? user.installedApp;
  user.locale = options.locale ?? user.locale;
  user.bot = options.bot ?? user.bot;
  user.acceptsDms = options.acceptsDms ?? user.acceptsDms;
  user.attachmentSizeLimit = options.attachmentSizeLimit ?? user.attachmentSizeLimit;
}

/** Adds a member without a join event. The bot gets an event only when an existing member's roles change. */
export function configureMember(guild: Guild, user: Account, { permissions, roles }: MemberOptions): void {
  const isNew = !guild.members.has(user.id);
  const member = guild.admit(user);
  if (!permissions && !roles) return;

  const named = (name: string, granted?: readonly PermissionName[]): Role =>
    guild.roles.find(role => role.name === name) ?? guild.addRole(name, { permissions: granted });
  const next = (roles ?? []).map(role => (typeof role === 'string' ? named(role) : role));
  if (permissions?.length) next.push(named(permissions.join(' + '), permissions));
  if (isNew) member.roles = next;
  else if (next.length !== member.roles.length || next.some(role => !member.roles.includes(role))) {
    updateMember(guild, member, { roles: next });
  }
}
