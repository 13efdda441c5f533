import { CodedError, findFiles, nameClaims, showPath, type Logger } from '@stonyx/internal';
import type { i18n } from 'i18next';
import { readLocaleFile, type Catalogue, type LocaleFile } from './locale-file.ts';
import { matchingLocales, toLocale } from './locale-names.ts';
import { Locales } from './locales.ts';
import { pluralKeysIn } from './plurals.ts';

export const LOCALE_FILES = { extension: /\.json$/i };
const ANY_FILE = { extension: /(\..*)?$/ };

interface LocaleConfig {
  localeDir: string;
  defaultLocale: string | undefined;
}

function readFiles(folder: string, catalogue: Catalogue, log: Pick<Logger, 'warn'>): LocaleFile[] {
  const claim = nameClaims('locale');
  return findFiles(folder, LOCALE_FILES).flatMap(file => {
    const locale = file.folders.length === 0 ? toLocale(file.baseName) : undefined;
    if (!locale) {
      log.warn(
        `${file.shownPath} was skipped. Put each language in one file in ${showPath(folder)}, named like de.json or pt-BR.json.`,
      );
      return [];
    }
    claim(locale, file.shownPath);
    return [readLocaleFile(file, locale, catalogue)];
  });
}

/** Windows hides the ending of `de.json.txt`. A backup or a source beside the real file is no mistake. */
function warnOfOtherEndings(folder: string, files: LocaleFile[], log: Pick<Logger, 'warn'>): void {
  for (const { path, shownPath, baseName, folders } of findFiles(folder, ANY_FILE)) {
    const locale = folders.length === 0 && !LOCALE_FILES.extension.test(path) && toLocale(baseName);
    if (locale && !files.some(file => file.locale === locale))
      log.warn(`${shownPath} was skipped. Save it as JSON, with the name ${baseName}.json.`);
  }
}

function chooseDefault({ localeDir, defaultLocale }: LocaleConfig, files: LocaleFile[]): string | undefined {
  if (files.length === 0) return undefined;
  const locales = files.map(file => file.locale);
  const [match] = matchingLocales(defaultLocale ?? 'en', locales);
  if (match || defaultLocale === undefined) return match ?? locales[0];
  throw new CodedError('INVALID_SETTING', {
    problem: `discord.defaultLocale is "${defaultLocale}", and ${showPath(localeDir)} has no file for it.`,
    fix: `Add one, or use one of ${locales.join(', ')}.`,
  });
}

/** A plural form that a file lacks takes the `_other` text, which reads better than another language. */
function resourcesOf({ locale, texts }: LocaleFile): Record<string, string> {
  const pluralKeys = pluralKeysIn(locale);
  const standIns = [...texts]
    .filter(([key]) => key.endsWith('_other'))
    .flatMap(([key, text]) =>
      pluralKeys(key).map((form): [string, string] => [form, texts.get(key.replace(/_other$/, '')) ?? text]),
    );
  return Object.fromEntries([...standIns, ...texts]);
}

async function startEngine(files: LocaleFile[]): Promise<i18n> {
  const { createInstance } = await import('i18next');
  const engine = createInstance();
  await engine.init({
    resources: Object.fromEntries(files.map(file => [file.locale, { translation: resourcesOf(file) }])),
    lng: files[0]?.locale,
    // The files are flat by now, and each call names the ones to try.
    keySeparator: false,
    nsSeparator: false,
    fallbackLng: false,
    interpolation: { escapeValue: false },
  });
  return engine;
}

/** Reads the app's locale files. i18next is loaded only if there are any. */
export async function loadLocales(
  config: LocaleConfig,
  catalogue: Catalogue,
  log: Pick<Logger, 'warn'>,
): Promise<Locales> {
  const files = readFiles(config.localeDir, catalogue, log);
  warnOfOtherEndings(config.localeDir, files, log);
  const defaultLocale = chooseDefault(config, files);
  const engine = files.length > 0 ? await startEngine(files) : undefined;
  return new Locales({ folder: config.localeDir, files, defaultLocale, engine, log });
}
