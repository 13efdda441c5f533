import { invalidDefinition } from '../core/errors.ts';
import { inEnglish } from './wording.ts';
import * as entities from './entity-types.ts';
import { checkKeys } from '../core/known-keys.ts';
import type { Awaitable, Option, OptionScope, OptionSettings, ValueType } from './option.ts';
import { derivedType, durationType, emojiType, showDuration, unionType, urlType } from './parsed-types.ts';
import { booleanType, integerType, numberType, stringType } from './scalar-types.ts';

type Nothing = Record<never, never>;

type ValueOfChoice<Choice> = Choice extends { value: infer Value } ? Value : Choice;
/** Choices as an object. The iterator keeps an array from passing as one. */
type LabelsFor<Value> = { readonly [Symbol.iterator]?: never } & ([Value] extends [string]
  ? Readonly<Record<string, string>>
  : Readonly<Record<number, string>> | Readonly<Record<string, number>>);

type ValueOfLabels<Value, Labels> = [Value] extends [string]
  ? `${Exclude<keyof Labels, symbol>}`
  : [Extract<Labels[keyof Labels], number>] extends [never]
    ? [keyof Labels] extends [number]
      ? keyof Labels
      : Value
    : Extract<Labels[keyof Labels], number>;

type Chosen<Value, Choice, Labels> = [Choice] extends [never]
  ? [Labels] extends [never]
    ? Value
    : ValueOfLabels<Value, Labels>
  : ValueOfChoice<Choice>;

type Given<Value, Required, Many, Default> = [Many] extends [true | number]
  ? Value[]
  : [Required] extends [true]
    ? Value
    : undefined extends Default
      ? Value | undefined
      : Value;

// Each setting has its own type parameter. With one for the whole object, a callback in it would stop
// inference.
export interface OptionBuilder<Value, Extra = Nothing> {
  <
    const Choice extends (Extra extends { choices?: readonly (infer Allowed)[] } ? Allowed : never) = never,
    const Required extends boolean = false,
    const Many extends boolean | number = false,
    const Default extends Value | readonly Value[] | undefined = undefined,
    const Labels extends ('choices' extends keyof Extra ? LabelsFor<Value> : never) = never,
  >(
    description: string,
    settings?: Omit<OptionSettings & Extra, 'choices' | 'required' | 'many' | 'default'> & {
      choices?: readonly Choice[] | Labels;
      required?: Required;
      many?: Many;
      default?: Default;
    },
  ): NoInfer<Option<Given<Chosen<Value, Choice, Labels>, Required, Many, Default>>>;
  /** How `option.custom` and `option.oneOf` read this type. An app has no need to use it. */
  readonly kind: { typeFor(settings: Extra): ValueType<Value>; keys: readonly string[] };
}

export interface CustomType<From, Value> {
  /** Reads the input first. */
  from: Pick<OptionBuilder<From>, 'kind'>;
  /** Completes "expected ...", as in "a hex colour". */
  expected: string;
  name?: string;
  /** Returns undefined or null for a value that does not fit, or throws a `Refusal` that says why. */
  parse(value: From, ctx: OptionScope): Awaitable<Value | null | undefined>;
}

const COMMON_KEYS = [
  'name',
  'required',
  'default',
  'many',
  'rest',
  'prompt',
  'autocomplete',
  'nameLocalizations',
  'descriptionLocalizations',
] satisfies (keyof OptionSettings)[];

function checkDefault({ default: given, required, type, description }: Option): void {
  if (given === undefined) return;
  if (required)
    throw invalidDefinition(`"${description}" is required and has a default.`, 'Keep one of the two.');
  if (type.base || !['string', 'integer', 'number', 'boolean', 'duration'].includes(type.name)) return;
  for (const value of [given].flat() as (string | number | boolean)[]) {
    const input = type.name === 'duration' && typeof value === 'number' ? showDuration(value) : value;
    if (type.read({ value: input }, {}) !== undefined) continue;
    throw invalidDefinition(
      `The default of "${description}" is ${JSON.stringify(value)}.`,
      `It must be ${type.expected(inEnglish)}.`,
    );
  }
}

function builder<Value, Extra = Nothing>(
  typeFor: (settings: Extra) => ValueType<Value>,
  keys: readonly string[] = [],
): OptionBuilder<Value, Extra> {
  const build = (description: string, settings: OptionSettings = {}): Option => {
    if (typeof description !== 'string')
      throw invalidDefinition(
        'An option has no description.',
        "It comes first: option.string('What to say').",
      );
    checkKeys(`the option "${description}"`, settings, [...COMMON_KEYS, ...keys]);
    const built = { ...settings, description, type: typeFor(settings as Extra) };
    checkDefault(built);
    return built;
  };
  return Object.assign(build, { kind: { typeFor, keys } }) as OptionBuilder<Value, Extra>;
}

/** A type of your own, built on another. The result is used like `option.string`. */
function custom<From, Value>(type: CustomType<From, Value>): OptionBuilder<Value> {
  checkKeys('a custom type', type, ['from', 'expected', 'name', 'parse']);
  if (!type.from?.kind || typeof type.parse !== 'function' || !type.expected)
    throw invalidDefinition(
      'A custom type needs from, expected and parse.',
      'Start with from: option.string.',
    );
  return builder(() => ({
    ...derivedType(
      type.from.kind.typeFor({}),
      async (value, scope) => (await type.parse(value, scope)) ?? undefined,
    ),
    name: type.name ?? 'custom',
    expected: () => type.expected,
  }));
}

type ValueOf<Builder> = Builder extends Pick<OptionBuilder<infer Value>, 'kind'> ? Value : never;

/** A type that takes the first of these that fits: `option.oneOf(option.member, option.string)('Who')`. */
function oneOf<const Builders extends readonly Pick<OptionBuilder<unknown>, 'kind'>[]>(
  ...builders: Builders
): OptionBuilder<ValueOf<Builders[number]>> {
  if (builders.length < 2 || builders.some(each => !each?.kind))
    throw invalidDefinition(
      'oneOf needs two or more types.',
      'Write option.oneOf(option.member, option.string).',
    );
  return builder(() =>
    unionType(builders.map(each => each.kind.typeFor({}) as ValueType<ValueOf<Builders[number]>>)),
  );
}

export const builtInTypes = {
  string: builder(stringType, ['minLength', 'maxLength', 'pattern', 'choices']),
  integer: builder(integerType, ['min', 'max', 'choices']),
  number: builder(numberType, ['min', 'max', 'choices']),
  boolean: builder(() => booleanType),
  user: builder(() => entities.userType),
  member: builder(() => entities.memberType),
  channel: builder(entities.channelType, ['types']),
  role: builder(() => entities.roleType),
  mentionable: builder(() => entities.mentionableType),
  attachment: builder(() => entities.attachmentType),
  message: builder(() => entities.messageType),
  application: builder(() => entities.applicationType),
  emoji: builder(() => emojiType),
  /** In milliseconds, as are its `min` and `max`. */
  duration: builder(durationType, ['min', 'max']),
  url: builder(() => urlType),
};

/** The other names that a usage string may give a type. */
export const typeAliases = {
  str: builtInTypes.string,
  text: builtInTypes.string,
  int: builtInTypes.integer,
  num: builtInTypes.number,
  float: builtInTypes.number,
  double: builtInTypes.number,
  bool: builtInTypes.boolean,
  msg: builtInTypes.message,
  file: builtInTypes.attachment,
  link: builtInTypes.url,
};

/**
 * The types of option. One definition serves slash commands, text commands and per-server settings.
 *
 * @example
 * options: {
 *   item: option.string('What to buy', { required: true, choices: ['tea', 'cake'] }),
 *   count: option.integer('How many', { min: 1, default: 1 }),
 * }
 */
export const option = { ...builtInTypes, custom, oneOf };
