import { isRecord, setting, type Setting, type SettingsOf } from '@stonyx/internal';
import type { Guard } from '../commands/guards/guard.ts';
import type { After, Handler } from '../commands/pipeline/route.ts';
import { relaySettings } from '../features/relay/relay-config.ts';
import { serverSettingsSettings } from '../features/server-settings/server-settings-config.ts';

export const SNOWFLAKE = /^\d{17,20}$/;

export type CacheSetting = 'default' | 'lean' | Record<string, unknown>;

// A number would have lost its last digits before it got here.
const AN_ID = 'a Discord id of 17 to 20 digits, in quotes';

function parseId(input: unknown): string | undefined {
  return typeof input === 'string' && SNOWFLAKE.test(input.trim()) ? input.trim() : undefined;
}

function listOf<Item>(parse: (input: unknown) => Item | undefined): (input: unknown) => Item[] | undefined {
  return input => {
    const items = (
      typeof input === 'string' ? input.split(',').filter(item => item.trim()) : [input].flat()
    ).map(parse);
    return items.every(item => item !== undefined) ? items : undefined;
  };
}

function parseFunction<Value>(input: unknown): Value | undefined {
  return typeof input === 'function' ? (input as Value) : undefined;
}

function functions<Value>(): Setting<Value[]> {
  return setting.custom('a function, or a list of functions', listOf(parseFunction<Value>), { default: [] });
}

function ids(options: { env: string }): Setting<string[]> {
  return setting.custom(`a list, each ${AN_ID}`, listOf(parseId), { ...options, default: [] });
}

/** Takes the token as people paste it: with spaces around it, or "Bot " in front. */
function parseToken(input: unknown): string | undefined {
  const token = typeof input === 'string' ? input.trim().replace(/^Bot\s+/i, '') : '';
  return /^[!-~]+$/.test(token) ? token : undefined;
}

function parseCache(input: unknown): CacheSetting | undefined {
  return isRecord(input) ? input : setting.choice(['default', 'lean'], {}).parse(input);
}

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

  owners: ids({ env: 'DISCORD_OWNERS' }),
  auth: functions<Guard>(),
  permissionLevels: setting.object({ default: {} }),
  before: functions<Handler>(),
  after: functions<After>(),
  fallback: setting.custom('a function', parseFunction<Handler>, {}),
  cooldownFailure: setting.choice(['allow', 'deny'], { env: 'DISCORD_COOLDOWN_FAILURE', default: 'allow' }),
  autoDeferAfter: setting.milliseconds({ env: 'DISCORD_AUTO_DEFER_AFTER', default: 2000, max: 2800 }),
  messages: setting.object({ default: {} }),
  translations: setting.object({ default: {} }),

  sync: setting.boolean({ env: 'DISCORD_SYNC', default: true }),
  prune: setting.boolean({ env: 'DISCORD_PRUNE', default: false }),
  guilds: ids({ env: 'DISCORD_GUILDS' }),
  devGuildId: setting.custom(AN_ID, parseId, { env: 'DISCORD_DEV_GUILD_ID' }),

  prefix: setting.string({ env: 'DISCORD_PREFIX' }),
  help: setting.boolean({ env: 'DISCORD_HELP', default: false }),
  suggestCommands: setting.boolean({ env: 'DISCORD_SUGGEST_COMMANDS', default: false }),

  ...relaySettings,
  ...serverSettingsSettings,

  log: setting.boolean({ env: 'DISCORD_LOG', default: false }),
  logColor: setting.string({ default: '#7289da' }),
  logMethod: setting.string({ default: 'discord' }),
};

export type Settings = SettingsOf<typeof settingsTable>;

/** The guild that takes every command, unless this is production. */
export function activeDevGuild({ devGuildId }: Settings): string | undefined {
  return process.env.NODE_ENV === 'production' ? undefined : devGuildId;
}

export function isDevelopment(settings: Settings): boolean {
  return process.env.NODE_ENV === 'development' || activeDevGuild(settings) !== undefined;
}
