// Converts between what code sees (sets, maps, frozen lists) and the JSON that is stored.
import { isDeepStrictEqual } from 'node:util';
import { isRecord } from '@stonyx/internal';
import { Base } from 'discord.js';
import { SNOWFLAKE } from '../../core/config.ts';
import { DiscordError } from '../../core/errors.ts';
import { inEnglish } from '../../options/wording.ts';
import type { ValueType } from '../../options/option.ts';
import { showDuration } from '../../options/parsed-types.ts';
import type { SettingField } from './schema.ts';

export const MAX_ENTRY_NAME = 100;
const REFERENCE_TYPES = new Set(['user', 'member', 'role', 'channel', 'mentionable']);

export function isReference(type: ValueType): boolean {
  return type.base ? isReference(type.base) : type.name.split('|').some(name => REFERENCE_TYPES.has(name));
}

/**
 * Whether a stored item is one that this type could have produced. A custom type's own rules are not known
 * here.
 */
function fits(type: ValueType, item: unknown): boolean {
  if (item === undefined || item === null) return false;
  if (type.base || type.name.includes('|')) return true;
  if (REFERENCE_TYPES.has(type.name)) return typeof item === 'string' && SNOWFLAKE.test(item);
  if (type.name === 'emoji') return isRecord(item) && typeof item.text === 'string';
  if (type.name === 'duration')
    return (
      typeof item === 'number' && item >= 0 && type.read({ value: showDuration(item) }, {}) !== undefined
    );
  return typeof item !== 'object' && type.read({ value: item as string }, {}) !== undefined;
}

export function fitsField({ kind, type, max }: SettingField, stored: unknown): boolean {
  if (kind === 'single') return fits(type, stored);
  if (kind === 'map' ? !isRecord(stored) : !Array.isArray(stored)) return false;
  const entries = Object.entries(stored as object);
  return (
    entries.length <= max &&
    entries.every(([name, item]) => name.length <= MAX_ENTRY_NAME && fits(type, item))
  );
}

/** The item as it is stored, or undefined if JSON cannot hold it, as with a Map or a class instance. */
export function storedItem(item: unknown): unknown {
  if (item instanceof Base && 'id' in item) return item.id;
  const plain: unknown =
    isRecord(item) && typeof item.toJSON === 'function' ? Reflect.apply(item.toJSON, item, []) : item;
  try {
    const copy: unknown = JSON.parse(JSON.stringify(plain));
    return isDeepStrictEqual(copy, plain) || copy === plain ? copy : undefined;
  } catch {
    return undefined;
  }
}

function convert({ kind }: SettingField, value: unknown): unknown {
  if (kind === 'single') return storedItem(value);
  if (kind === 'map') {
    if (!isRecord(value) || value instanceof Set) return undefined;
    const entries: [unknown, unknown][] =
      value instanceof Map ? [...(value as Map<unknown, unknown>)] : Object.entries(value);
    return Object.fromEntries(entries.map(([name, item]) => [String(name), storedItem(item)]));
  }
  if (!Array.isArray(value) && !(value instanceof Set)) return undefined;
  const items = [...(value as Iterable<unknown>)].map(storedItem);
  return kind === 'set' ? [...new Map(items.map(item => [JSON.stringify(item), item])).values()] : items;
}

export function toStored(field: SettingField, value: unknown): unknown {
  const stored = convert(field, value);
  if (fitsField(field, stored)) return stored;
  const item = field.type.base
    ? 'plain JSON data'
    : REFERENCE_TYPES.has(field.type.name)
      ? `the id of a ${field.type.name}`
      : field.type.expected(inEnglish);
  throw new DiscordError('SERVER_SETTING_INVALID', {
    problem: `The value for the setting "${field.key}" does not fit.`,
    fix:
      field.kind === 'single'
        ? `It must be ${item}.`
        : `It must be a ${field.kind} of up to ${field.max} values, each ${item}.`,
  });
}

function deepFreeze(value: unknown): unknown {
  if (typeof value === 'object' && value !== null) Object.values(Object.freeze(value)).forEach(deepFreeze);
  return value;
}

function refuseChange(): never {
  throw new DiscordError('SERVER_SETTING_INVALID', {
    problem: 'Settings are read-only.',
    fix: 'Change them with bot.serverSettings.update().',
  });
}

/** Gives a read-only value. Commands share it, and a change to it would be neither checked nor saved. */
export function fromStored({ kind }: SettingField, stored: unknown): unknown {
  const frozen = deepFreeze(structuredClone(stored));
  if (kind === 'single' || kind === 'list') return frozen;
  const collection =
    kind === 'set' ? new Set(frozen as unknown[]) : new Map(Object.entries(frozen as object));
  for (const method of ['add', 'set', 'delete', 'clear']) {
    if (method in collection) Object.defineProperty(collection, method, { value: refuseChange });
  }
  return collection;
}
