// How the app comes to be usable in a place: through a guild that added it, or a person who did.
import { InteractionContextType } from 'discord-api-types/v10';
import type { Channel } from '../world/channel.ts';
import { permissionBits } from '../world/permissions.ts';
import type { Account } from '../world/user.ts';
import type { World } from '../world/world.ts';

/** Discord's `authorizing_integration_owners`. Key 0 is the guild's install, and key 1 is a person's. */
export interface Installation {
  0?: string;
  1?: string;
}

const PERMISSIONS_WITHOUT_BOT = permissionBits(['AttachFiles', 'EmbedLinks', 'MentionEveryone']);
const BOT_DM_PERMISSIONS = PERMISSIONS_WITHOUT_BOT | permissionBits(['UseExternalEmojis']);

export function contextOf(channel: Channel): InteractionContextType {
  if (channel.guild) return InteractionContextType.Guild;
  return channel.isGroupDm ? InteractionContextType.PrivateChannel : InteractionContextType.BotDM;
}

/** It has neither key when the person has no way to use the app in this channel. */
export function installationFor(world: World, user: Account, channel: Channel): Installation {
  const own = user.installedApp ? { 1: user.id } : {};
  if (channel.guild) return channel.guild.hasBot ? { 0: channel.guild.id, ...own } : own;
  if (channel.isGroupDm || (user.installedApp && !world.sharesGuildWithBot(user))) return own;
  // In the bot's DM, Discord gives "0" in place of a guild's id.
  return { 0: '0', ...own };
}

export function isUserInstallOnly(installation: Installation): boolean {
  return installation[0] === undefined;
}

/** Discord's `app_permissions`. In a private thread they are the parent's, even if the bot has not joined. */
export function appPermissions(world: World, channel: Channel): bigint {
  if (channel.guild?.hasBot) return channel.permissionsOf(world.bot);
  return channel.recipient ? BOT_DM_PERMISSIONS : PERMISSIONS_WITHOUT_BOT;
}
