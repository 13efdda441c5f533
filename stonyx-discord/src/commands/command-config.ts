import { setting, type SettingsOf } from '@stonyx/internal';
import { AN_ID, functions, ids, parseFunction, parseId } from '../core/config.ts';
import type { Guard } from './guards/guard.ts';
import type { AfterHook, CommandHandler } from './pipeline/route.ts';

export const commandConfig = {
  owners: ids({ env: 'DISCORD_OWNERS' }),
  auth: functions<Guard>(),
  permissionLevels: setting.object({ default: {} }),
  before: functions<CommandHandler>(),
  after: functions<AfterHook>(),
  fallback: setting.custom('a function', parseFunction<CommandHandler>, {}),
  cooldownFailure: setting.choice(['allow', 'deny'], { env: 'DISCORD_COOLDOWN_FAILURE', default: 'allow' }),
  autoDeferAfter: setting.milliseconds({ env: 'DISCORD_AUTO_DEFER_AFTER', default: 2000, max: 2800 }),
  devGuildId: setting.custom(AN_ID, parseId, { env: 'DISCORD_DEV_GUILD_ID' }),
};

export type CommandConfig = SettingsOf<typeof commandConfig>;

/** The server that gets every command during development. In production there is none. */
export function activeDevGuild({ devGuildId }: CommandConfig): string | undefined {
  return process.env.NODE_ENV === 'production' ? undefined : devGuildId;
}

export function isDevelopment(config: CommandConfig): boolean {
  return process.env.NODE_ENV === 'development' || activeDevGuild(config) !== undefined;
}
