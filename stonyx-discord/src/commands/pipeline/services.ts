import type { Logger } from '@stonyx/internal';
import type DiscordBot from '../../runtime/discord-bot.ts';
import type { Registry } from '../definition/registry.ts';
import type { Settings } from '../../runtime/config.ts';
import type { CooldownStore } from '../cooldowns/store.ts';
import type { PermissionLevel } from '../guards/levels.ts';
import type { Owners } from '../guards/owners.ts';
import type { Messages } from '../../core/wording.ts';
import type { Relay } from '../../features/relay/relay.ts';
import type { Responders } from '../../replies/responders.ts';
import type { ServerSettings } from '../../features/server-settings/server-settings.ts';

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
