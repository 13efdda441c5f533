import type { Logger } from '@stonyx/internal';
import type DiscordBot from '../bot.ts';
import type { Registry } from '../commands/registry.ts';
import type { Settings } from '../config/settings.ts';
import type { CooldownStore } from '../cooldowns/store.ts';
import type { PermissionLevel } from '../guards/levels.ts';
import type { Owners } from '../guards/owners.ts';
import type { Messages } from '../messages/messages.ts';
import type { Relay } from '../relay/relay.ts';
import type { Responders } from '../responses/responders.ts';
import type { ServerSettings } from '../server-settings/server-settings.ts';

/** What the commands of one running bot share. */
export interface Services {
  readonly bot: DiscordBot;
  readonly settings: Settings;
  readonly log: Logger;
  readonly messages: Messages;
  readonly responders: Responders;
  readonly owners: Owners;
  readonly levels: readonly PermissionLevel[];
  readonly relay: Relay;
  /** These two are replaced once, at the start, when their stores are open. */
  cooldowns: CooldownStore;
  serverSettings: ServerSettings;
  /** Replaced whole on a reload. */
  registry: Registry;
  prefixOf(guildId: string | null): string | undefined;
}
