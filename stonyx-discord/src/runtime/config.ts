import { isRecord, setting, type SettingsOf } from '@stonyx/internal';
import { commandConfig } from '../commands/command-config.ts';
import { compatConfig } from '../compat/compat-config.ts';
import { listOf } from '../core/config.ts';
import { parseToken } from '../core/parse-token.ts';
import { helpConfig } from '../features/help/help-config.ts';
import { registrationConfig } from '../features/registration/registration-config.ts';
import { relayConfig } from '../features/relay/relay-config.ts';
import { schedulesConfig } from '../features/schedules/schedules-config.ts';
import { serverSettingsConfig } from '../features/server-settings/server-settings-config.ts';
import { textConfig } from '../features/text-commands/text-config.ts';
import { translationsConfig } from '../features/translations/translations-config.ts';

export type CacheSetting = 'default' | 'lean' | Record<string, unknown>;

function parseCache(input: unknown): CacheSetting | undefined {
  return isRecord(input) ? input : setting.choice(['default', 'lean'], {}).parse(input);
}

/** Every key of the config's `discord` section, with its variable and its default. */
export const settingsTable = {
  token: setting.custom("the bot's token, which has no spaces", parseToken, {
    env: 'DISCORD_TOKEN',
    default: '',
    secret: true,
  }),
  botUserId: setting.string({ env: 'DISCORD_BOT_USER_ID', default: '' }),
  serverId: setting.string({ env: 'DISCORD_SERVER_ID', default: '' }),
  apiUrl: setting.url(['http', 'https'], { env: 'DISCORD_API_URL' }),
  commandDir: setting.string({ env: 'DISCORD_COMMAND_DIR', default: './discord-commands' }),
  eventDir: setting.string({ env: 'DISCORD_EVENT_DIR', default: './discord-events' }),
  maxMessagesPerRequest: setting.integer({
    env: 'DISCORD_MAX_MESSAGES_PER_REQUEST',
    default: 100,
    min: 1,
    max: 100_000,
  }),
  additionalIntents: setting.list({ default: [] }),
  additionalPartials: setting.list({ default: [] }),
  cache: setting.custom('default, lean, or an object of limits per cache', parseCache, {
    env: 'DISCORD_CACHE',
    default: 'default',
  }),
  shards: setting.custom(
    'a list of shard numbers',
    listOf(input => setting.integer({}).parse(input)),
    {
      env: 'DISCORD_SHARDS',
    },
  ),
  shardCount: setting.integer({ env: 'DISCORD_SHARD_COUNT', min: 1 }),
  shutdownTimeout: setting.milliseconds({ env: 'DISCORD_SHUTDOWN_TIMEOUT', default: 5000 }),

  messages: setting.object({ default: {} }),
  translations: setting.object({ default: {} }),

  redisUrl: setting.url(['redis', 'rediss'], { env: 'DISCORD_REDIS_URL', secret: true }),
  redisPrefix: setting.string({ env: 'DISCORD_REDIS_PREFIX', default: 'stonyx' }),

  ...commandConfig,
  ...compatConfig,
  ...registrationConfig,
  ...textConfig,
  ...helpConfig,
  ...translationsConfig,
  ...relayConfig,
  ...schedulesConfig,
  ...serverSettingsConfig,

  log: setting.boolean({ env: 'DISCORD_LOG', default: false }),
  logColor: setting.string({ default: '#7289da' }),
  logMethod: setting.string({ default: 'discord' }),
};

export type BotConfig = SettingsOf<typeof settingsTable> & {
  rootPath: string;
  entryPath: string | undefined;
};
