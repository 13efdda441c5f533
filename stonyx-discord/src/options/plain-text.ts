// Finds the value in what a keyboard or Discord's client produced. Only types that interpret their text use
// this, so free text keeps every character.

/** Direction marks, zero-width characters and the soft hyphen, for use in a character class. */
export const INVISIBLE =
  '\\u00ad\\u061c\\u180e\\u200b-\\u200f\\u202a-\\u202e\\u2060-\\u2064\\u2066-\\u2069\\ufeff';

const ONE_INVISIBLE = new RegExp(`[${INVISIBLE}]`);
const ALL_INVISIBLE = new RegExp(`[${INVISIBLE}]`, 'g');
const NOT_ASCII = /[^\0-\x7f]/;
const DIGIT = /\p{Nd}/u;
/** Japanese keyboards give ー for the minus key and 。 for the point, so those count only before a digit. */
const SIGNS: [forms: RegExp, sign: string][] = [
  [/[−﹣‐‑]|^[‒–ー](?=[.\d])/g, '-'],
  [/﹢/g, '+'],
  [/٫|。(?=\d)/g, '.'],
  [/[٬،]|、(?=\d)/g, ','],
];
/** Longer marks come first, since they start with the shorter ones. */
const WRAPPERS = ['```', '``', '`', '||', '**', '__', '~~', '*', '_'];
const MAX_WRAPPERS = 8;
const MASKED_LINK = /^\[[^[\]]*\]\((\S+)(?: "[^"]*")?\)$/;

export function isInvisible(text: string, index: number): boolean {
  return text.charCodeAt(index) >= 0xad && ONE_INVISIBLE.test(text.charAt(index));
}

export function skipInvisible(text: string, from: number): number {
  let index = from;
  while (isInvisible(text, index)) index++;
  return index;
}

export function withoutInvisible(text: string): string {
  return text.replace(ALL_INVISIBLE, '');
}

/** Marks further in are kept, since they join the parts of an emoji and may belong to a link. */
function trimmed(text: string): string {
  const isBlank = (index: number): boolean => isInvisible(text, index) || /\s/.test(text.charAt(index));
  let start = 0;
  let end = text.length;
  while (start < end && isBlank(start)) start++;
  while (start < end && isBlank(end - 1)) end--;
  return text.slice(start, end);
}

/** Unicode keeps each script's digits in a run from zero to nine, and some runs follow one another. */
function asciiDigit(digit: string): string {
  const code = digit.codePointAt(0) ?? 0;
  let first = code;
  while (DIGIT.test(String.fromCodePoint(first - 1))) first--;
  return String((code - first) % 10);
}

/**
 * Drops invisible marks, and gives ASCII for full-width forms and for other scripts' digits and signs. NFKC
 * would not do, since it reads 2² as 22.
 */
export function plainCharacters(text: string): string {
  if (!NOT_ASCII.test(text)) return text;
  const narrow = withoutInvisible(text)
    .replace(/[！-～]/g, wide => String.fromCharCode(wide.charCodeAt(0) - 0xfee0))
    .replace(/(?![0-9])\p{Nd}/gu, asciiDigit);
  return SIGNS.reduce((result, [forms, sign]) => result.replace(forms, sign), narrow);
}

/** What is inside a spoiler, code or emphasis that wraps the whole text. */
export function withoutMarkup(text: string): string {
  let inner = trimmed(text);
  for (let depth = 0; depth < MAX_WRAPPERS; depth++) {
    const marks = WRAPPERS.find(
      each => inner.startsWith(each) && inner.endsWith(each) && inner.length > 2 * each.length,
    );
    if (!marks) break;
    const content = inner.slice(marks.length, -marks.length);
    // The first line of a fence may name a language.
    inner = trimmed(marks === '```' ? content.replace(/^[a-z][\w+#.-]*\r?\n(?=\s*\S)/i, '') : content);
  }
  return inner;
}

/** The text as a number, a word or a mention is read from it. */
export function plainValue(text: string): string {
  return plainCharacters(withoutMarkup(text));
}

/** The address in `[label](link)`, or in `<link>`, which is how users switch off a preview. */
export function linkIn(text: string): string {
  const inner = withoutMarkup(text);
  const link = MASKED_LINK.exec(inner)?.[1] ?? inner;
  return trimmed(link.startsWith('<') && link.endsWith('>') ? link.slice(1, -1) : link);
}

export function isCode(text: string): boolean {
  const inner = trimmed(text);
  return inner.length > 2 && inner.startsWith('`') && inner.endsWith('`');
}
