import { isRecord, nameClaims } from '@stonyx/internal';
import { toComponentRoute, type ComponentRoutes } from '../components/routes.ts';
import { isDevelopment, type CommandConfig } from '../command-config.ts';
import { inFile, invalidDefinition } from '../../core/errors.ts';
import { checkKeys } from '../../core/known-keys.ts';
import { toOptionSets } from '../../options/option-sets.ts';
import {
  checkTypes,
  extendRoute,
  routeKeys,
  type CommandHandler,
  type Route,
  type RouteSettings,
} from '../pipeline/route.ts';
import { foldCase } from '../../options/text/find-command.ts';
import type { CommandSettings } from './define.ts';
import { addLocalWords, localNamesOf } from './local-names.ts';
import { localizeDraft, type CommandTexts } from './localize.ts';
import type { Built, CommandNode, Draft } from './node.ts';
import { clientChecks, scopeGuards, scopeKeys } from './scope.ts';
import { toTextBehaviour } from './text-behaviour.ts';

/** What a class or a plain module may set beside its `data`. */
export const behaviourKeys = [
  ...routeKeys,
  ...scopeKeys,
  'category',
  'hidden',
  'text',
  'slash',
  'components',
] as const;

const KEYS: (keyof CommandSettings)[] = [
  ...behaviourKeys,
  'name',
  'description',
  'nameLocalizations',
  'descriptionLocalizations',
  'type',
  'options',
  'guildOptions',
  'autocomplete',
  'subcommands',
  'run',
];

export interface Compilation {
  config: CommandConfig;
  root: Route;
  components: ComponentRoutes;
  texts: CommandTexts | undefined;
}

function checkShape({ settings }: Draft, isTop: boolean): void {
  checkKeys('a command', settings, KEYS);
  checkTypes(settings, { name: 'string', description: 'string', category: 'string' });
  checkTypes(settings, { autocomplete: 'function', guildOptions: 'function' });
  checkTypes(settings, {
    hidden: 'boolean',
    slash: 'boolean',
    ownerOnly: 'boolean',
    devOnly: 'boolean',
    nsfw: 'boolean',
  });
  const { type = 'slash' } = settings;
  if (!['slash', 'user', 'message'].includes(type))
    throw invalidDefinition(`type is "${type}".`, 'Use user or message for a context menu, or leave it out.');

  const misplaced = isTop
    ? undefined
    : [...scopeKeys, 'type' as const].find(key => settings[key] !== undefined);
  if (misplaced)
    throw invalidDefinition(
      `A subcommand cannot set ${misplaced}.`,
      'Set it on the command, or use a guard.',
    );
  const unusable = (['options', 'guildOptions', 'subcommands', 'text'] as const).find(key => settings[key]);
  if (type !== 'slash' && unusable)
    throw invalidDefinition(`A context menu cannot have ${unusable}.`, 'Remove it.');
}

function inlineDrafts(draft: Draft): Draft[] {
  const { subcommands = {} } = draft.settings;
  if (!isRecord(subcommands))
    throw invalidDefinition('subcommands is not an object.', 'Map names to commands.');
  return Object.entries(subcommands).map(([defaultName, settings]) => {
    if (!isRecord(settings))
      throw invalidDefinition(`subcommands.${defaultName} is not a command.`, 'Use defineCommand.');
    const parent: Built | undefined = draft.json ?? draft.built;
    const built = parent?.options?.find(({ name }) => name === defaultName);
    return {
      ...draft,
      settings: settings as CommandSettings,
      defaultName,
      children: [],
      json: undefined,
      built,
    };
  });
}

function toNode(
  given: Draft,
  parent: CommandNode | undefined,
  { config, root, texts }: Compilation,
): CommandNode {
  checkShape(given, !parent);
  const { type = 'slash' } = given.settings;
  // A slash command's name must be in lower case, whatever the case of its file's name.
  const word = given.settings.name ?? (type === 'slash' ? foldCase(given.defaultName) : given.defaultName);
  const name = parent ? `${parent.name} ${word}` : word;
  const draft = localizeDraft(given, type === 'slash' ? name.split(' ') : [name], texts);
  const { settings, file } = draft;
  const { guildOptions } = settings;
  const isSlash = settings.slash !== false && parent?.isSlash !== false;
  const label = type !== 'slash' ? `"${name}" (${type} menu)` : isSlash ? `/${name}` : name;
  const category = settings.category ?? parent?.category ?? draft.category;
  const base = parent ?? { ...root, guards: scopeGuards(draft, config), clientChecks: clientChecks(draft) };
  const sets = toOptionSets(settings.options);

  return {
    ...extendRoute(base, settings as RouteSettings & { run?: CommandHandler }, {
      name,
      label,
      category,
      file,
    }),
    draft,
    type,
    word,
    localNames: localNamesOf(word, settings.nameLocalizations, parent),
    localCategories: category ? texts?.localizations(`categories.${category}.name`, 'category') : undefined,
    description: settings.description ?? '',
    hidden: settings.hidden ?? parent?.hidden ?? false,
    isSlash,
    text: toTextBehaviour(settings.text ?? (settings.slash === false || undefined), parent?.text),
    sets,
    guildOptions,
    readsOptions: !draft.readsInteraction && (guildOptions !== undefined || sets.some(set => set.length > 0)),
    autocomplete: settings.autocomplete ?? parent?.autocomplete,
    children: new Map(),
    words: new Map(),
  };
}

function checkRunnable(node: CommandNode, hasChildren: boolean): void {
  const options = node.sets.flat();
  if (hasChildren && (options.length > 0 || node.guildOptions))
    throw invalidDefinition(
      `${node.label} has both options and subcommands.`,
      'Move the options into a subcommand.',
    );
  if (!hasChildren && !node.run) throw invalidDefinition(`${node.label} has no run().`, 'Add one.');
  if (!hasChildren && !node.isSlash && !node.text)
    throw invalidDefinition(
      `${node.label} is neither a slash nor a text command.`,
      'Remove slash: false or text: false.',
    );
  if (node.text && !/^\S+$/.test(node.word))
    throw invalidDefinition(`name "${node.word}" is not one word.`, 'Use hyphens.');
  if (node.text && node.draft.readsInteraction)
    throw invalidDefinition(
      'execute(interaction) cannot answer a text command.',
      'Write run(ctx) in its place.',
    );
  const orphan = options.find(option => option.autocomplete === true);
  if (orphan && !node.autocomplete)
    throw invalidDefinition(
      `options.${orphan.key} has nothing to complete it.`,
      'Give autocomplete a function.',
    );
}

/** Adds the nodes that text can reach, under their names and aliases. */
export function addWords(words: Map<string, CommandNode>, nodes: Iterable<CommandNode>): void {
  const claim = nameClaims('text command');
  for (const node of nodes) {
    if (!node.text && node.words.size === 0) continue;
    for (const word of new Set([node.word, ...(node.text?.aliases ?? [])].map(foldCase))) {
      claim(word, node.file);
      words.set(word, node);
    }
  }
}

/** Checks a draft, and works out what it inherits. A `devOnly` command gives undefined outside development. */
export function compile(
  draft: Draft,
  compilation: Compilation,
  parent?: CommandNode,
): CommandNode | undefined {
  if (!parent && draft.settings.devOnly === true && !isDevelopment(compilation.config)) return undefined;
  const [node, children] = inFile(draft.file, () => {
    const made = toNode(draft, parent, compilation);
    const drafts = [...inlineDrafts(made.draft), ...draft.children];
    checkRunnable(made, drafts.length > 0);
    for (const [id, component] of Object.entries(draft.settings.components ?? {}))
      compilation.components.add(toComponentRoute(id, component, made, draft.file));
    return [made, drafts];
  });

  const claim = nameClaims('subcommand');
  for (const child of children.flatMap(each => compile(each, compilation, node) ?? [])) {
    claim(child.name, child.file);
    node.children.set(child.word, child);
  }
  if (node.isSlash && !node.run && ![...node.children.values()].some(child => child.isSlash)) {
    throw invalidDefinition(
      `${node.file}: ${node.label} has only text subcommands.`,
      'Set slash: false on it too.',
    );
  }
  addWords(node.words, node.children.values());
  addLocalWords(node.words);
  return node;
}
