import { setting } from '@stonyx/internal';

export const serverSettingsConfig = {
  settingsFile: setting.string({ env: 'DISCORD_SETTINGS_FILE', default: './discord-settings' }),
  settingsDir: setting.string({ env: 'DISCORD_SETTINGS_DIR', default: './data/settings' }),
  settingsCommand: setting.boolean({ env: 'DISCORD_SETTINGS_COMMAND', default: false }),
};
