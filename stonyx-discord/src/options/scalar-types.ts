import { isRecord } from '@stonyx/internal';
import { invalidDefinition } from '../core/errors.ts';
import { asCode } from '../core/as-code.ts';
import type { Translate } from '../core/wording.ts';
import { MAX_CHOICES, SlashType, type Choice, type ValueType } from './option.ts';
import { plainValue, withoutInvisible } from './plain-text.ts';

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
const DECIMAL_COMMA = /^[+-]?\d*,(?!\d{3}$)\d+$/;
const SEPARATED = /^[+-]?\d*(,\d+|([,.'’_\s]\d{2,3})*[,.'’_\s]\d{3}([.,]\d+)?)$/;
/** Thousands that are set apart by a no-break or thin space, or that can be nothing else, as in "5 000". */
const SPACED_THOUSANDS = /^[+-]?\d{1,3}([\u00a0\u2007\u2009\u202f]\d{3}| 000)*([.,]\d+)?$/;
const POINT_OR_THOUSANDS = /^[+-]?[1-9]\d{0,2}\.\d{3}$/;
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

function writesDecimalComma(locale: unknown): boolean {
  try {
    return typeof locale === 'string' && (1.5).toLocaleString(locale).includes(',');
  } catch {
    // The standalone parser's context is the app's own, and its `locale` may be anything.
    return false;
  }
}

/**
 * To a reader who writes decimal commas, `2.500` may be thousands. This gives a clear way to write each
 * reading, or nothing if there is only one.
 */
export function readingsOfNumber(text: string, locale: unknown): [string, string] | undefined {
  if (!POINT_OR_THOUSANDS.test(text) || !writesDecimalComma(locale)) return undefined;
  return [text.replace('.', ''), text.endsWith('0') ? String(Number(text)) : `${text}0`];
}

export function withReadings(t: Translate, kind: string, [first, second]: [string, string]): string {
  return t('expectOneReading', { kind, first: asCode(first), second: asCode(second) });
}

/** An object maps each value to its label, as in `{ rock: 'Rock' }`, or a label to its number. */
function listOfChoices(given: unknown, isNumeric: boolean): readonly Choice[] {
  if (Array.isArray(given)) return given as Choice[];
  const fix = "Write a list such as ['rock', 'paper'], or labels by value, such as { rock: 'Rock' }.";
  if (!isRecord(given) || Symbol.iterator in given)
    throw invalidDefinition('choices is not an array or a plain object.', fix);
  const byValue = new Map<string | number, Choice>();
  for (const [key, entry] of Object.entries(given)) {
    const choice =
      isNumeric && typeof entry === 'number'
        ? { name: key, value: entry }
        : typeof entry === 'string' && (!isNumeric || DECIMAL.test(key))
          ? { name: entry, value: isNumeric ? Number(key) : key }
          : undefined;
    if (!choice) throw invalidDefinition(`choices.${key} does not fit the option's type.`, fix);
    // A TypeScript enum lists each member both ways round.
    byValue.set(choice.value, choice);
  }
  return [...byValue.values()];
}

function withChoices<Value extends string | number>(
  type: ValueType<Value>,
  given: readonly Choice<Value>[] | undefined,
): ValueType<Value> {
  if (given === undefined) return type;
  const listed = listOfChoices(given, type.name !== 'string') as readonly Choice<Value>[];
  const choices = listed.map(choice =>
    typeof choice === 'object'
      ? { name: choice.name, value: choice.value, name_localizations: choice.nameLocalizations }
      : { name: String(choice), value: choice },
  );
  const exactly = (value: unknown): Value | undefined =>
    choices.find(choice => choice.value === value)?.value;
  const loosely = (word: string): Value | undefined =>
    (
      choices.find(({ value }) => String(value).toLowerCase() === word) ??
      choices.find(({ name }) => name.toLowerCase() === word)
    )?.value;

  return {
    ...type,
    slash: { type: type.slash.type, choices },
    expected(t) {
      if (choices.length === 0) return t('expectNoChoices');
      const shown = choices.slice(0, MAX_CHOICES).map(({ value }) => asCode(String(value), 40));
      return t('expectChoice', { choices: shown.join(', ') + (choices.length > MAX_CHOICES ? ', …' : '') });
    },
    read: ({ value }) => exactly(value),
    parse: text => exactly(text) ?? loosely(text.toLowerCase()) ?? loosely(plainValue(text).toLowerCase()),
  };
}

export function stringType({ minLength, maxLength, pattern, choices }: StringSettings): ValueType<string> {
  const length = { min: minLength, max: maxLength };
  const hasLength = minLength !== undefined || maxLength !== undefined;
  checkBounds(length);
  // The whole value must match. The g, y and m flags would let a part of it match, so they are dropped.
  const whole = pattern && new RegExp(`^(?:${pattern.source})$`, pattern.flags.replace(/[gym]/g, ''));
  const check = (text: string): string | undefined =>
    (!hasLength || isWithin(Array.from(text).length, length)) && (!whole || whole.test(text))
      ? text
      : undefined;
  // A pattern must not fail on marks that the user cannot see.
  const parse = (text: string): string | undefined =>
    check(text) ?? (whole && !whole.test(text) ? check(withoutInvisible(text)) : undefined);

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
  const form = isInteger ? INTEGER : DECIMAL;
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
      isWhole: text => SPACED_THOUSANDS.test(plainValue(text)),
      expected(t, given = '') {
        const kind = withBounds(
          t,
          t(isInteger ? 'expectInteger' : 'expectNumber'),
          settings.min,
          settings.max,
        );
        const text = plainValue(given);
        const isTooLarge =
          Math.abs(Number(text)) > Number.MAX_SAFE_INTEGER && isWithin(Number(text), settings);
        const readings = isInteger ? undefined : readingsOfNumber(text, t.locale);
        if (readings) return withReadings(t, kind, readings);
        if (form.test(text)) return isTooLarge ? t('expectSmaller', { kind }) : kind;
        if (!isInteger && DECIMAL_COMMA.test(text)) return t('expectDecimalPoint', { kind });
        return SEPARATED.test(text) ? t('expectNoSeparators', { kind }) : kind;
      },
      parse(typed, { locale }) {
        const text = plainValue(typed);
        return form.test(text) && !readingsOfNumber(text, locale) ? check(Number(text)) : undefined;
      },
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
  parse: text => BOOLEANS.get(plainValue(text).toLowerCase()),
  read: ({ value }) => (typeof value === 'boolean' ? value : undefined),
};
