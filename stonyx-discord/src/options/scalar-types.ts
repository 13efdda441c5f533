import { invalidDefinition } from '../core/errors.ts';
import { asCode } from '../core/as-code.ts';
import type { Translate } from '../core/wording.ts';
import { SlashType, type Choice, type ValueType } from './option.ts';

export interface NumberBounds {
  min?: number;
  max?: number;
}

export interface StringSettings {
  minLength?: number;
  maxLength?: number;
  pattern?: RegExp;
  choices?: readonly Choice<string>[];
}

export interface NumberSettings extends NumberBounds {
  choices?: readonly Choice<number>[];
}

const INTEGER = /^[+-]?\d+$/;
const DECIMAL = /^[+-]?(\d+(\.\d+)?|\.\d+)$/;
export const STARTS_LIKE_A_NUMBER = /^[+-]?[.,]?\d/;
const BOOLEANS = new Map([
  ...['true', 'yes', 'y', '1', 'on'].map(word => [word, true] as const),
  ...['false', 'no', 'n', '0', 'off'].map(word => [word, false] as const),
]);

export function checkBounds({ min = -Infinity, max = Infinity }: NumberBounds): void {
  if (typeof min !== 'number' || typeof max !== 'number' || !(min <= max))
    throw invalidDefinition(
      `No value lies between ${min} and ${max}.`,
      'Give two numbers, the smaller first.',
    );
}

export function isWithin(value: number, { min = -Infinity, max = Infinity }: NumberBounds): boolean {
  return value >= min && value <= max;
}

export function withBounds(t: Translate, kind: string, min?: string | number, max?: string | number): string {
  if (min !== undefined && max !== undefined) return t('expectBetween', { kind, min, max });
  if (min !== undefined) return t('expectAtLeast', { kind, min });
  return max === undefined ? kind : t('expectAtMost', { kind, max });
}

function withChoices<Value extends string | number>(
  type: ValueType<Value>,
  given: readonly Choice<Value>[] | undefined,
): ValueType<Value> {
  if (given === undefined) return type;
  const choices = given.map(choice =>
    typeof choice === 'object'
      ? { name: choice.name, value: choice.value, name_localizations: choice.nameLocalizations }
      : { name: String(choice), value: choice },
  );
  if (choices.length === 0) throw invalidDefinition('choices is empty.', 'List some, or leave it out.');
  const exactly = (value: unknown): Value | undefined =>
    choices.find(choice => choice.value === value)?.value;

  return {
    ...type,
    slash: { type: type.slash.type, choices },
    expected: t =>
      t('expectChoice', { choices: choices.map(({ value }) => asCode(String(value), 40)).join(', ') }),
    read: ({ value }) => exactly(value),
    parse(text) {
      const word = text.toLowerCase();
      const match =
        choices.find(({ value }) => String(value).toLowerCase() === word) ??
        choices.find(({ name }) => name.toLowerCase() === word);
      return exactly(text) ?? match?.value;
    },
  };
}

export function stringType({ minLength, maxLength, pattern, choices }: StringSettings): ValueType<string> {
  const length = { min: minLength, max: maxLength };
  const hasLength = minLength !== undefined || maxLength !== undefined;
  checkBounds(length);
  // The whole value must match. The g, y and m flags would let a part of it match, so they are dropped.
  const whole = pattern && new RegExp(`^(?:${pattern.source})$`, pattern.flags.replace(/[gym]/g, ''));
  const parse = (text: string): string | undefined =>
    (!hasLength || isWithin(Array.from(text).length, length)) && (!whole || whole.test(text))
      ? text
      : undefined;

  return withChoices(
    {
      name: 'string',
      slash: { type: SlashType.string, min_length: minLength, max_length: maxLength },
      isText: true,
      takesAnything: !hasLength && !pattern && !choices,
      expected(t) {
        const kind = pattern ? t('expectPattern', { pattern: asCode(String(pattern)) }) : t('expectText');
        return hasLength ? t('expectLength', { range: withBounds(t, kind, minLength, maxLength) }) : kind;
      },
      parse,
      read: ({ value }) => (typeof value === 'string' ? parse(value) : undefined),
    },
    choices,
  );
}

function numericType(name: 'integer' | 'number', settings: NumberSettings): ValueType<number> {
  checkBounds(settings);
  const isInteger = name === 'integer';
  const check = (value: unknown): number | undefined =>
    typeof value === 'number' &&
    (isInteger ? Number.isSafeInteger(value) : Math.abs(value) <= Number.MAX_SAFE_INTEGER) &&
    isWithin(value, settings)
      ? value
      : undefined;

  return withChoices(
    {
      name,
      slash: { type: SlashType[name], min_value: settings.min, max_value: settings.max },
      resembles: STARTS_LIKE_A_NUMBER,
      expected: t =>
        withBounds(t, t(isInteger ? 'expectInteger' : 'expectNumber'), settings.min, settings.max),
      parse: text => ((isInteger ? INTEGER : DECIMAL).test(text) ? check(Number(text)) : undefined),
      read: ({ value }) => check(value),
    },
    settings.choices,
  );
}

export const integerType = (settings: NumberSettings): ValueType<number> => numericType('integer', settings);
export const numberType = (settings: NumberSettings): ValueType<number> => numericType('number', settings);

export const booleanType: ValueType<boolean> = {
  name: 'boolean',
  slash: { type: SlashType.boolean },
  expected: t => t('expectBoolean'),
  parse: text => BOOLEANS.get(text.toLowerCase()),
  read: ({ value }) => (typeof value === 'boolean' ? value : undefined),
};
