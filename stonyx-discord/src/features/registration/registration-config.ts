import { setting, type SettingsOf } from '@stonyx/internal';
import type { CommandConfig } from '../../commands/command-config.ts';
import { ids, listOf } from '../../core/config.ts';

function parseInstalls(input: unknown): ('guild' | 'user')[] | undefined {
  const names = listOf(item => setting.choice(['guild', 'user'], {}).parse(item))(input);
  return names?.length ? [...new Set(names.filter(name => name !== undefined))] : undefined;
}

export const registrationConfig = {
  sync: setting.boolean({ env: 'DISCORD_SYNC', default: true }),
  prune: setting.boolean({ env: 'DISCORD_PRUNE', default: false }),
  guilds: ids({ env: 'DISCORD_GUILDS' }),
  integrationTypes: setting.custom('a list with guild, user or both', parseInstalls, {
    env: 'DISCORD_INTEGRATION_TYPES',
  }),
};

export type RegistrationConfig = SettingsOf<typeof registrationConfig> & CommandConfig & { serverId: string };
