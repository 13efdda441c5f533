import { isRecord } from '../errors/unknown-values.ts';

export interface SettingOptions<Default> {
  /** The environment variable that replaces the default. */
  env?: string;
  default?: Default;
  /** Keeps the value out of errors and logs, and hides it when its config section is printed. */
  secret?: boolean;
}

export interface Setting<Value> extends SettingOptions<Value> {
  /** Completes the sentence "Set it to ...". */
  expected: string;
  /**
   * Parses text from the environment, or any value from a config file. Returns undefined if it is not valid.
   */
  parse(input: unknown): Value | undefined;
}

/** A setting with no default may be undefined. */
type Declared<Value, Options> = Setting<Options extends { default: unknown } ? Value : Value | undefined>;

interface Bounds {
  min?: number;
  max?: number;
}

const TRUE_WORDS = new Set(['1', 'true', 'yes', 'on']);
const FALSE_WORDS = new Set(['0', 'false', 'no', 'off']);
/** The longest delay that a timer supports. Node fires a timer with a longer delay at once. */
export const MAX_TIMER_MS = 2 ** 31 - 1;

function custom<Value, const Options extends SettingOptions<Value>>(
  expected: string,
  parse: (input: unknown) => Value | undefined,
  options: Options,
): Declared<Value, Options> {
  return { ...options, expected, parse } as Declared<Value, Options>;
}

function wordOf(input: unknown): string {
  const isScalar = typeof input === 'string' || typeof input === 'number' || typeof input === 'boolean';
  return isScalar ? String(input).trim().toLowerCase() : '';
}

function parseBoolean(input: unknown): boolean | undefined {
  if (TRUE_WORDS.has(wordOf(input))) return true;
  return FALSE_WORDS.has(wordOf(input)) ? false : undefined;
}

function parseWholeNumber(word: string): number {
  if (word === 'infinity') return Infinity;
  return /^-?\d+$/.test(word) ? Number(word) : NaN;
}

function parseList(input: unknown): string[] | undefined {
  if (typeof input === 'string')
    return input
      .split(',')
      .map(item => item.trim())
      .filter(Boolean);
  return Array.isArray(input) && input.every(item => typeof item === 'string') ? input : undefined;
}

/** With `max: Infinity`, the value "Infinity" is also accepted, so that a limit can be turned off. */
function integer<const Options extends SettingOptions<number> & Bounds>(
  options: Options,
): Declared<number, Options> {
  const { min = 0, max = Number.MAX_SAFE_INTEGER } = options;
  const range = max >= Number.MAX_SAFE_INTEGER ? `of ${min} or more` : `from ${min} to ${max}`;
  const parse = (input: unknown): number | undefined => {
    const value = parseWholeNumber(wordOf(input));
    return value >= min && value <= max ? value : undefined;
  };
  return custom(`a whole number ${range}`, parse, options);
}

/** Declares the rows of a settings table. */
export const setting = {
  custom,
  integer,
  milliseconds<const Options extends SettingOptions<number> & Bounds>(
    options: Options,
  ): Declared<number, Options> {
    const row = integer<Options>({ min: 1, max: MAX_TIMER_MS, ...options });
    return { ...row, expected: `${row.expected} (milliseconds)` };
  },
  string<const Options extends SettingOptions<string>>(options: Options): Declared<string, Options> {
    return custom('text', input => (typeof input === 'string' ? input : undefined), options);
  },
  boolean<const Options extends SettingOptions<boolean>>(options: Options): Declared<boolean, Options> {
    return custom('true or false (also 1/0, yes/no, on/off)', parseBoolean, options);
  },
  choice<const Choice extends string, const Options extends SettingOptions<Choice>>(
    choices: readonly Choice[],
    options: Options,
  ): Declared<Choice, Options> {
    const parse = (input: unknown): Choice | undefined =>
      choices.find(choice => choice.toLowerCase() === wordOf(input));
    return custom(`one of ${choices.join(', ')}`, parse, options);
  },
  list<const Options extends SettingOptions<readonly string[]>>(
    options: Options,
  ): Declared<readonly string[], Options> {
    return custom<readonly string[], Options>(
      'a list of names (comma-separated in the environment)',
      parseList,
      options,
    );
  },
  object<const Options extends SettingOptions<Record<string, unknown>>>(
    options: Options,
  ): Declared<Record<string, unknown>, Options> {
    return custom('an object', input => (isRecord(input) ? input : undefined), options);
  },
  url<const Options extends SettingOptions<string>>(
    schemes: readonly string[],
    options: Options,
  ): Declared<string, Options> {
    const parse = (input: unknown): string | undefined =>
      typeof input === 'string' &&
      URL.canParse(input) &&
      schemes.includes(new URL(input).protocol.slice(0, -1))
        ? input.trim()
        : undefined;
    return custom(
      `a URL that starts with ${schemes.map(scheme => `${scheme}://`).join(' or ')}`,
      parse,
      options,
    );
  },
};
