// A `Command` class and a module from the discord.js guide both have `data` and `execute`.
import { isRecord, messageOf } from '@stonyx/internal';
import {
  ApplicationCommandType,
  type APIApplicationCommandBasicOption,
  type APIApplicationCommandOption,
  type Interaction,
  type RESTPostAPIApplicationCommandsJSONBody,
} from 'discord.js';
import { invalidDefinition } from '../core/errors.ts';
import { builtInTypes, type OptionBuilder } from '../options/builders.ts';
import { SlashType, type Option, type SlashFields } from '../options/option.ts';
import type { Context } from '../commands/pipeline/context.ts';
import { behaviourKeys } from '../commands/definition/compile.ts';
import type { CommandSettings, CommandType } from '../commands/definition/define.ts';
import type { Draft } from '../commands/definition/node.ts';

export interface BuilderCommand {
  data: object;
  execute?(interaction: Interaction | null): unknown;
  run?(ctx: Context): unknown;
  autocomplete?(interaction: Interaction): unknown;
}

const MENU_TYPES: Record<number, CommandType> = {
  [ApplicationCommandType.User]: 'user',
  [ApplicationCommandType.Message]: 'message',
};
const TYPE_NAMES = new Map<number, string>(Object.entries(SlashType).map(([name, number]) => [number, name]));

export function isBuilderCommand(value: unknown): value is BuilderCommand {
  return (
    isRecord(value) &&
    isRecord(value.data) &&
    (typeof value.execute === 'function' || typeof value.run === 'function')
  );
}

/** The builders' validators put what is wrong in nested errors. */
function explain(error: unknown): string {
  const nested =
    isRecord(error) && Array.isArray(error.errors) ? error.errors.flat().find(isRecord) : undefined;
  if (nested) return explain(nested);
  return isRecord(error) && 'given' in error
    ? `${messageOf(error)}, got ${messageOf(error.given)}`
    : messageOf(error);
}

/** Finds the missing name or description, since the builder's own error does not say where it is. */
function firstUnnamed(builder: unknown, path: string): string | undefined {
  if (!isRecord(builder)) return undefined;
  const missing = ['name', 'description'].find(key => key in builder && builder[key] === undefined);
  if (missing) return `${path}.${missing}`;
  const options: unknown[] = Array.isArray(builder.options) ? builder.options : [];
  return options.map((option, index) => firstUnnamed(option, `${path}.options[${index}]`)).find(Boolean);
}

function toJson(data: object): RESTPostAPIApplicationCommandsJSONBody {
  try {
    return JSON.parse(JSON.stringify(data)) as RESTPostAPIApplicationCommandsJSONBody;
  } catch (error) {
    const field = firstUnnamed(data, 'data');
    throw invalidDefinition(
      field ? `${field} is missing.` : `data is not valid: ${explain(error)}.`,
      'Fix the builder.',
    );
  }
}

function toOption(json: APIApplicationCommandBasicOption): Option {
  const builder = (builtInTypes as Record<string, Pick<OptionBuilder<unknown>, 'kind'>>)[
    TYPE_NAMES.get(json.type) ?? ''
  ];
  if (!builder)
    throw invalidDefinition(`The option "${json.name}" has no type that Discord knows.`, 'Use a builder.');
  const { choices, min_value, max_value, min_length, max_length, channel_types } = json as SlashFields;
  const type = builder.kind.typeFor({
    choices: choices?.length ? choices : undefined,
    min: min_value,
    max: max_value,
    minLength: min_length,
    maxLength: max_length,
    types: channel_types?.length ? channel_types : undefined,
  });
  return { name: json.name, description: json.description, required: json.required, type };
}

function toSettings(json: {
  description?: string;
  options?: APIApplicationCommandOption[];
}): CommandSettings {
  const { description, options = [] } = json;
  const nested = options.filter(({ type }) => type < SlashType.string);
  const plain = options.filter(({ type }) => type >= SlashType.string);
  const keyOf = (name: string): string => (/^\d+$/.test(name) ? `_${name}` : name);
  return {
    description,
    options:
      plain.length > 0
        ? Object.fromEntries(
            plain.map(each => [keyOf(each.name), toOption(each as APIApplicationCommandBasicOption)]),
          )
        : undefined,
    subcommands:
      nested.length > 0 ? Object.fromEntries(nested.map(each => [each.name, toSettings(each)])) : undefined,
  };
}

/**
 * An older class may use one of these names for something else, such as a Map in `cooldown` or rows in
 * `components`.
 */
function isAppsOwn(key: string, value: unknown): boolean {
  if (key === 'cooldown') return isRecord(value) && (Object.keys(value).length === 0 || value instanceof Map);
  if (key === 'guilds') return isRecord(value);
  if (key === 'components') return Array.isArray(value) || typeof value === 'function';
  if (key === 'text') return typeof value === 'string' || typeof value === 'function';
  return key === 'category' && typeof value !== 'string';
}

/** Turns a `data` and `execute` pair into a draft. Its settings may be instance fields or static ones. */
export function fromBuilder(command: BuilderCommand): Pick<Draft, 'settings' | 'json' | 'readsInteraction'> {
  const json = toJson(command.data);
  const behaviour = behaviourKeys.map((key): [string, unknown] => {
    const value: unknown = Reflect.get(command, key) ?? Reflect.get(command.constructor ?? {}, key);
    if (isAppsOwn(key, value)) return [key, undefined];
    return [key, typeof value === 'function' && key !== 'guards' ? value.bind(command) : value];
  });
  const readsInteraction =
    typeof command.execute === 'function' && !(command.run && Object.fromEntries(behaviour).text);
  const settings: CommandSettings = {
    ...toSettings(json as { description?: string }),
    ...Object.fromEntries(behaviour),
    name: json.name,
    type: MENU_TYPES[json.type ?? 0],
    run: ctx => (readsInteraction ? command.execute?.(ctx.interaction) : command.run?.(ctx)),
    autocomplete:
      command.autocomplete &&
      (async (_typed, ctx) => {
        const choices = await command.autocomplete?.(ctx.interaction);
        return (Array.isArray(choices) ? choices : undefined) as string[];
      }),
  };
  return { settings, json, readsInteraction };
}
