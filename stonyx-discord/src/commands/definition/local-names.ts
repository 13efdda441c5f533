import type { LocalizationMap } from 'discord.js';
import { localized, translationsIn } from '../../core/locales.ts';
import { findCommand, foldCase } from '../../options/text/find-command.ts';
import type { CommandNode } from './node.ts';

export function localNamesOf(
  word: string,
  own: LocalizationMap | undefined,
  parent: CommandNode | undefined,
): LocalizationMap {
  if (!parent) return own ?? {};
  return Object.fromEntries(
    Object.keys({ ...parent.localNames, ...own }).map(locale => [
      locale,
      `${localized(parent.name, parent.localNames, locale)} ${localized(word, own, locale)}`,
    ]),
  );
}

/**
 * Lets text reach these commands by their translated names too. A name or an alias always wins, and a
 * translation that two commands share reaches neither.
 */
export function addLocalWords(words: Map<string, CommandNode>): void {
  const owners = new Map<string, CommandNode | undefined>();
  for (const node of new Set(words.values())) {
    for (const word of new Set(translationsIn(node.draft.settings.nameLocalizations).map(foldCase)))
      owners.set(word, owners.has(word) ? undefined : node);
  }
  for (const [word, node] of owners) if (node && !words.has(word)) words.set(word, node);
}

/** The name that Discord shows a user with this locale. */
export function slashNameOf(node: CommandNode, locale: string | undefined): string {
  return localized(node.name, node.localNames, locale);
}

/** The same name, unless typing it would not reach this command. */
export function textNameOf(
  node: CommandNode,
  locale: string | undefined,
  words: ReadonlyMap<string, CommandNode>,
): string {
  const name = slashNameOf(node, locale);
  return findCommand(words, name).node === node ? name : node.name;
}
