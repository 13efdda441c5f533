import type { LocalizationMap } from 'discord.js';
import type { CommandNode } from '../../commands/definition/node.ts';
import { scopeFields } from '../../commands/definition/scope.ts';
import { inFile, invalidDefinition } from '../../core/errors.ts';
import { isAttachment } from '../../options/option-sets.ts';
import {
  MAX_CHOICES,
  SlashType,
  type NamedOption,
  type OptionSet,
  type SlashFields,
} from '../../options/option.ts';

/** A command, a subcommand or an option, as Discord stores it. */
export interface Payload extends SlashFields {
  name: string;
  description?: string;
  name_localizations?: LocalizationMap | null;
  description_localizations?: LocalizationMap | null;
  required?: boolean;
  autocomplete?: boolean;
  options?: Payload[];
  contexts?: number[] | null;
  integration_types?: number[];
  default_member_permissions?: string | null;
  dm_permission?: boolean;
  nsfw?: boolean;
}

export const COMMAND_TYPES = { slash: 1, user: 2, message: 3 } as const;

/** Options that differ in one server. */
export type SetsByNode = ReadonlyMap<CommandNode, readonly OptionSet[]>;

function optionPayload(option: NamedOption): Payload {
  return {
    // Discord has no lists, so one is typed as text.
    ...(option.many && !isAttachment(option) ? { type: SlashType.string } : option.type.slash),
    name: option.name,
    description: option.description,
    name_localizations: option.nameLocalizations,
    description_localizations: option.descriptionLocalizations,
    autocomplete: option.autocomplete ? true : undefined,
  };
}

/**
 * Discord has no alternative sets. It gets the options of all sets, and requires only those that every set
 * requires.
 */
function optionPayloads(sets: readonly OptionSet[]): Payload[] {
  const byName = new Map<string, Payload>();
  for (const option of sets.flat()) {
    const required = sets.every(set => set.some(each => each.name === option.name && each.required));
    const payload = { ...optionPayload(option), required };
    const earlier = byName.get(option.name) ?? payload;
    if (
      earlier !== payload &&
      JSON.stringify({ ...earlier, description: '' }) !== JSON.stringify({ ...payload, description: '' })
    )
      throw invalidDefinition(
        `options.${option.key} differs between the alternative sets.`,
        'Give each its own name.',
      );
    byName.set(option.name, earlier);
  }
  return [...byName.values()].sort((a, b) => Number(b.required) - Number(a.required));
}

/** A server's own list may have any length. The bot checks the value even where Discord shows no list. */
function withListableChoices(option: Payload): Payload {
  const count = option.choices?.length ?? 0;
  return count > 0 && count <= MAX_CHOICES ? option : { ...option, choices: undefined };
}

function nodePayload(node: CommandNode, setsByNode?: SetsByNode): Payload {
  const { json, settings } = node.draft;
  const children = [...node.children.values()].filter(child => child.isSlash);
  const type = children.length > 0 ? SlashType.group : SlashType.subcommand;
  if (json) return { ...(json as Payload), type };

  const serverSets = setsByNode?.get(node);
  const options =
    children.length > 0
      ? children.map(child => nodePayload(child, setsByNode))
      : inFile(node.file, () =>
          serverSets ? optionPayloads(serverSets).map(withListableChoices) : optionPayloads(node.sets),
        );
  const isMenu = node.type !== 'slash';
  return {
    type,
    name: node.word,
    name_localizations: settings.nameLocalizations,
    description: isMenu ? undefined : node.description,
    description_localizations: isMenu ? undefined : settings.descriptionLocalizations,
    options: options.length > 0 ? options : undefined,
  };
}

export function commandPayload(node: CommandNode, setsByNode?: SetsByNode): Payload {
  return { ...nodePayload(node, setsByNode), ...scopeFields(node.draft), type: COMMAND_TYPES[node.type] };
}
