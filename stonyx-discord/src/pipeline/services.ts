import type { Logger } from '@stonyx/internal';
import type DiscordBot from '../bot.ts';
import type { Registry } from '../commands/registry.ts';
import type { Settings } from '../config/settings.ts';
import type { CooldownStore } from '../cooldowns/store.ts';
import type { PermissionLevel } from '../guards/levels.ts';
import type { Owners } from '../guards/owners.ts';
import type { Messages } from '../messages/messages.ts';
import type { Responders } from '../responses/responders.ts';

/** What the commands of one running bot share. */
export interface Services {
  readonly bot: DiscordBot;
  readonly settings: Settings;
  readonly log: Logger;
  readonly messages: Messages;
  readonly responders: Responders;
  readonly cooldowns: CooldownStore;
  readonly owners: Owners;
  readonly levels: readonly PermissionLevel[];
  /** Replaced whole on a reload. */
  registry: Registry;
  prefixOf(guildId: string | null): string | undefined;
}
