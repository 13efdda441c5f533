import { isDeepStrictEqual, parseArgs } from 'node:util';
import { showPath } from '@stonyx/internal';
import { fromHost } from '../from-host.ts';
import { DiscordError } from '../../core/errors.ts';
import { FileSettingsStore } from '../../features/server-settings/file-store.ts';
import type { StoredValues } from '../../features/server-settings/store.ts';
import { SharedState } from '../redis/shared-state.ts';

function differingKeys(a: StoredValues, b: StoredValues): string[] {
  return Object.keys(a).filter(key => Object.hasOwn(b, key) && !isDeepStrictEqual(a[key], b[key]));
}

/**
 * `stonyx discord:move-settings`. It copies key by key, so running it again, or beside a live bot, loses
 * nothing.
 */
export async function moveSettings(args: string[]): Promise<void> {
  const { overwrite } = parseArgs({ args, options: { overwrite: { type: 'boolean' } } }).values;
  const { config, log } = await fromHost();
  if (!config.redisUrl) {
    throw new DiscordError('SERVER_SETTINGS_UNAVAILABLE', {
      problem: 'There is no Redis to move the settings to.',
      fix: 'Set DISCORD_REDIS_URL.',
    });
  }

  const files = new FileSettingsStore(config.settingsDir, log);
  const shared = await SharedState.connect(config.redisUrl, config.redisPrefix, log);
  try {
    const store = await shared.openSettings();
    for (const [guildId, values] of files.all) {
      let kept: string[] = [];
      await store.update(guildId, current => {
        kept = overwrite ? [] : differingKeys(values, current);
        return overwrite ? { ...current, ...values } : { ...values, ...current };
      });
      if (kept.length > 0)
        log.warn(
          `Server ${guildId} keeps its ${kept.join(', ')} from Redis. Use --overwrite to prefer the file.`,
        );
    }
  } finally {
    shared.close();
  }
  log.info(
    `Servers copied to Redis: ${files.all.size}. The files in ${showPath(config.settingsDir)} are unchanged.`,
  );
  if (files.unreadable.size > 0) process.exitCode = 1;
}
