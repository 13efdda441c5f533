import type { LocalizationMap } from 'discord.js';

/** Discord shows these locales another one's names, where they have none of their own. */
const STAND_INS: Record<string, string | undefined> = {
  'en-US': 'en-GB',
  'en-GB': 'en-US',
  'es-419': 'es-ES',
};

export function languageOf(locale: string): string {
  return locale.replace(/-.*/, '').toLowerCase();
}

/** A name or a description, as Discord shows it to a user with this locale. */
export function localized(
  text: string,
  translations: LocalizationMap | null | undefined,
  locale = '',
): string {
  const byLocale: Record<string, string | null | undefined> = translations ?? {};
  return byLocale[locale] ?? byLocale[STAND_INS[locale] ?? ''] ?? text;
}

/** Each translation once. */
export function translationsIn(translations: LocalizationMap | null | undefined): string[] {
  return [...new Set(Object.values(translations ?? {}))].filter(text => typeof text === 'string');
}
