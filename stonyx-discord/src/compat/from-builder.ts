// Turns the description of an existing bot's command into settings like those of defineCommand.
import { CodedError, isRecord, messageOf } from '@stonyx/internal';
import {
  ApplicationCommandManager,
  ApplicationCommandType,
  type APIApplicationCommandBasicOption,
  type APIApplicationCommandOption,
  type RESTPostAPIApplicationCommandsJSONBody,
} from 'discord.js';
import { invalidDefinition } from '../core/errors.ts';
import { builtInTypes, type OptionBuilder } from '../options/builders.ts';
import { SlashType, type Option, type SlashFields } from '../options/option.ts';
import { behaviourKeys } from '../commands/definition/compile.ts';
import type { CommandSettings, CommandType } from '../commands/definition/define.ts';
import type { Draft } from '../commands/definition/node.ts';
import { toPermissionBits } from '../commands/guards/permissions.ts';
import { withModernNames } from './flags.ts';

const MENU_TYPES: Record<number, CommandType> = {
  [ApplicationCommandType.User]: 'user',
  [ApplicationCommandType.Message]: 'message',
};
const TYPE_NAMES = new Map<number, string>(Object.entries(SlashType).map(([name, number]) => [number, name]));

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

/** A plain object may use discord.js's names, such as `defaultMemberPermissions`, which Discord would ignore. */
function withDiscordsNames(data: Record<string, unknown>): unknown {
  if ('toJSON' in data) return data;
  const { transformCommand } = ApplicationCommandManager as unknown as {
    transformCommand: (data: object) => object;
  };
  const type = typeof data.type === 'number' ? data.type : undefined;
  const options = Array.isArray(data.options) ? data.options : undefined;
  const isMenu = type !== undefined && type in MENU_TYPES;
  const permissions = data.default_member_permissions ?? data.defaultMemberPermissions;
  const description = isMenu ? undefined : data.description;
  const { default_member_permissions: _snake, defaultMemberPermissions: _camel, ...rest } = data;
  // discord.js takes no names in the first spelling, and reads 0 as no limit, where Discord means administrators.
  const isLimited = permissions !== undefined && permissions !== null && permissions !== '';
  return {
    ...transformCommand.call(ApplicationCommandManager, { ...rest, type, options, description }),
    ...(isLimited && { default_member_permissions: String(toPermissionBits(withModernNames(permissions))) }),
  };
}

function toJson(data: Record<string, unknown>): RESTPostAPIApplicationCommandsJSONBody {
  try {
    return JSON.parse(JSON.stringify(withDiscordsNames(data))) as RESTPostAPIApplicationCommandsJSONBody;
  } catch (error) {
    if (error instanceof CodedError) throw error;
    const field = firstUnnamed(data, 'data');
    throw invalidDefinition(
      field ? `${field} is missing.` : `data is not valid: ${explain(error)}.`,
      'toJSON' in data ? 'Fix the builder.' : 'Correct that field.',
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

/** The settings of defineCommand that a command has as fields of its own, or as static ones. */
export function behaviourOf(command: object): CommandSettings {
  const behaviour = behaviourKeys.map((key): [string, unknown] => {
    const value: unknown = Reflect.get(command, key) ?? Reflect.get(command.constructor ?? {}, key);
    if (isAppsOwn(key, value)) return [key, undefined];
    return [key, typeof value === 'function' && key !== 'guards' ? value.bind(command) : value];
  });
  return Object.fromEntries(behaviour);
}

export function fromBuilder(data: Record<string, unknown>): Required<Pick<Draft, 'settings' | 'json'>> {
  const json = toJson(data);
  const settings = {
    ...toSettings(json as { description?: string }),
    name: json.name,
    type: MENU_TYPES[json.type ?? 0],
  };
  return { settings, json };
}
