// Gives a command its translated names and descriptions. Those in its own code win over the locale files'.
import { isRecord } from '@stonyx/internal';
import type { LocalizationMap } from 'discord.js';
import { asCode } from '../../core/as-code.ts';
import { localized, translationsIn } from '../../core/locales.ts';
import { isOption } from '../../options/option-sets.ts';
import { SlashType, type Option, type ValueType } from '../../options/option.ts';
import { foldCase } from '../../options/text/find-command.ts';
import type { Built, Draft } from './node.ts';

/** Discord has rules of its own for each of these but a category, which only help shows. */
export type TextKind = 'slashName' | 'menuName' | 'description' | 'choice' | 'category';

/** The app's locale files, as commands use them. */
export interface CommandTexts {
  /** The key's text for each of Discord's locales that has one. */
  localizations(key: string, kind: TextKind): LocalizationMap;
}

type Given = LocalizationMap | null | undefined;
type Choices = NonNullable<Built['choices']>;

/** The translations under one key, such as `commands.shop.subcommands.buy`. */
class Section {
  readonly #key: string;
  readonly #texts: CommandTexts | undefined;

  constructor(key: string, texts: CommandTexts | undefined) {
    this.#key = key;
    this.#texts = texts;
  }

  child(group: 'subcommands' | 'options', name: string): Section {
    return new Section(`${this.#key}.${group}.${name}`, this.#texts);
  }

  get(field: string, kind: TextKind, given: Given): LocalizationMap | undefined {
    const all = { ...this.#texts?.localizations(`${this.#key}.${field}`, kind), ...given };
    return Object.keys(all).length > 0 ? all : undefined;
  }

  choices(choices: Choices, built: Choices = []): Choices {
    return choices.map(choice => {
      const given =
        choice.name_localizations ?? built.find(({ value }) => value === choice.value)?.name_localizations;
      return { ...choice, name_localizations: this.get(`choices.${choice.value}`, 'choice', given) };
    });
  }
}

function localizeBuilt(built: Built, section: Section, isMenu = false): Built {
  const { options, choices } = built;
  return {
    ...built,
    name_localizations: section.get('name', isMenu ? 'menuName' : 'slashName', built.name_localizations),
    description_localizations: isMenu
      ? undefined
      : section.get('description', 'description', built.description_localizations),
    choices: choices && section.choices(choices),
    options: options?.map(each =>
      localizeBuilt(
        each,
        section.child(Number(each.type) < SlashType.string ? 'subcommands' : 'options', each.name),
      ),
    ),
  };
}

/** A type that lists and takes its choices by their translated names too. */
function withLocalChoices(type: ValueType, choices: Choices): ValueType {
  if (!choices.some(choice => choice.name_localizations)) return type;
  return {
    ...type,
    slash: { ...type.slash, choices },
    expected(t) {
      const names = choices.map(choice =>
        localized(String(choice.value), choice.name_localizations, t.locale),
      );
      if (names.every((name, index) => name === String(choices[index]?.value))) return type.expected(t);
      return t('expectChoice', { choices: names.map(name => asCode(name, 40)).join(', ') });
    },
    async parse(text, scope) {
      const value = await type.parse(text, scope);
      if (value !== undefined) return value;
      const [match, rival] = choices.filter(choice =>
        translationsIn(choice.name_localizations).map(foldCase).includes(foldCase(text)),
      );
      return match && !rival ? type.parse(String(match.value), scope) : undefined;
    },
  };
}

function localizeOption(option: Option, section: Section, built: Built | undefined): Option {
  const { type, nameLocalizations, descriptionLocalizations } = option;
  return {
    ...option,
    type: withLocalChoices(type, section.choices(type.slash.choices ?? [], built?.choices)),
    nameLocalizations: section.get('name', 'slashName', nameLocalizations ?? built?.name_localizations),
    descriptionLocalizations: section.get(
      'description',
      'description',
      descriptionLocalizations ?? built?.description_localizations,
    ),
  };
}

/** What is no set of options is left as it is, for the check that names the mistake. */
function localizeOptions<Input>(input: Input, section: Section, built: Built | undefined): Input {
  if (Array.isArray(input)) return input.map((set: unknown) => localizeOptions(set, section, built)) as Input;
  if (!isRecord(input) || isOption(input)) return input;
  const entries = Object.entries(input).map(([key, option]) => {
    if (!isOption(option)) return [key, option];
    const name = option.name ?? key;
    const own = built?.options?.find(each => each.name === name);
    return [key, localizeOption(option, section.child('options', name), own)];
  });
  return Object.fromEntries(entries) as Input;
}

/** `path` is the words of the command's full name. */
export function localizeDraft(draft: Draft, path: string[], texts: CommandTexts | undefined): Draft {
  const { settings, json } = draft;
  const { type = 'slash', options, guildOptions } = settings;
  const isMenu = type !== 'slash';
  const section = new Section(`commands.${path.join('.subcommands.')}`, texts);
  const built: Built | undefined = json ?? draft.built;
  return {
    ...draft,
    json: json && (localizeBuilt(json, section, isMenu) as typeof json),
    settings: {
      ...settings,
      nameLocalizations: section.get(
        'name',
        isMenu ? 'menuName' : 'slashName',
        settings.nameLocalizations ?? built?.name_localizations,
      ),
      descriptionLocalizations: section.get(
        'description',
        'description',
        settings.descriptionLocalizations ?? built?.description_localizations,
      ),
      options: localizeOptions(options, section, built),
      guildOptions:
        guildOptions && (async guild => localizeOptions(await guildOptions(guild), section, undefined)),
    },
  };
}
