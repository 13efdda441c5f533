// The one model of a command's input. It has no run-time tie to discord.js, so the text parser stays pure.
import type {
  APIApplicationCommandOptionChoice,
  Client,
  CommandInteractionOption,
  Guild,
  GuildMember,
  LocalizationMap,
  TextBasedChannel,
  User,
} from 'discord.js';
import type { Translate } from '../core/wording.ts';

export type Awaitable<Value> = Value | Promise<Value>;

export const SlashType = {
  subcommand: 1,
  group: 2,
  string: 3,
  integer: 4,
  boolean: 5,
  user: 6,
  channel: 7,
  role: 8,
  mentionable: 9,
  number: 10,
  attachment: 11,
} as const;

/**
 * Where mentions and ids are looked up. A command's `ctx` is such a scope. In an empty one, they match
 * nothing.
 */
export interface OptionScope {
  readonly client?: Client;
  readonly guild?: Guild | null;
  /** @internal */
  readonly guildId?: string | null;
  readonly channel?: TextBasedChannel | null;
  readonly member?: GuildMember | null;
  readonly user?: User;
  /** @internal */
  readonly locale?: string | undefined;
}

/** Whether this is a server that the bot is not in. Only a user's own install reaches one. @internal */
export function isBotAbsent({ guild, guildId }: OptionScope): boolean {
  return Boolean(guildId) && !guild;
}

export interface SlashFields {
  type: number;
  choices?: APIApplicationCommandOptionChoice[];
  min_value?: number;
  max_value?: number;
  min_length?: number;
  max_length?: number;
  channel_types?: readonly number[];
}

export type GivenOption = Omit<CommandInteractionOption, 'name' | 'type'>;

/** How one kind of value is registered and read. Both readers give undefined for a value that does not fit. */
export interface ValueType<Value = unknown> {
  name: string;
  /** What a custom type is built on. */
  base?: ValueType;
  slash: SlashFields;
  /** Free text, which takes the rest of a message when it comes last. */
  isText?: boolean;
  /** No text fails it, so nothing after it in a union could match. */
  takesAnything?: boolean;
  /** It can be read only in a server that the bot is in. @internal */
  needsBot?: boolean;
  /** Given the text that did not fit, it may also say what is wrong with that. */
  expected(t: Translate, given?: string): string;
  parse(text: string, scope: OptionScope): Awaitable<Value | undefined>;
  read(given: GivenOption, scope: OptionScope): Awaitable<Value | undefined>;
  /**
   * Matches text that was clearly meant for this type. If such text does not fit, the user is told, and the
   * option is not skipped.
   */
  resembles?: RegExp;
  /** For a value that may be typed as several words: whether this word is one of them. */
  isPart?(word: string): boolean;
  /** Takes the place of `isPart` where the words depend on each other: whether this text is one value. @internal */
  isWhole?: (text: string) => boolean;
}

export type Choice<Value extends string | number = string | number> =
  | Value
  | { name: string; value: Value; nameLocalizations?: LocalizationMap };

/**
 * What an autocomplete handler gets. Its `options` are unchecked, as typed so far, and hold ids in place
 * of users, roles and channels.
 */
export interface AutocompleteContext {}

export type Autocomplete = (typed: string, ctx: AutocompleteContext) => Awaitable<Iterable<Choice>>;

export interface OptionSettings<Value = unknown> {
  /** What users see and type, when it differs from the key. */
  name?: string;
  required?: boolean;
  default?: Value | readonly Value[];
  /** Takes a list of values: true, or the most that it may hold. */
  many?: boolean | number;
  /** In a text command, takes the rest of the message. Later options can then only be given by name. */
  rest?: boolean;
  /** In a text command, asks for a missing or bad value: true, or the question. */
  prompt?: boolean | string;
  /** Suggests values. With `true`, the command's own `autocomplete` does. */
  autocomplete?: Autocomplete | boolean;
  nameLocalizations?: LocalizationMap;
  descriptionLocalizations?: LocalizationMap;
}

export interface Option<Value = unknown> extends OptionSettings {
  description: string;
  type: ValueType;
  /**
   * Its value is an object whose entries become options. A usage string such as `<a:user|b:role>` makes
   * one.
   */
  spreads?: boolean;
  /** A warning for the app's author, which is logged when the option is registered. @internal */
  advice?: string;
  /** This exists for the compiler, and has no value at run time. */
  readonly value?: Value;
}

export type Options = Readonly<Record<string, Option>>;
/** One set of options, or alternatives of which the first that fits is used. */
export type OptionsInput = Options | readonly Options[];

type ValuesOfSet<Set> = Set extends unknown
  ? { -readonly [Key in keyof Set]: Set[Key] extends Option<infer Value> ? Value : never }
  : never;

export type OptionValues<Input> = Input extends readonly (infer Set)[]
  ? ValuesOfSet<Set>
  : ValuesOfSet<Input>;

export interface NamedOption extends Option {
  key: string;
  name: string;
}

export type OptionSet = readonly NamedOption[];
export type Values = Record<string, unknown>;

const DEFAULT_MAX_VALUES = 100;
/** The most choices that Discord lists for one option. */
export const MAX_CHOICES = 25;

export function maxValues({ many }: Option): number {
  return typeof many === 'number' ? many : DEFAULT_MAX_VALUES;
}

export function storeValue(values: Values, option: NamedOption, value: unknown): void {
  if (option.spreads) Object.assign(values, value);
  else values[option.key] = value;
}

/** The value of an option that was left out. A list is copied, so that one call cannot change the next. */
export function absentValue(option: Option): unknown {
  return option.many ? [option.default ?? []].flat() : option.default;
}
