import { resolve } from 'node:path';
import { checkSettings, moduleLogger, type Logger } from '@stonyx/internal';
import { settingsTable, type BotConfig } from './config.ts';

/** The host is imported late, so that command files can import this package with no host running. */
export async function fromHost(): Promise<{ config: BotConfig; log: Logger }> {
  const [{ default: hostConfig }, { default: hostLog }] = await Promise.all([
    import('stonyx/config'),
    import('stonyx/log'),
  ]);
  const config = checkSettings('discord', settingsTable, hostConfig.discord);
  const root = hostConfig.rootPath ?? '.';
  config.commandDir = resolve(root, config.commandDir);
  config.eventDir = resolve(root, config.eventDir);
  config.scheduleDir = resolve(root, config.scheduleDir);
  config.localeDir = resolve(root, config.localeDir);
  config.settingsDir = resolve(root, config.settingsDir);
  config.relayDir = resolve(root, config.relayDir);
  config.settingsFile = resolve(root, config.settingsFile);
  config.prefix = config.prefix?.trim() || undefined;
  // discord.js reads these from its ShardingManager by itself. The stores and schedules must know them too.
  const { SHARDING_MANAGER, SHARDS, SHARD_COUNT } = process.env;
  if (SHARDING_MANAGER && SHARDS && SHARD_COUNT) {
    config.shards = [Number(SHARDS)];
    config.shardCount = Number(SHARD_COUNT);
  }
  return { config, log: moduleLogger(hostLog, config) };
}
