import { CodedError, didYouMean, isRecord } from '@stonyx/internal';
import { catalogue, type MessageKey, type MessageValues, type Translate } from '../runtime/wording.ts';

type Wording = string | ((values: MessageValues) => string);
type Wordings = Partial<Record<MessageKey, Wording>>;

const PLACEHOLDER = /\{(\w+)\}/g;

function placeholdersOf(template: string): string[] {
  return [...template.matchAll(PLACEHOLDER)].map(([placeholder]) => placeholder);
}

function checkWordings(name: string, wordings: unknown): Wordings {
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

function translatorOf(wordings: Wordings): Translate {
  return (key, values = {}) => {
    const wording = wordings[key] ?? catalogue[key];
    if (typeof wording === 'function') return wording(values);
    return wording.replace(PLACEHOLDER, (placeholder, name: string) => String(values[name] ?? placeholder));
  };
}

export const inEnglish: Translate = translatorOf({});

/** The catalogue with an app's wording on top: the exact locale, then its language, then the default. */
export class Messages {
  readonly #default: Translate;
  readonly #byLocale = new Map<string, Translate>();

  constructor(reworded: Record<string, unknown>, translations: Record<string, unknown>) {
    const base = checkWordings('discord.messages', reworded);
    const locales = new Map(
      Object.entries(translations).map(([locale, wordings]) => [
        locale.toLowerCase(),
        checkWordings(`discord.translations.${locale}`, wordings),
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
