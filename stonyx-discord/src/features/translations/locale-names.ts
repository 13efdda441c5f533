import { languageOf } from '../../core/locales.ts';

const LOCALE = /^[a-z]{2,3}(-[a-z]{4})?(-[a-z]{2}|-\d{3})?$/i;

/** `pt_br` becomes `pt-BR`. It gives undefined for what is no language. */
export function toLocale(name: string): string | undefined {
  const tag = name.trim().replaceAll('_', '-');
  return LOCALE.test(tag) ? Intl.PluralRules.supportedLocalesOf(tag)[0] : undefined;
}

/** Discord calls Norwegian `no`, and translation tools call it `nb`. */
function familyOf(locale: string): string {
  return languageOf(locale).replace(/^nb$/, 'no');
}

/** Those of `available` in the wanted language: the same locale, then the bare language, then other regions. */
export function matchingLocales(given: string, available: readonly string[]): string[] {
  const wanted = toLocale(given);
  if (!wanted) return [];
  const scriptOf = (locale: string): string | undefined => new Intl.Locale(locale).maximize().script;
  const distance = (locale: string): number => {
    if (locale === wanted) return 0;
    if (scriptOf(locale) !== scriptOf(wanted)) return 3;
    return locale.includes('-') ? 2 : 1;
  };
  return available
    .filter(locale => familyOf(locale) === familyOf(wanted))
    .sort((a, b) => distance(a) - distance(b));
}
