import { setting } from '@stonyx/internal';

/** A mistake in what was typed at the console. */
export class InputError extends Error {}

interface ArgumentValues {
  string: string;
  number: number;
  boolean: boolean;
}

type ArgumentType = keyof ArgumentValues;

/** Arguments in the order that they are typed. A type that ends in `?` may be left out. */
export type ArgumentTypes = Record<string, ArgumentType | `${ArgumentType}?`>;

export type ArgumentsOf<Types> = {
  [Name in keyof Types]: Types[Name] extends `${infer Type extends ArgumentType}?`
    ? ArgumentValues[Type] | undefined
    : ArgumentValues[Types[Name] & ArgumentType];
};

const WORD = /"([^"]*)"(?!\S)|'([^']*)'(?!\S)|(\S+)/g;
const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)$/;
const boolean = setting.boolean({});

const parsers: Record<ArgumentType, (word: string) => unknown> = {
  string: word => word,
  number: word =>
    DECIMAL.test(word) && Math.abs(Number(word)) <= Number.MAX_SAFE_INTEGER ? Number(word) : undefined,
  boolean: word => boolean.parse(word),
};

export function usageOf(types: ArgumentTypes = {}): string {
  return Object.entries(types)
    .map(([name, type]) => (type.endsWith('?') ? `[${name}]` : `<${name}>`))
    .join(' ');
}

export function parseArguments(text: string, types: ArgumentTypes = {}): Record<string, unknown> {
  const words = [...text.matchAll(WORD)].map(match => match.slice(1).join(''));
  const declared = Object.entries(types);
  if (words.length > declared.length)
    throw new InputError(`"${words[declared.length]}" is one argument too many.`);
  return Object.fromEntries(
    declared.map(([name, declaration], index) => {
      const word = words[index];
      const type = declaration.replace('?', '') as ArgumentType;
      const isRequired = type === declaration;
      if (word === undefined && isRequired) throw new InputError(`${name} is missing.`);
      const value = word === undefined ? undefined : parsers[type](word);
      if (word !== undefined && value === undefined)
        throw new InputError(`${name} must be a ${type}, not "${word}".`);
      return [name, value];
    }),
  );
}

/**
 * Parses the value of a `set` command as JSON, or else keeps it as text. An id that is too long for a number
 * stays text.
 */
export function parseValue(text: string): unknown {
  if (text === 'undefined') return undefined;
  if (/^'.*'$/s.test(text)) return text.slice(1, -1);
  if (/^\d+$/.test(text) && !Number.isSafeInteger(Number(text))) return text;
  try {
    return JSON.parse(text);
  } catch {
    if (/^[[{"]/.test(text))
      throw new InputError(`That is not valid JSON. Write {"size": 2}, or put text in 'single quotes'.`);
    return text;
  }
}
