import { setting, type SettingsOf } from '@stonyx/internal';

export const textConfig = {
  prefix: setting.string({ env: 'DISCORD_PREFIX' }),
  suggestCommands: setting.boolean({ env: 'DISCORD_SUGGEST_COMMANDS', default: false }),
};

export type TextConfig = SettingsOf<typeof textConfig>;
