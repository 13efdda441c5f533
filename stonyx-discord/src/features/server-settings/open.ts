import { showPath, type Logger } from '@stonyx/internal';
import type { Settings } from '../../runtime/config.ts';
import type { SharedState } from '../../runtime/redis/shared-state.ts';
import { FileSettingsStore } from './file-store.ts';
import type { SettingField } from './schema.ts';
import { ServerSettings } from './server-settings.ts';
import type { SettingsStore } from './store.ts';

const NO_STORE: SettingsStore = {
  read: () => undefined,
  update: async (_guildId, change) => void change({}),
};

/** For an app that declares no settings: every update is refused, and no store is opened. */
export function noServerSettings(log: Logger): ServerSettings {
  return new ServerSettings([], NO_STORE, log);
}

export async function openServerSettings(
  fields: SettingField[],
  { settingsDir }: Settings,
  log: Logger,
  shared?: SharedState,
): Promise<ServerSettings> {
  if (fields.length === 0) return noServerSettings(log);
  if (!shared) return new ServerSettings(fields, new FileSettingsStore(settingsDir, log), log);

  const store = await shared.openSettings();
  if (store.size === 0 && new FileSettingsStore(settingsDir, log).all.size > 0) {
    log.warn(
      `Redis holds no settings, and those in ${showPath(settingsDir)} are not used. Run "stonyx discord:move-settings".`,
    );
  }
  return new ServerSettings(fields, store, log);
}
