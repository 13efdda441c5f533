import { CodedError, didYouMean, isRecord } from '@stonyx/internal';

/** The keys of all that the bot says. Each layer and feature adds its own, in its wording.ts. */
export interface MessageKeys {}

export type MessageKey = keyof MessageKeys;
export type MessageValues = Record<string, string | number>;
export type Translate = (key: MessageKey, values?: MessageValues) => string;

type Catalogue = Record<MessageKey, string>;
type Templates = Partial<Record<MessageKey, string | ((values: MessageValues) => string)>>;

const PLACEHOLDER = /\{(\w+)\}/g;

function placeholdersOf(template: string): string[] {
  return [...template.matchAll(PLACEHOLDER)].map(([placeholder]) => placeholder);
}

function checkTemplates(name: string, wordings: unknown, catalogue: Catalogue): Templates {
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

/**
 * The catalogue with the app's own wording on top. It tries the exact locale, then its language, then the
 * default.
 */
export class Wording {
  readonly #default: Translate;
  readonly #byLocale = new Map<string, Translate>();

  constructor(
    catalogue: Catalogue,
    reworded: Record<string, unknown>,
    translations: Record<string, unknown>,
  ) {
    const base = { ...catalogue, ...checkTemplates('discord.messages', reworded, catalogue) };
    const locales = new Map(
      Object.entries(translations).map(([locale, wordings]) => [
        locale.toLowerCase(),
        checkTemplates(`discord.translations.${locale}`, wordings, catalogue),
      ]),
    );
    this.#default = translatorOf(base);
    for (const [locale, wordings] of locales)
      this.#byLocale.set(locale, translatorOf({ ...base, ...locales.get(languageOf(locale)), ...wordings }));
  }

  translator(locale?: string): Translate {
    const name = locale?.toLowerCase() ?? '';
    return this.#byLocale.get(name) ?? this.#byLocale.get(languageOf(name)) ?? this.#default;
  }
}

function languageOf(locale: string): string {
  return locale.replace(/-.*/, '');
}
