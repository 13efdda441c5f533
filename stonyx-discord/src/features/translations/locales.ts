import { nearest, printable, showPath, type Logger } from '@stonyx/internal';
import { Locale, type LocalizationMap } from 'discord.js';
import type { i18n } from 'i18next';
import type { CommandTexts, TextKind } from '../../commands/definition/localize.ts';
import { invalidDefinition } from '../../core/errors.ts';
import type { LocaleFiles, Templates, TextValues } from '../../core/wording.ts';
import type { LocaleFile } from './locale-file.ts';
import { matchingLocales } from './locale-names.ts';
import { withoutPluralForm } from './plurals.ts';
import { HiddenValues } from './values.ts';

/** A key can come from a user's input, so only this many are remembered as logged. */
const MAX_WARNINGS = 1000;
/** For the texts that are registered with Discord. */
const MAX_LENGTHS: Partial<Record<TextKind, number>> = {
  slashName: 32,
  menuName: 32,
  description: 100,
  choice: 100,
};
const SLASH_NAME = /^[-_'\p{L}\p{N}\p{sc=Deva}\p{sc=Thai}]+$/u;

interface Parts {
  folder: string;
  files: readonly LocaleFile[];
  defaultLocale: string | undefined;
  /** Undefined when there are no files. */
  engine: i18n | undefined;
  log: Pick<Logger, 'warn'>;
}

/** Checks a text against Discord's rules here, where its file and key can still be named. */
function commandText({ locale, shownPath, texts }: LocaleFile, key: string, kind: TextKind): string {
  const given = (texts.get(key) ?? '').trim().normalize();
  const text = kind === 'slashName' ? given.toLocaleLowerCase(locale) : given;
  const { length } = Array.from(text);
  if (length > (MAX_LENGTHS[kind] ?? Infinity))
    throw invalidDefinition(
      `${key} in ${shownPath} has ${length} characters.`,
      `Discord allows ${MAX_LENGTHS[kind]}.`,
    );
  if (kind === 'slashName' && !SLASH_NAME.test(text))
    throw invalidDefinition(
      `${key} in ${shownPath} is "${printable(given)}".`,
      'Use only letters, digits, - and _.',
    );
  return text;
}

/** One version of the app's locale files. */
export class Locales implements LocaleFiles, CommandTexts {
  readonly files: readonly LocaleFile[];
  readonly defaultLocale: string | undefined;
  /** The keys that the app's commands have looked for. */
  readonly commandKeys = new Set<string>();
  readonly #parts: Parts;
  readonly #byDiscordLocale: [Locale, LocaleFile[]][];
  readonly #warned = new Set<string>();

  constructor(parts: Parts) {
    this.#parts = parts;
    this.files = parts.files;
    this.defaultLocale = parts.defaultLocale;
    this.#byDiscordLocale =
      this.files.length > 0 ? Object.values(Locale).map(locale => [locale, this.filesFor(locale)]) : [];
  }

  matching(locale: string): string[] {
    // Working with locales loads ICU's data, which an app without files is spared.
    if (this.files.length === 0) return [];
    return matchingLocales(
      locale,
      this.files.map(file => file.locale),
    );
  }

  filesFor(locale: string): LocaleFile[] {
    return this.matching(locale).flatMap(match => this.files.filter(file => file.locale === match));
  }

  builtIn(locale: string): Templates {
    return this.files.find(file => file.locale === locale)?.builtIn ?? {};
  }

  localizations(key: string, kind: TextKind): LocalizationMap {
    if (this.files.length > 0) this.commandKeys.add(key);
    return Object.fromEntries(
      this.#byDiscordLocale.flatMap(([locale, files]) => {
        const file = files.find(({ texts }) => texts.has(key));
        return file ? [[locale, commandText(file, key, kind)]] : [];
      }),
    );
  }

  text(key: string, values: TextValues, locales: readonly string[], otherwise?: () => string): string {
    const hidden = new HiddenValues(values);
    const { count, context, ordinal } = values;
    const options = {
      lngs: locales,
      count: ['number', 'bigint', 'string'].includes(typeof count) ? Number(count) : undefined,
      context: typeof context === 'string' ? context : undefined,
      ordinal: ordinal === true,
      replace: hidden.values,
      missingInterpolationHandler: (_text: string, [placeholder]: string[]) => {
        this.#warnOnce(`The translation "${printable(key)}" was given no value for ${placeholder}.`);
        return placeholder;
      },
    };
    const { engine } = this.#parts;
    const text: unknown = engine?.exists(key, options) ? engine.t(key, options) : undefined;
    if (typeof text === 'string') return hidden.restore(text);
    if (otherwise) return otherwise();
    this.#warnOfMissing(key, locales);
    // The key may have been built from a user's input.
    const shown = new HiddenValues({ key });
    return shown.restore(String(shown.values.key));
  }

  #warnOfMissing(key: string, locales: readonly string[]): void {
    const problem = `There is no translation for "${printable(key)}", so users see that key.`;
    this.#warnOnce(problem, () => {
      const files = this.files.filter(file => locales.includes(file.locale));
      const keys = new Set(files.flatMap(({ texts }) => [...texts.keys()].map(withoutPluralForm)));
      if (keys.has(key)) return 'It has plural forms, so pass a count, and give it an _other form.';
      const path = this.filesFor(this.defaultLocale ?? '')[0]?.shownPath;
      const match = nearest(String(key), keys);
      return match
        ? `Did you mean "${match}"?`
        : `Add it to ${path ?? `a file such as en.json in ${showPath(this.#parts.folder)}`}.`;
    });
  }

  #warnOnce(problem: string, fix?: () => string): void {
    if (this.#warned.has(problem) || this.#warned.size >= MAX_WARNINGS) return;
    this.#warned.add(problem);
    this.#parts.log.warn(fix ? `${problem} ${fix()}` : problem);
  }
}
