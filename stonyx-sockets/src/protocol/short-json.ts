// Most messages are a few short fields, and for those `JSON.stringify` is the largest single cost of a request.
// This file writes them directly. It gives up on anything else, so it needs none of JSON's harder rules.

const MAX_VALUES = 24;
const MAX_TEXT_LENGTH = 256;
const MAX_CACHED_KEYS = 512;
/** Matches printable ASCII in which JSON escapes nothing. */
const NEEDS_NO_CARE = /^[ !#-[\]-~]*$/;

const THREE_DIGITS = Array.from({ length: 1000 }, (_item, number) => `${number}`.padStart(3, '0'));

/** What comes before a value: its key, after a brace if it is the first of its object, or else after a comma. */
interface KeyTexts {
  first: string;
  later: string;
}

const keyTexts = new Map<string, KeyTexts>();
let valuesLeft = 0;

function writeText(text: string): string | undefined {
  return text.length <= MAX_TEXT_LENGTH && NEEDS_NO_CARE.test(text) ? `"${text}"` : undefined;
}

/**
 * V8 caches the text of every number that it converts, so a stream of new call numbers would outlive garbage
 * collections and slow each one. Three digits at a time, the same thousand texts are used again.
 */
function writeNumber(number: number): string {
  if (number < 1000 || !Number.isSafeInteger(number)) return `${number}`;
  const last = number % 1000;
  return `${writeNumber((number - last) / 1000)}${THREE_DIGITS[last]}`;
}

function writeKey(key: string): KeyTexts | undefined {
  const cached = keyTexts.get(key);
  if (cached !== undefined) return cached;
  const text = writeText(key);
  if (text === undefined) return undefined;
  if (keyTexts.size >= MAX_CACHED_KEYS) keyTexts.clear();
  const texts = { first: `{${text}:`, later: `,${text}:` };
  keyTexts.set(key, texts);
  return texts;
}

function writeObject(object: Record<string, unknown>): string | undefined {
  let json = '';
  for (const key in object) {
    const item = object[key];
    if (item === undefined) continue;
    const value = writeValue(item);
    const name = value && writeKey(key);
    // In a for-in loop V8 answers `hasOwnProperty` for free, but not `Object.hasOwn`.
    if (!name || !Object.prototype.hasOwnProperty.call(object, key)) return undefined;
    json += (json === '' ? name.first : name.later) + value;
  }
  return json === '' ? '{}' : `${json}}`;
}

function writeValue(value: unknown): string | undefined {
  if (--valuesLeft < 0) return undefined;
  if (typeof value === 'string') return writeText(value);
  if (typeof value === 'number') return Number.isFinite(value) ? writeNumber(value) : undefined;
  if (typeof value === 'boolean' || value === null) return `${value}`;
  const isPlainObject = typeof value === 'object' && Object.getPrototypeOf(value) === Object.prototype;
  return isPlainObject && !('toJSON' in value) ? writeObject(value as Record<string, unknown>) : undefined;
}

/** Returns what `JSON.stringify` would, if the message is short and all ASCII. Otherwise returns undefined. */
export function shortJson(message: object): string | undefined {
  valuesLeft = MAX_VALUES;
  return writeValue(message);
}
