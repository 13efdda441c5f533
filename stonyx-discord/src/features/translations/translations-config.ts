import { setting } from '@stonyx/internal';

export const translationsConfig = {
  localeDir: setting.string({ env: 'DISCORD_LOCALE_DIR', default: './discord-locales' }),
  defaultLocale: setting.string({ env: 'DISCORD_DEFAULT_LOCALE' }),
};
