import type { LocalizationMap, RESTPostAPIApplicationCommandsJSONBody } from 'discord.js';
import { toOptionSets } from '../../options/option-sets.ts';
import type { Autocomplete, OptionSet } from '../../options/option.ts';
import type { Route } from '../pipeline/route.ts';
import type { CommandSettings, CommandType, GuildSummary, PromptSettings } from './define.ts';

/** The texts of a command, a subcommand or an option, as a builder gives them. */
export interface Built {
  name: string;
  name_localizations?: LocalizationMap | null | undefined;
  description_localizations?: LocalizationMap | null | undefined;
  type?: number | undefined;
  options?: Built[] | undefined;
  choices?:
    | { name: string; value: string | number; name_localizations?: LocalizationMap | null | undefined }[]
    | undefined;
}

/** A command as its file gave it, before anything is checked or inherited. */
export interface Draft {
  settings: CommandSettings;
  /** Used when the settings have no name. */
  defaultName: string;
  file: string;
  category: string | undefined;
  /** Subcommands from a folder. */
  children: Draft[];
  /** What the file exported: for a class, its instance. */
  origin: object;
  /** A builder's output, which is registered as it is. */
  json?: RESTPostAPIApplicationCommandsJSONBody;
  /** For a builder's subcommand, its part of that output. */
  built?: Built | undefined;
  /** Its handler reads the interaction itself. */
  readsInteraction?: boolean;
}

export interface Drafts {
  commands: Draft[];
  components: { definition: object; file: string }[];
}

export interface TextBehaviour {
  aliases: readonly string[];
  delimiter: string | undefined;
  ephemeral: boolean | undefined;
  promptsForAll: boolean;
  prompt: Required<PromptSettings>;
}

/** A command, a group or a subcommand. */
export interface CommandNode extends Route {
  readonly draft: Draft;
  readonly type: CommandType;
  /** The last word of its name. */
  readonly word: string;
  /** Its full name, in each locale where some word of it differs. */
  readonly localNames: LocalizationMap;
  /** Its category's name, in each locale that translates it. */
  readonly localCategories: LocalizationMap | undefined;
  readonly description: string;
  readonly hidden: boolean;
  readonly isSlash: boolean;
  readonly text: TextBehaviour | undefined;
  readonly sets: readonly OptionSet[];
  readonly guildOptions: CommandSettings['guildOptions'];
  readonly readsOptions: boolean;
  readonly autocomplete: Autocomplete | undefined;
  readonly children: Map<string, CommandNode>;
  /** The subcommands that text can reach, by name and alias. */
  readonly words: Map<string, CommandNode>;
}

export async function optionSetsIn(
  node: CommandNode,
  guild: GuildSummary | null,
): Promise<readonly OptionSet[]> {
  if (!node.guildOptions || !guild) return node.sets;
  const added = await node.guildOptions(guild);
  return toOptionSets([node.draft.settings.options ?? {}].flat().map(set => ({ ...set, ...added })));
}

export function withDescendants(node: CommandNode): CommandNode[] {
  return [node, ...[...node.children.values()].flatMap(withDescendants)];
}
