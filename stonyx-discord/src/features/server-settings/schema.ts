import { isRecord } from '@stonyx/internal';
import type { Base } from 'discord.js';
import { invalidDefinition } from '../../core/errors.ts';
import { isOption } from '../../options/option-sets.ts';
import { maxValues, type Option, type ValueType } from '../../options/option.ts';

/** What is kept of a value: the id of a channel, role or user, and otherwise its JSON. */
export type Stored<Value> = Value extends Base
  ? string
  : Value extends readonly (infer StoredItem)[]
    ? readonly Stored<StoredItem>[]
    : Value extends { toJSON(): infer Json }
      ? Json
      : Value;

interface CollectionField<Kind extends 'set' | 'map', Value> {
  readonly kind: Kind;
  readonly of: Option<Value>;
  readonly max: number;
  readonly default: unknown;
}

type StoredItem<Value> = NonNullable<Stored<Value>>;
type Field = Option | CollectionField<'set' | 'map', unknown>;

type ValueOfField<Declared> =
  Declared extends CollectionField<'set', infer Value>
    ? ReadonlySet<StoredItem<Value>>
    : Declared extends CollectionField<'map', infer Value>
      ? ReadonlyMap<string, StoredItem<Value>>
      : Declared extends Option<infer Value>
        ? Stored<Value>
        : never;

export interface SettingsSchema<Fields = Record<string, Field>> {
  readonly fields: Fields;
}

/** Add `settings: typeof settings` to this interface, and `ctx.settings` has their types. */
export interface Register {}

export type SettingValues = Register extends { settings: SettingsSchema<infer Fields> }
  ? { readonly [Key in keyof Fields]: ValueOfField<Fields[Key]> }
  : Readonly<Record<string, unknown>>;

/** A declared setting, in the one shape that the rest of the code uses. */
export interface SettingField {
  key: string;
  kind: 'single' | 'list' | 'set' | 'map';
  description: string;
  type: ValueType;
  max: number;
  default: unknown;
}

const KEY = /^[a-z][\w-]{0,31}$/i;
const DEFAULT_MAX_ITEMS = 100;
const UNSTORABLE_TYPES = new Set(['attachment', 'message', 'application']);

/** Values without repeats. */
export function setOf<Value>(
  of: Option<Value>,
  settings: { max?: number; default?: Iterable<StoredItem<Value>> } = {},
): CollectionField<'set', Value> {
  return { kind: 'set', of, max: settings.max ?? DEFAULT_MAX_ITEMS, default: [...(settings.default ?? [])] };
}

/** Values by name. */
export function mapOf<Value>(
  of: Option<Value>,
  settings: { max?: number; default?: Readonly<Record<string, StoredItem<Value>>> } = {},
): CollectionField<'map', Value> {
  return { kind: 'map', of, max: settings.max ?? DEFAULT_MAX_ITEMS, default: settings.default ?? {} };
}

/**
 * Declares what each server can set. The fields are made with `option`, and `many` makes a list.
 *
 * @example
 * // discord-settings.ts
 * export default defineSettings({ welcome: option.channel('Where to greet new members') });
 */
export function defineSettings<const Fields extends Record<string, Field>>(
  fields: Fields,
): SettingsSchema<Fields> {
  return { fields };
}

function fieldOf(key: string, declared: unknown): SettingField {
  const collection =
    isRecord(declared) && 'of' in declared
      ? (declared as unknown as CollectionField<'set' | 'map', unknown>)
      : undefined;
  const option = collection ? collection.of : declared;
  const fault = (problem: string, fix: string): Error =>
    invalidDefinition(`The setting "${key}" ${problem}.`, fix);

  if (!KEY.test(key)) throw fault('has a name that cannot be typed', 'Use up to 32 letters, digits, - or _.');
  if (!isOption(option)) throw fault('is not an option', "Write it as option.string('What it is for').");
  if (option.required)
    throw fault('is required, but a new server has set nothing', 'Give it a default instead.');
  if (option.type.name.split('|').some(name => UNSTORABLE_TYPES.has(name))) {
    throw fault(
      `is of the type ${option.type.name}, which cannot be stored`,
      'Use option.string or option.url.',
    );
  }
  if (collection && (option.many || option.default !== undefined)) {
    throw fault('has many or default on its inner option', 'Pass max and default as the second argument.');
  }
  const max = collection?.max ?? maxValues(option);
  if (!Number.isInteger(max) || max < 1) throw fault(`has a limit of ${max}`, 'Use a whole number from 1.');

  const { description, type } = option;
  if (collection) return { key, kind: collection.kind, description, type, max, default: collection.default };
  const initial = option.many ? [option.default ?? []].flat() : option.default;
  return { key, kind: option.many ? 'list' : 'single', description, type, max, default: initial };
}

export function fieldsOf(schema: unknown): SettingField[] {
  if (!isRecord(schema) || !isRecord(schema.fields)) {
    throw invalidDefinition(
      'Its default export is not a settings schema.',
      'Write export default defineSettings({ ... }).',
    );
  }
  const fields = Object.entries(schema.fields).map(([key, declared]) => fieldOf(key, declared));
  const prefix = fields.find(field => field.key === 'prefix');
  if (prefix && (prefix.kind !== 'single' || prefix.type.name !== 'string')) {
    throw invalidDefinition(
      'The setting "prefix" is the prefix of text commands.',
      'Make it one option.string, or rename it.',
    );
  }
  return fields;
}
