import { resolve } from 'node:path';
import { checkSettings, moduleLogger, type Logger } from '@stonyx/internal';
import { settingsTable, type Settings } from './config.ts';

/** The host is imported late, so that command files can import this package with no host running. */
export async function fromHost(): Promise<{ settings: Settings; log: Logger }> {
  const [{ default: config }, { default: hostLog }] = await Promise.all([
    import('stonyx/config'),
    import('stonyx/log'),
  ]);
  const settings = checkSettings('discord', settingsTable, config.discord);
  const root = config.rootPath ?? '.';
  settings.commandDir = resolve(root, settings.commandDir);
  settings.eventDir = resolve(root, settings.eventDir);
  settings.settingsDir = resolve(root, settings.settingsDir);
  settings.settingsFile = resolve(root, settings.settingsFile);
  settings.prefix = settings.prefix?.trim() || undefined;
  return { settings, log: moduleLogger(hostLog, settings) };
}
