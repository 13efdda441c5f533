// Types that Discord does not have. It collects them as text.
import { SlashType, type Awaitable, type OptionScope, type ValueType } from './option.ts';
import { linkIn, plainValue, withoutMarkup } from './plain-text.ts';
import {
  checkBounds,
  isWithin,
  readingsOfNumber,
  STARTS_LIKE_A_NUMBER,
  withBounds,
  withReadings,
  type NumberBounds,
} from './scalar-types.ts';

export interface ParsedEmoji {
  /** Null for a Unicode emoji. */
  id: string | null;
  name: string;
  animated: boolean;
  /** As it is written in a message. */
  text: string;
}

const CUSTOM_EMOJI = /^<(a?):(\w{2,32}):(\d{17,20})>$/;
const UNITS: [short: string, ms: number, spellings: RegExp][] = [
  ['w', 604_800_000, /^(w|wks?|weeks?)$/],
  ['d', 86_400_000, /^(d|days?)$/],
  ['h', 3_600_000, /^(h|hrs?|hours?)$/],
  ['m', 60_000, /^(m|mins?|minutes?)$/],
  ['s', 1000, /^(s|secs?|seconds?)$/],
  ['ms', 1, /^(ms|milliseconds?)$/],
];
const DECIMAL_COMMAS = /(?<=\d),(?=\d)/g;
/** These follow a link with no space between. An ASCII point stays, since many addresses end in one. */
const SENTENCE_END = /[。｡．、､，！？；：…]{1,8}$/;
const DAYS_IN_MONTH = 30;
// Compiled on first use: its tables take milliseconds to build.
let unicodeEmoji: RegExp | undefined;

export function fromText<Value>(type: Omit<ValueType<Value>, 'slash' | 'read'>): ValueType<Value> {
  return {
    ...type,
    slash: { type: SlashType.string },
    read: ({ value }, scope) => (typeof value === 'string' ? type.parse(value.trim(), scope) : undefined),
  };
}

export const emojiType = fromText<ParsedEmoji>({
  name: 'emoji',
  expected: t => t('expectEmoji'),
  parse(typed) {
    const text = withoutMarkup(typed);
    const [, animated, name, id] = CUSTOM_EMOJI.exec(text) ?? [];
    if (name && id) return { id, name, animated: animated === 'a', text };
    unicodeEmoji ??= new RegExp('^\\p{RGI_Emoji}$', 'v');
    // Keyboards differ on whether they add the variation selector.
    const emoji = [text, `${text}\ufe0f`, text.replace(/\ufe0f$/, '')].find(form => unicodeEmoji?.test(form));
    return emoji === undefined ? undefined : { id: null, name: emoji, animated: false, text: emoji };
  },
});

export const urlType = fromText<URL>({
  name: 'url',
  resembles: /^<?https?:/i,
  expected: t => t('expectUrl'),
  parse(text) {
    const link = linkIn(text.replace(SENTENCE_END, ''));
    return /^https?:\/\/\S+$/i.test(link) && URL.canParse(link) ? new URL(link) : undefined;
  },
});

interface DurationPart {
  amount: string;
  /** As it was typed. */
  unit: string;
  unitMs: number;
}

function partsOf(text: string): DurationPart[] | undefined {
  // Parts may be joined as in "1 day, 2 hours and 5 minutes".
  const part = /(\d+(?:\.\d+)?|\.\d+)\s*([a-z]+)\s*(?:,\s*)?(?:and\s+(?=[\d.]))?/iy;
  const words = plainValue(text);
  const parts: DurationPart[] = [];
  do {
    const [, amount = '', unit = ''] = part.exec(words) ?? [];
    const [, unitMs] = UNITS.find(([, , spellings]) => spellings.test(unit.toLowerCase())) ?? [];
    if (!unitMs) return undefined;
    parts.push({ amount, unit, unitMs });
  } while (part.lastIndex < words.length);
  return parts;
}

function totalOf(parts: DurationPart[]): number {
  return Math.round(parts.reduce((total, { amount, unitMs }) => total + Number(amount) * unitMs, 0));
}

/** People go from large units to small ones, so in "10m 5 days in a row" the duration ends after "10m". */
function isFalling(parts: DurationPart[]): boolean {
  return parts.every(({ unitMs }, index) => unitMs < (parts[index - 1]?.unitMs ?? Infinity));
}

/** A clear way to write each reading of a part that has two. */
function readingsOfDuration(parts: DurationPart[], locale: unknown): [string, string] | undefined {
  const [first, second] = parts;
  // A capital M often means months, but not after a larger unit or before seconds, as in 1H30M or 1M30S.
  if (first?.unit === 'M' && (!second || second.unitMs > first.unitMs))
    return [`${first.amount}m`, `${Math.round(Number(first.amount) * DAYS_IN_MONTH)}d`];
  for (const { amount, unit } of parts) {
    const readings = readingsOfNumber(amount, locale);
    if (readings) return [readings[0] + unit, readings[1] + unit];
  }
  return undefined;
}

export function showDuration(ms: number): string {
  let left = ms;
  const parts = UNITS.map(([short, size]) => {
    const count = Math.floor(left / size);
    left -= count * size;
    return count > 0 ? `${count}${short}` : '';
  });
  return parts.join('') || '0s';
}

export function durationType(bounds: NumberBounds): ValueType<number> {
  checkBounds(bounds);
  const [min, max] = [bounds.min, bounds.max].map(ms => (ms === undefined ? undefined : showDuration(ms)));
  return fromText({
    name: 'duration',
    resembles: STARTS_LIKE_A_NUMBER,
    isPart: word => partsOf(word) !== undefined,
    isWhole(text) {
      // A part with a decimal comma counts, so that it is refused and does not slip into the text after it.
      const parts = partsOf(text.replace(DECIMAL_COMMAS, '.'));
      return parts !== undefined && isFalling(parts);
    },
    expected(t, given = '') {
      const kind = withBounds(t, t('expectDuration'), min, max);
      const parts = partsOf(given);
      if (!parts) {
        const hasComma = partsOf(plainValue(given).replace(DECIMAL_COMMAS, '.')) !== undefined;
        return hasComma ? t('expectDecimalPoint', { kind }) : kind;
      }
      const readings = readingsOfDuration(parts, t.locale);
      if (readings) return withReadings(t, kind, readings);
      const ms = totalOf(parts);
      return !Number.isSafeInteger(ms) && isWithin(ms, bounds) ? t('expectSmaller', { kind }) : kind;
    },
    parse(text, { locale }) {
      const parts = partsOf(text);
      if (!parts || readingsOfDuration(parts, locale)) return undefined;
      const ms = totalOf(parts);
      return Number.isSafeInteger(ms) && isWithin(ms, bounds) ? ms : undefined;
    },
  });
}

/** The first of several types that fits. */
export function unionType<Value>(types: readonly ValueType<Value>[]): ValueType<Value> {
  const patterns = types.flatMap(type => type.resembles?.source ?? []);
  return fromText({
    name: types.map(type => type.name).join('|'),
    isText: types.some(type => type.isText),
    needsBot: types.some(type => type.needsBot),
    resembles: patterns.length > 0 ? new RegExp(patterns.join('|'), 'i') : undefined,
    isWhole: types.some(type => type.isWhole) ? text => types.some(type => type.isWhole?.(text)) : undefined,
    expected: (t, given) =>
      types
        .map(type => type.expected(t, given))
        .reduce((first, second) => t('expectEither', { first, second })),
    async parse(text, scope) {
      for (const type of types) {
        const value = await type.parse(text, scope);
        if (value !== undefined) return value;
      }
      return undefined;
    },
  });
}

/** Passes what `base` reads through `convert`. */
export function derivedType<From, Value>(
  base: ValueType<From>,
  convert: (value: From, scope: OptionScope) => Awaitable<Value | undefined>,
): ValueType<Value> {
  return {
    ...base,
    base,
    takesAnything: false,
    async parse(text, scope) {
      const value = await base.parse(text, scope);
      return value === undefined ? undefined : convert(value, scope);
    },
    async read(given, scope) {
      const value = await base.read(given, scope);
      return value === undefined ? undefined : convert(value, scope);
    },
  };
}
