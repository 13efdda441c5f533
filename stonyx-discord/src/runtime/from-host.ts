import { resolve } from 'node:path';
import { checkSettings, didYouMean, isRecord, moduleLogger, type Logger } from '@stonyx/internal';
import { settingsTable, type BotConfig } from './config.ts';

/** The host reads this one from every section. */
const HOST_KEYS = ['logTimestamp'];
const CLIENT_OPTIONS = [
  'intents',
  'partials',
  'presence',
  'sweepers',
  'makeCache',
  'allowedMentions',
  'rest',
  'ws',
];

export interface UnknownKey {
  text: string;
  fix: string;
  /** It is close to a known key, so the host's doctor reports it. */
  isMisspelt: boolean;
}

const MISPLACED_ENTRY: UnknownKey = {
  text: 'The config has "entry" outside its discord section, so the bot does not run that file.',
  fix: 'Write it as { discord: { entry } }.',
  isMisspelt: false,
};

function unknownKeysIn(section: unknown): UnknownKey[] {
  const known = Object.keys(settingsTable);
  return Object.keys(isRecord(section) ? section : {})
    .filter(key => !known.includes(key) && !HOST_KEYS.includes(key))
    .map(key => {
      const guess = didYouMean(key, known);
      const fix = CLIENT_OPTIONS.includes(key)
        ? 'Move it into discord.clientOptions.'
        : (guess ?? "If it is the app's own, move it to a section of its own.");
      return {
        text: `discord.${key} is not a known setting, so the bot ignores it.`,
        fix,
        isMisspelt: guess !== undefined,
      };
    });
}

/** The host is imported late, so that command files can import this package with no host running. */
export async function fromHost(): Promise<{ config: BotConfig; log: Logger; unknownKeys: UnknownKey[] }> {
  const [{ default: hostConfig }, { default: hostLog }] = await Promise.all([
    import('stonyx/config'),
    import('stonyx/log'),
  ]);
  const root = resolve(hostConfig.rootPath ?? '.');
  const config = Object.assign(checkSettings('discord', settingsTable, hostConfig.discord), {
    rootPath: root,
    entryPath: hostConfig.entryPath,
  });
  config.additionalDirs = config.additionalDirs.map(folder => resolve(root, folder));
  config.commandDir = resolve(root, config.commandDir);
  config.eventDir = resolve(root, config.eventDir);
  config.scheduleDir = resolve(root, config.scheduleDir);
  config.localeDir = resolve(root, config.localeDir);
  config.settingsDir = resolve(root, config.settingsDir);
  config.relayDir = resolve(root, config.relayDir);
  config.settingsFile = resolve(root, config.settingsFile);
  config.prefix = config.prefix?.trim() || undefined;
  // A client reads these from its manager by itself. The stores and schedules must know them too.
  const { SHARDING_MANAGER, SHARDS, SHARD_COUNT, CLUSTER_MANAGER, SHARD_LIST, TOTAL_SHARDS } = process.env;
  if (SHARDING_MANAGER && SHARDS && SHARD_COUNT) {
    config.shards = [Number(SHARDS)];
    config.shardCount = Number(SHARD_COUNT);
  } else if (CLUSTER_MANAGER && SHARD_LIST && TOTAL_SHARDS) {
    config.shards = SHARD_LIST.split(',').map(Number);
    config.shardCount = Number(TOTAL_SHARDS);
  }
  const unknownKeys = unknownKeysIn(hostConfig.discord);
  if ('entry' in hostConfig && !config.entry) unknownKeys.push(MISPLACED_ENTRY);
  return { config, log: moduleLogger(hostLog, config), unknownKeys };
}
