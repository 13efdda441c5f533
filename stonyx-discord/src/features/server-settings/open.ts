import { showPath, type Logger } from '@stonyx/internal';
import { FileSettingsStore } from './file-store.ts';
import type { SettingField } from './schema.ts';
import { ServerSettings } from './server-settings.ts';
import type { SettingsStore } from './store.ts';

/** For an app that declares no settings. Every update is refused before it could be stored. */
const NO_STORE: SettingsStore = {
  unreadable: new Set(),
  read: () => undefined,
  update: async (_guildId, change) => void change({}),
};

export async function openServerSettings(
  fields: SettingField[],
  settingsDir: string,
  log: Logger,
  shared?: { openSettings(): Promise<SettingsStore & { readonly size: number }> },
): Promise<ServerSettings> {
  if (fields.length === 0) return new ServerSettings([], NO_STORE, log);
  if (!shared) return new ServerSettings(fields, new FileSettingsStore(settingsDir, log), log);

  const store = await shared.openSettings();
  if (store.size === 0 && new FileSettingsStore(settingsDir, log).all.size > 0) {
    log.warn(
      `Redis holds no settings, and those in ${showPath(settingsDir)} are not used. Run "stonyx discord:move-settings".`,
    );
  }
  return new ServerSettings(fields, store, log);
}
