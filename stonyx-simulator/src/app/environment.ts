import { redirectSettings } from '../simulate/environment.ts';
import type { Simulator } from '../simulator.ts';

/** A setting that the app's `.env` and config files must not decide. An empty value means unset. */
type ForcedSetting = [
  variable: string,
  section: 'discord' | 'sockets',
  key: string,
  value: string | number | boolean,
];

export interface ProcessSettings {
  /** Undefined when the app runs against Discord itself. */
  simulator: Simulator | undefined;
  authKey: string;
  /** 0 until the socket server has picked one. */
  port: number;
  watch: boolean;
  /** True in tests. The parent may then exit while the app runs, errors quote its output, and schedules wait. */
  inBackground: boolean;
  /** Where per-server settings go, in place of the app's real ones. */
  settingsDir: string;
  /** Where the bot keeps its jobs across a restart, in place of the app's real folder. */
  relayDir: string;
  /** The caller's variables, which outrank all others. */
  env: Record<string, string>;
}

const NO_SCHEDULES: ForcedSetting = ['DISCORD_RUN_SCHEDULES', 'discord', 'runSchedules', false];

function sharedSettings({ simulator, authKey }: ProcessSettings): ForcedSetting[] {
  const link: ForcedSetting[] = [
    ['SOCKET_AUTH_KEY', 'sockets', 'authKey', authKey],
    ['SOCKET_PREVIOUS_AUTH_KEYS', 'sockets', 'previousAuthKeys', ''],
    ['SOCKET_TOKEN', 'sockets', 'token', ''],
    ['SOCKET_ACCEPT_TOKENS', 'sockets', 'acceptTokens', false],
    ['SOCKET_ACCEPT_SHARED_KEY', 'sockets', 'acceptSharedKey', true],
    ['SOCKET_TLS_CERT', 'sockets', 'tlsCert', ''],
    ['SOCKET_TLS_KEY', 'sockets', 'tlsKey', ''],
  ];
  if (!simulator) return link;
  return [
    ...link,
    ['DISCORD_API_URL', 'discord', 'apiUrl', simulator.apiUrl],
    ['DISCORD_REDIS_URL', 'discord', 'redisUrl', ''],
    ['SOCKET_REDIS_URL', 'sockets', 'redisUrl', ''],
    ['SOCKET_OPERATIONS_PORT', 'sockets', 'operationsPort', ''],
  ];
}

/** The ids in an app's settings belong to the real Discord, so the simulator's replace them. */
function simulatedBotSettings(simulator: Simulator): ForcedSetting[] {
  return [
    ['DISCORD_TOKEN', 'discord', 'token', simulator.token],
    ['DISCORD_SERVER_ID', 'discord', 'serverId', simulator.guild.id],
    ['DISCORD_BOT_USER_ID', 'discord', 'botUserId', simulator.bot.id],
    ['DISCORD_GUILDS', 'discord', 'guilds', ''],
    ['DISCORD_OWNERS', 'discord', 'owners', ''],
    ['DISCORD_DEV_GUILD_ID', 'discord', 'devGuildId', ''],
    ['DISCORD_SHARDS', 'discord', 'shards', ''],
    ['DISCORD_SHARD_COUNT', 'discord', 'shardCount', ''],
    ['DISCORD_SYNC', 'discord', 'sync', true],
  ];
}

/** Each setting goes in twice: as a variable, which beats `.env`, and as an override, which beats config files. */
function toEnvironment(
  settings: ForcedSetting[],
  watch: boolean,
  env: Record<string, string>,
): NodeJS.ProcessEnv {
  const variables: Record<string, string> = {};
  const overrides = { discord: {}, sockets: {} };
  for (const [variable, section, key, value] of settings) {
    variables[variable] = String(value);
    Object.assign(overrides[section], { [key]: env[variable] ?? value });
  }
  return {
    ...process.env,
    ...variables,
    NODE_ENV: 'development',
    STONYX_WATCH: String(watch),
    STONYX_OVERRIDES: JSON.stringify(overrides),
    ...env,
  };
}

export function botEnvironment(processSettings: ProcessSettings): NodeJS.ProcessEnv {
  const { simulator, port, watch, env, settingsDir, relayDir } = processSettings;
  const settings: ForcedSetting[] = [
    ...sharedSettings(processSettings),
    ...(simulator ? simulatedBotSettings(simulator) : []),
    ['DISCORD_SETTINGS_DIR', 'discord', 'settingsDir', settingsDir],
    ['DISCORD_RELAY_DIR', 'discord', 'relayDir', relayDir],
    ...(processSettings.inBackground ? [NO_SCHEDULES] : []),
    ['SOCKET_HOST', 'sockets', 'host', '127.0.0.1'],
    ['SOCKET_PORT', 'sockets', 'port', port],
    ['SOCKET_ADDRESS', 'sockets', 'address', ''],
  ];
  const redirect = simulator && { STONYX_REDIRECT: redirectSettings(simulator.apiUrl) };
  return toEnvironment(settings, watch, { ...env, ...redirect });
}

export function workerEnvironment(processSettings: ProcessSettings): NodeJS.ProcessEnv {
  const { port, watch, env } = processSettings;
  const settings: ForcedSetting[] = [
    ...sharedSettings(processSettings),
    ['DISCORD_TOKEN', 'discord', 'token', ''],
    ['SOCKET_ADDRESS', 'sockets', 'address', `ws://127.0.0.1:${port}`],
  ];
  return toEnvironment(settings, watch, {
    ...env,
    DISCORD_TOKEN: '',
    DISCORD_REDIS_URL: '',
    SOCKET_REDIS_URL: '',
  });
}
