import { CodedError, didYouMean, isRecord } from '@stonyx/internal';
import { languageOf } from './locales.ts';

/** The keys of all that the bot says. Each layer and feature adds its own, in its wording.ts. */
export interface MessageKeys {}

export type MessageKey = keyof MessageKeys;
export type MessageValues = Record<string, string | number>;
export type Translate = ((key: MessageKey, values?: MessageValues) => string) & {
  /** The reader's locale, which decides the names of commands and options that they see. */
  readonly locale?: string | undefined;
};

export type TextValues = Readonly<Record<string, unknown>>;
/** Gives the text of a key in `discord-locales/`. `values` fill its `{{placeholders}}`, and `count` picks a plural. */
export type Translator = (key: string, values?: TextValues) => string;

type Catalogue = Record<MessageKey, string>;
export type Templates = Partial<Record<MessageKey, string | ((values: MessageValues) => string)>>;

/** The app's translation files, each named by its locale. */
export interface LocaleFiles {
  readonly defaultLocale: string | undefined;
  /** The files in this locale's language, best first. */
  matching(locale: string): readonly string[];
  /** The built-in messages that one file translates. */
  builtIn(file: string): Templates;
  /** The text of an app's own key, from the first of these files that has it, or else from `otherwise`. */
  text(key: string, values: TextValues, files: readonly string[], otherwise?: () => string): string;
}

interface Translators {
  builtIn: Translate;
  app: Translator;
}

/** Discord's locales make about 1,100 pairs of a user's and a server's, but an app can ask for any. */
const MAX_TRANSLATORS = 2000;
const PLACEHOLDER = /\{(\w+)\}/g;

function placeholdersOf(template: string): string[] {
  return [...template.matchAll(PLACEHOLDER)].map(([placeholder]) => placeholder);
}

export function checkTemplates(name: string, wordings: unknown, catalogue: Catalogue): Templates {
  const invalid = (problem: string, fix: string): Error =>
    new CodedError('INVALID_SETTING', { problem, fix });
  if (!isRecord(wordings)) throw invalid(`${name} is not an object.`, 'Map message keys to their text.');

  for (const [key, wording] of Object.entries(wordings)) {
    if (!Object.hasOwn(catalogue, key)) {
      const fix = didYouMean(key, Object.keys(catalogue)) ?? 'The keys are in the reference.';
      throw invalid(`${name}.${key} is not a built-in message.`, fix);
    }
    if (typeof wording === 'function') continue;
    if (typeof wording !== 'string' || !wording.trim())
      throw invalid(`${name}.${key} has no text.`, 'Set it to text, or a function that returns text.');
    const known = placeholdersOf(catalogue[key as MessageKey]);
    const unknown = placeholdersOf(wording).find(placeholder => !known.includes(placeholder));
    if (unknown)
      throw invalid(`${name}.${key} uses ${unknown}.`, `Its placeholders: ${known.join(', ') || 'none'}.`);
  }
  return wordings;
}

export function translatorOf(templates: Templates): Translate {
  return (key, values = {}) => {
    const wording = templates[key] ?? key;
    if (typeof wording === 'function') return wording(values);
    return wording.replace(PLACEHOLDER, (placeholder, name: string) => String(values[name] ?? placeholder));
  };
}

/** All that the bot can say: the catalogue, the app's wording of it, and the app's own translations. */
export class Wording {
  readonly #catalogue: Catalogue;
  readonly #reworded: Templates;
  readonly #translations: Map<string, Templates>;
  readonly #files: LocaleFiles | undefined;
  readonly #translators = new Map<string, Translators>();

  constructor(
    catalogue: Catalogue,
    reworded: Record<string, unknown>,
    translations: Record<string, unknown>,
    files?: LocaleFiles,
  ) {
    this.#catalogue = catalogue;
    this.#reworded = checkTemplates('discord.messages', reworded, catalogue);
    this.#translations = new Map(
      Object.entries(translations).map(([locale, wordings]) => [
        locale.toLowerCase(),
        checkTemplates(`discord.translations.${locale}`, wordings, catalogue),
      ]),
    );
    this.#files = files;
  }

  /** The same wording, with one version of the app's files. */
  withFiles(files: LocaleFiles): Wording {
    return new Wording(this.#catalogue, this.#reworded, Object.fromEntries(this.#translations), files);
  }

  /** It tries the reader's locale, then its language, then the server's, then the default. */
  translator(locale?: string, serverLocale?: string): Translate {
    return this.#translatorsFor(locale, serverLocale).builtIn;
  }

  /** Gives the app's own keys, and a built-in message only where the app has no key of that name. */
  appTranslator(locale?: string, serverLocale?: string): Translator {
    return this.#translatorsFor(locale, serverLocale).app;
  }

  #translatorsFor(locale: string | undefined, serverLocale: string | undefined): Translators {
    const name = `${locale} ${serverLocale}`;
    let translator = this.#translators.get(name);
    if (!translator) {
      if (this.#translators.size >= MAX_TRANSLATORS) this.#translators.clear();
      translator = this.#newTranslators(locale, serverLocale);
      this.#translators.set(name, translator);
    }
    return translator;
  }

  #newTranslators(locale: string | undefined, serverLocale: string | undefined): Translators {
    const files = this.#files;
    const wanted = [locale, serverLocale, files?.defaultLocale].filter(each => each !== undefined);
    const filesFor = (locales: string[]): string[] => [
      ...new Set(locales.flatMap(each => files?.matching(each) ?? [])),
    ];
    // The catalogue is complete in English, so a built-in message never falls back past that language.
    const english = wanted.findIndex(each => languageOf(each) === 'en');
    const layers = [
      this.#translations.get(locale?.toLowerCase() ?? ''),
      this.#translations.get(languageOf(locale ?? '')),
      ...filesFor(english < 0 ? wanted : wanted.slice(0, english + 1)).map(file => files?.builtIn(file)),
      this.#reworded,
      this.#catalogue,
    ];
    const builtIn = translatorOf(layers.reduce<Templates>((better, layer) => ({ ...layer, ...better }), {}));
    const ownFiles = filesFor(wanted);
    const app: Translator = (key, values = {}) => {
      const otherwise = Object.hasOwn(this.#catalogue, key)
        ? (): string => builtIn(key as MessageKey, values as MessageValues)
        : undefined;
      return files?.text(key, values, ownFiles, otherwise) ?? otherwise?.() ?? key;
    };
    return { builtIn: Object.assign(builtIn, { locale }), app: Object.assign(app, { locale }) };
  }
}
