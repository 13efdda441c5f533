import type { LocalizationMap } from 'discord.js';
import { withDescendants, type CommandNode } from '../../commands/definition/node.ts';
import type { Translate } from '../../core/wording.ts';
import { usageLine } from '../../options/option-sets.ts';
import type { NamedOption } from '../../options/option.ts';
import { showDuration } from '../../options/parsed-types.ts';

/** The commands that can be run and are not hidden, by category and then by name. */
export function listedCommands(commands: readonly CommandNode[]): CommandNode[] {
  return commands
    .flatMap(withDescendants)
    .filter(node => node.children.size === 0 && !node.hidden)
    .sort(
      (a, b) =>
        (a.category ?? '').localeCompare(b.category ?? '', 'en') || a.name.localeCompare(b.name, 'en'),
    );
}

export function categoryOf({ category }: CommandNode, t: Translate): string {
  return category ? category.charAt(0).toUpperCase() + category.slice(1) : t('helpGeneral');
}

/** Each way to call a command. `prefix` is that of text commands. */
export function callsOf(
  node: CommandNode,
  prefix: string,
  sets = node.sets,
): { slash: string[]; text: string[] } {
  const { isSlash, text, name, type } = node;
  if (type !== 'slash') return { slash: [`Apps > ${name}`], text: [] };
  return {
    slash: isSlash ? sets.map(set => usageLine(`/${name}`, set)) : [],
    text: text ? sets.map(set => usageLine(prefix + name, set, text.delimiter)) : [],
  };
}

export function localized(
  text: string,
  translations: LocalizationMap | null | undefined,
  locale = '',
): string {
  return translations?.[locale as keyof LocalizationMap] ?? text;
}

/** Each option once, however many alternative sets have it. */
export function optionsOf(sets: CommandNode['sets']): NamedOption[] {
  return [...new Map(sets.flat().map(option => [option.name, option])).values()];
}

export function defaultOf({ default: value, type }: NamedOption): string | undefined {
  if (type.name === 'duration' && typeof value === 'number') return showDuration(value);
  const values: unknown[] = [value].flat();
  const isPlain =
    values.length > 0 && values.every(each => ['string', 'number', 'boolean'].includes(typeof each));
  return isPlain ? values.join(' ') : undefined;
}
