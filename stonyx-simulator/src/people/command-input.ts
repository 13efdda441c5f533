import { didYouMean } from '@stonyx/internal';
import { InteractionType } from 'discord-api-types/v10';
import { CommandKind, OptionKind, runnables } from '../commands/definition.ts';
import type { CommandOption, RegisteredCommand } from '../commands/definition.ts';
import { invalidInput } from '../errors.ts';
import type { Actor, Input, OptionValue } from '../interactions/interaction.ts';
import type { Upload } from '../world/files.ts';
import type { World } from '../world/world.ts';
import { readOptionValues, splitCommandLine } from './command-line.ts';
import { pickCommand } from './command-picker.ts';
import { inferKind, readOption, type OptionInput } from './option-values.ts';
import { Resolved } from './resolved.ts';

export type OptionInputs = Record<string, OptionInput | undefined>;

export interface SlashRequest {
  line: string;
  values: OptionInputs;
  force: boolean;
  /** Asks for choices for the last option given. */
  autocomplete?: boolean;
  /** Reads the file that a typed attachment option names. */
  readFile?: (path: string) => Upload;
}

function identityOf(
  world: World,
  command: RegisteredCommand | undefined,
  name: string,
  type: number,
): Input['data'] {
  return { id: command?.id ?? world.nextId(), name, type, guild_id: command?.guild_id };
}

function declaredOptions(
  command: RegisteredCommand | undefined,
  words: string[],
  force: boolean,
): CommandOption[] {
  const all = command ? runnables(command) : [];
  const path = words.join(' ');
  const runnable = all.find(each => each.path === path);
  if (runnable || force) return runnable?.options ?? [];
  const usages = all.map(each => [`/${each.path}`, ...each.options.map(({ name }) => `${name}:…`)].join(' '));
  throw invalidInput(`/${path} cannot be run as it is.`, `Write ${usages.join(' or ')}`);
}

function nest(words: string[], options: OptionValue[]): OptionValue[] {
  return words.reduceRight<OptionValue[]>(
    (inner, name, index) => [
      { name, type: index === words.length - 1 ? OptionKind.subcommand : OptionKind.group, options: inner },
    ],
    options,
  );
}

export function slashInput(world: World, actor: Actor, request: SlashRequest): Input {
  const { force, autocomplete, readFile } = request;
  const { words, rest } = splitCommandLine(request.line);
  const [name = '', ...branches] = words;
  const command = pickCommand(world, actor, { name, type: CommandKind.slash, force });
  const declared = declaredOptions(command, words, force);
  const names = declared.map(option => option.name);
  const typed = readOptionValues(rest, word => !command || names.includes(word));
  const given = [
    ...new Map<string, OptionInput | undefined>([...typed, ...Object.entries(request.values)]),
  ].filter((entry): entry is [string, OptionInput] => entry[1] !== undefined);

  const resolved = new Resolved(world, actor);
  const options = given.map(([key, input], index): OptionValue => {
    const option =
      declared.find(each => each.name === key) ??
      (force ? { name: key, description: '', type: inferKind(world, input) } : undefined);
    if (!option) {
      throw invalidInput(
        `/${words.join(' ')} has no option "${key}".`,
        didYouMean(key, names) ?? `Its options: ${names.join(', ') || 'none'}.`,
      );
    }
    if (autocomplete && index === given.length - 1) {
      if (!option.autocomplete && !force) throw invalidInput(`The option "${key}" has no autocomplete.`);
      if (typeof input === 'object') throw invalidInput(`The option "${key}" is completed from text.`);
      return { name: key, type: option.type, value: String(input), focused: true };
    }
    const value =
      option.type === OptionKind.attachment && typeof input === 'string' && readFile
        ? readFile(input)
        : input;
    return { name: key, type: option.type, value: readOption(option, value, resolved, force) };
  });

  const missing = declared.find(
    option => option.required && !options.some(each => each.name === option.name),
  );
  if (missing && !force && !autocomplete) {
    throw invalidInput(
      `/${words.join(' ')} needs the option "${missing.name}" (${missing.description}).`,
      `Add ${missing.name}:<value>.`,
    );
  }
  if (autocomplete && options.length === 0)
    throw invalidInput('Autocomplete needs the option that is being typed.');
  const nested = nest(branches, options);
  return {
    type: autocomplete ? InteractionType.ApplicationCommandAutocomplete : InteractionType.ApplicationCommand,
    label: [
      `/${words.join(' ')}`,
      ...options.map(({ name: key, value }) => `${key}:${resolved.nameOf(String(value)) ?? value}`),
    ].join(' '),
    focusedType: autocomplete ? options.at(-1)?.type : undefined,
    data: {
      ...identityOf(world, command, name, CommandKind.slash),
      options: nested.length > 0 ? nested : undefined,
      resolved: resolved.payload,
    },
  };
}

export function contextMenuInput(
  world: World,
  actor: Actor,
  name: string,
  target: { id: string },
  force: boolean,
): Input {
  const post = world.posts.get(target.id);
  const type = post ? CommandKind.message : CommandKind.user;
  const command = pickCommand(world, actor, { name, type, force });
  const resolved = new Resolved(world, actor);
  const targetId = post ? resolved.message(post) : resolved.entity(OptionKind.user, target);
  return {
    type: InteractionType.ApplicationCommand,
    label: name,
    data: { ...identityOf(world, command, name, type), target_id: targetId, resolved: resolved.payload },
  };
}
