import { setting, type SettingsOf } from '@stonyx/internal';
import type { CommandConfig } from '../../commands/command-config.ts';
import { ids } from '../../core/config.ts';

export const registrationConfig = {
  sync: setting.boolean({ env: 'DISCORD_SYNC', default: true }),
  prune: setting.boolean({ env: 'DISCORD_PRUNE', default: false }),
  guilds: ids({ env: 'DISCORD_GUILDS' }),
};

export type RegistrationConfig = SettingsOf<typeof registrationConfig> & CommandConfig & { serverId: string };
