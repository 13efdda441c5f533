import { nearest } from '@stonyx/internal';
import { DiscordError, invalidDefinition } from '../../core/errors.ts';
import { asCode } from '../../core/as-code.ts';
import { inEnglish as t } from '../wording.ts';
import { toOptionSets, usageLine } from '../option-sets.ts';
import type { OptionScope, OptionSet, OptionsInput, OptionValues, Values } from '../option.ts';
import { Problem } from '../problem.ts';
import { findCommand, foldCase } from './find-command.ts';
import { readArguments } from './read-arguments.ts';

export interface TextCommand<Input extends OptionsInput, Context> {
  /** Several words make a subcommand: `queue add`. */
  name: string;
  /** Other words for the last word of the name. */
  aliases?: readonly string[];
  description?: string;
  options?: Input;
  delimiter?: string;
  run(options: OptionValues<Input>, context: Context): unknown;
}

interface Entry<Context> {
  name: string;
  description: string | undefined;
  delimiter: string | undefined;
  sets: OptionSet[];
  run(values: Values, context: Context): unknown;
}

interface Node<Context> {
  words: Map<string, Node<Context>>;
  entry?: Entry<Context>;
}

function usageOf({ name, sets, delimiter }: Omit<Entry<never>, 'run' | 'description'>): string[] {
  return sets.map(set => usageLine(name, set, delimiter));
}

async function valuesOrThrow(
  entry: Parameters<typeof usageOf>[0],
  text: string,
  context: unknown,
): Promise<Values> {
  const scope = (context ?? {}) as OptionScope;
  const values = await readArguments(entry.sets, { text, scope, delimiter: entry.delimiter });
  if (!(values instanceof Problem)) return values;
  const fix = t('usage', {
    usage: usageOf(entry)
      .map(line => line.trim())
      .join(' or '),
  });
  throw new DiscordError('BAD_ARGUMENT', { problem: values.describe(t), fix });
}

/**
 * Reads text into typed values, or throws BAD_ARGUMENT. Custom types receive `context`.
 *
 * @example
 * const { count } = await parseArguments(usage('<count:integer>'), '3');
 */
export async function parseArguments<const Input extends OptionsInput>(
  options: Input,
  text: string,
  { delimiter, context }: { delimiter?: string; context?: unknown } = {},
): Promise<OptionValues<Input>> {
  const values = await valuesOrThrow({ name: '', sets: toOptionSets(options), delimiter }, text, context);
  return values as OptionValues<Input>;
}

/**
 * Runs lines of text as commands without Discord, such as lines from a terminal or a socket.
 *
 * @example
 * const commands = new TextCommands().add({ name: 'ping', run: () => 'Pong!' });
 * await commands.run('ping');
 */
export class TextCommands<Context = void> {
  readonly #root: Node<Context> = { words: new Map() };
  readonly #entries: Entry<Context>[] = [];

  add<const Input extends OptionsInput = Record<never, never>>(command: TextCommand<Input, Context>): this {
    const { name, aliases = [], description, delimiter } = command;
    const path = foldCase(name).split(/\s+/).filter(Boolean);
    if (path.length === 0 || aliases.some(alias => !/^\S+$/.test(alias)))
      throw invalidDefinition(
        `"${name}" has an empty name or alias.`,
        'Give it a name, and aliases of one word.',
      );
    const sets = toOptionSets(command.options);

    let parent = this.#root;
    let node = this.#root;
    for (const word of path) {
      parent = node;
      node = parent.words.get(word) ?? { words: new Map() };
      parent.words.set(word, node);
    }
    const taken = node.entry
      ? name
      : aliases.find(alias => (parent.words.get(foldCase(alias)) ?? node) !== node);
    if (taken !== undefined)
      throw invalidDefinition(`"${taken}" is already a command.`, 'Rename one of them.');
    for (const alias of aliases) parent.words.set(foldCase(alias), node);

    const run = (values: Values, context: Context): unknown =>
      command.run(values as OptionValues<Input>, context);
    node.entry = { name, description, delimiter, sets, run };
    this.#entries.push(node.entry);
    return this;
  }

  list(): { name: string; description: string | undefined; usage: string[] }[] {
    return this.#entries.map(entry => ({
      name: entry.name,
      description: entry.description,
      usage: usageOf(entry),
    }));
  }

  /** Resolves with what the command returns. Rejects with UNKNOWN_COMMAND or BAD_ARGUMENT. */
  async run(line: string, context: Context): Promise<unknown> {
    const { node = this.#root, word, rest } = findCommand(this.#root.words, line);
    if (node.entry) return node.entry.run(await valuesOrThrow(node.entry, rest, context), context);

    const words = [...node.words.keys()];
    const match = nearest(word, words);
    throw new DiscordError('UNKNOWN_COMMAND', {
      problem: t('unknownCommand', { given: asCode(word || line.trim()) }),
      fix: match ? t('suggestion', { command: asCode(match) }) : `Try one of: ${words.join(', ')}.`,
    });
  }
}
