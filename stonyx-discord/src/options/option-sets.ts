import { isRecord } from '@stonyx/internal';
import { invalidDefinition } from '../core/errors.ts';
import { localized, translationsIn } from '../core/locales.ts';
import { MAX_CHOICES, SlashType, type NamedOption, type Option, type OptionSet } from './option.ts';

export function isOption(value: unknown): value is Option {
  return isRecord(value) && isRecord(value.type) && typeof value.type.parse === 'function';
}

/** Discord cannot list so many choices, so they are offered as the user types. */
function withSuggestedChoices(option: NamedOption): NamedOption {
  const { choices = [] } = option.type.slash;
  if (choices.length <= MAX_CHOICES || option.many || option.autocomplete) return option;
  return {
    ...option,
    autocomplete: typed =>
      choices
        .filter(({ name, value, name_localizations: names }) =>
          [name, String(value), ...translationsIn(names)].some(text =>
            text.toLowerCase().includes(typed.toLowerCase()),
          ),
        )
        .map(({ name, value, name_localizations: names }) => ({
          name,
          value,
          nameLocalizations: names ?? undefined,
        })),
  };
}

function toOptionSet(options: unknown): OptionSet {
  const fix = "Write options as { size: option.integer('Width') } or usage('<size:integer>').";
  if (!isRecord(options) || isOption(options))
    throw invalidDefinition('options is not a set of options.', fix);

  const names = new Set<string>();
  return Object.entries(options).map(([key, option]) => {
    if (!isOption(option)) throw invalidDefinition(`options.${key} is not an option.`, fix);
    // JavaScript lists such keys first, whatever order they were written in.
    if (/^\d+$/.test(key))
      throw invalidDefinition(
        `options.${key} has a number as its key.`,
        `Use a word, and set name: '${key}'.`,
      );
    const name = option.name ?? key;
    if (names.has(name.toLowerCase()))
      throw invalidDefinition(`Two options are named "${name}".`, 'Rename one.');
    names.add(name.toLowerCase());
    return withSuggestedChoices({ ...option, key, name });
  });
}

/** Always gives at least one set. */
export function toOptionSets(input: unknown = {}): OptionSet[] {
  if (!Array.isArray(input)) return [toOptionSet(input)];
  return input.length > 0 ? input.map(toOptionSet) : [[]];
}

export function isAttachment(option: Option): boolean {
  return option.type.slash.type === SlashType.attachment;
}

function describe(option: NamedOption, locale: string | undefined): string {
  const choices = option.type.slash.choices
    ?.map(choice => localized(String(choice.value), choice.name_localizations, locale))
    .join('|');
  const label =
    choices && choices.length <= 40 ? choices : localized(option.name, option.nameLocalizations, locale);
  const text = `${isAttachment(option) ? '+' : ''}${label}${option.many || option.rest ? '...' : ''}`;
  return option.required ? `<${text}>` : `[${text}]`;
}

/** Such as `!buy <item> [count]`. */
export function usageLine(command: string, set: OptionSet, delimiter?: string, locale?: string): string {
  return `${command} ${set.map(option => describe(option, locale)).join(delimiter ? `${delimiter} ` : ' ')}`.trimEnd();
}
