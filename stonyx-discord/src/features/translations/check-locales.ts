import { didYouMean, type Finding } from '@stonyx/internal';
import { Locale } from 'discord.js';
import type { LocaleFile } from './locale-file.ts';
import type { Locales } from './locales.ts';
import { otherKeyOf, pluralKeysIn, withoutPluralForm } from './plurals.ts';

const MAX_LISTED = 50;
const COMMAND_KEY = /^commands\.[^.]+(\.(subcommands|options)\.[^.]+)*\.(name|description|choices\..+)$/;
const CATEGORY_KEY = /^categories\..+\.name$/;
const PLACEHOLDER = /\{\{-?\s*([^\s,}]+)/g;
const SINGLE_BRACES = /(?<!\{)\{\s*([^\s{}]+)\s*\}(?!\})/g;

/** Whether a key translates a text that the commands' own code holds. */
function isCommandKey(key: string): boolean {
  return COMMAND_KEY.test(key) || CATEGORY_KEY.test(key);
}

function listed(keys: string[]): string {
  const more = keys.length - MAX_LISTED;
  return keys.slice(0, MAX_LISTED).join(', ') + (more > 0 ? `, and ${more} more` : '');
}

/** The keys that any file has, and that this one's readers would get in another language or form. */
function missingKeys(locales: Locales, file: LocaleFile): string[] {
  // A file for one region need only hold what differs from the others of its language.
  const sameLanguage = locales.filesFor(file.locale);
  const has = (key: string): boolean => sameLanguage.some(({ texts }) => texts.has(key));
  const isDefault = sameLanguage.some(({ locale }) => locale === locales.defaultLocale);
  const pluralKeys = pluralKeysIn(file.locale, { everyday: true });
  const all = new Set(locales.files.flatMap(({ texts }) => [...texts.keys()]));
  const missing = [...all].flatMap(key => {
    // The commands' own code holds their texts in the default language.
    if (isDefault && isCommandKey(key)) return [];
    const stem = withoutPluralForm(key);
    const otherKey = stem === key ? `${key}_other` : otherKeyOf(key);
    // A key such as step_one is no plural, unless some file has step_other.
    if (!all.has(otherKey)) return has(key) ? [] : [key];
    return has(stem) ? [] : pluralKeys(otherKey).filter(form => !has(form));
  });
  return [...new Set(missing)];
}

function placeholdersByKey(files: LocaleFile[]): Map<string, Set<string>> {
  const byKey = new Map<string, Set<string>>();
  for (const [key, text] of files.flatMap(({ texts }) => [...texts])) {
    const stem = withoutPluralForm(key);
    const names = [...text.matchAll(PLACEHOLDER)].map(([, name = '']) => name);
    byKey.set(stem, new Set([...(byKey.get(stem) ?? []), ...names]));
  }
  return byKey;
}

function* checkFile(locales: Locales, file: LocaleFile): Iterable<Finding> {
  const { shownPath, texts } = file;
  const warning = (text: string, fix: string): Finding => ({
    status: 'warning',
    text: `${shownPath} ${text}.`,
    fix,
  });
  const missing = missingKeys(locales, file);
  if (missing.length > 0) yield warning(`lacks ${listed(missing)}`, 'Add those keys.');

  const known = placeholdersByKey(locales.filesFor(locales.defaultLocale ?? ''));
  const strangers = [...placeholdersByKey([file])].flatMap(([key, names]) =>
    [...names]
      .filter(name => name !== 'count' && known.get(key)?.has(name) === false)
      .map(name => `{{${name}}} in ${key}`),
  );
  if (strangers.length > 0)
    yield warning(
      `has placeholders that the default language lacks: ${listed(strangers)}`,
      "Keep the placeholders' names as they are.",
    );

  const anywhere = placeholdersByKey([...locales.files]);
  const unfilled = [...texts].flatMap(([key, text]) =>
    [...text.matchAll(SINGLE_BRACES)]
      .filter(([, name = '']) => name === 'count' || anywhere.get(withoutPluralForm(key))?.has(name))
      .map(([written]) => `${written} in ${key}`),
  );
  if (unfilled.length > 0)
    yield warning(
      `has placeholders in single braces, which are never filled: ${listed(unfilled)}`,
      'Write them with two, as in {{name}}.',
    );

  const unused = [...texts.keys()].filter(key => isCommandKey(key) && !locales.commandKeys.has(key));
  if (unused[0] !== undefined)
    yield warning(
      `has keys that fit no command, option, choice or category: ${listed(unused)}`,
      didYouMean(unused[0], [...locales.commandKeys]) ?? 'Use the names that the code has.',
    );
  if (
    !Object.values(Locale).some(locale => locales.matching(locale).includes(file.locale)) &&
    file.locale !== locales.defaultLocale
  )
    yield warning('is in a language that Discord does not offer', 'Only bot.translator() can use it.');
}

/** What `stonyx doctor` says about the locale files. */
export function checkLocales(locales: Locales): Finding[] {
  const { files, defaultLocale } = locales;
  if (files.length === 0) return [];
  const text = `Translations: ${files.map(file => file.locale).join(', ')}. The default is ${defaultLocale}.`;
  return [{ status: 'ok', text }, ...files.flatMap(file => [...checkFile(locales, file)])];
}
