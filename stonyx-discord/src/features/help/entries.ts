import { slashNameOf, textNameOf } from '../../commands/definition/local-names.ts';
import { withDescendants, type CommandNode } from '../../commands/definition/node.ts';
import { localized } from '../../core/locales.ts';
import type { Translate } from '../../core/wording.ts';
import { usageLine } from '../../options/option-sets.ts';
import type { NamedOption } from '../../options/option.ts';
import { showDuration } from '../../options/parsed-types.ts';

/** It is empty for a command with no category. */
function categoryNameOf({ category = '', localCategories }: CommandNode, locale?: string): string {
  return localized(category, localCategories, locale);
}

/** The commands that can be run and are not hidden, by category and then by name. */
export function listedCommands(commands: readonly CommandNode[], locale?: string): CommandNode[] {
  return commands
    .flatMap(withDescendants)
    .filter(node => node.children.size === 0 && !node.hidden)
    .sort(
      (a, b) =>
        categoryNameOf(a, locale).localeCompare(categoryNameOf(b, locale), locale ?? 'en') ||
        slashNameOf(a, locale).localeCompare(slashNameOf(b, locale), locale ?? 'en'),
    );
}

/** The heading that a command is listed under. */
export function categoryOf(node: CommandNode, t: Translate, locale?: string): string {
  const name = categoryNameOf(node, locale);
  return name ? name.charAt(0).toUpperCase() + name.slice(1) : t('helpGeneral');
}

/** Who reads the help, where their names for commands may differ from those in the code. */
export interface Reader {
  locale: string | undefined;
  words: ReadonlyMap<string, CommandNode>;
}

/** Each way to call a command. `prefix` is that of text commands. */
export function callsOf(
  node: CommandNode,
  prefix: string,
  sets = node.sets,
  reader?: Reader,
): { slash: string[]; text: string[] } {
  const { isSlash, text, type } = node;
  const locale = reader?.locale;
  const name = slashNameOf(node, locale);
  if (type !== 'slash') return { slash: [`Apps > ${name}`], text: [] };
  const typed = prefix + (reader ? textNameOf(node, locale, reader.words) : name);
  return {
    slash: isSlash ? sets.map(set => usageLine(`/${name}`, set, undefined, locale)) : [],
    text: text ? sets.map(set => usageLine(typed, set, text.delimiter, locale)) : [],
  };
}

/** Each option once, however many alternative sets have it. */
export function optionsOf(sets: CommandNode['sets']): NamedOption[] {
  return [...new Map(sets.flat().map(option => [option.name, option])).values()];
}

export function defaultOf({ default: value, type }: NamedOption, locale?: string): string | undefined {
  const choice = type.slash.choices?.find(each => each.value === value);
  if (choice) return localized(String(choice.value), choice.name_localizations, locale);
  if (type.name === 'duration' && typeof value === 'number') return showDuration(value);
  const values: unknown[] = [value].flat();
  const isPlain =
    values.length > 0 && values.every(each => ['string', 'number', 'boolean'].includes(typeof each));
  return isPlain ? values.join(' ') : undefined;
}
