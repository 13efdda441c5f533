import { isInvisible } from '../plain-text.ts';
import { endOfCode, endOfSpan, FENCE, isWordCharacter } from './markup.ts';

export interface Token {
  /** Without its quotes. For `key="a b"` it is `key=a b`. */
  value: string;
  start: number;
  end: number;
  /** It starts with a quote, so it is never an option's name. */
  quoted: boolean;
}

// Phones often close a quote with the opening mark, or mix straight and curly marks. Each row lists
// openers, then their closers in order of preference. That order lets one kind of quote contain another.
const CURLY_DOUBLE = '“”„‟';
const CURLY_SINGLE = '‘’‚‛';
const FAMILIES: [openers: string, ...closers: string[]][] = [
  ['"', '"', CURLY_DOUBLE],
  [CURLY_DOUBLE, CURLY_DOUBLE, '"'],
  ["'", "'", CURLY_SINGLE],
  [CURLY_SINGLE, CURLY_SINGLE, "'"],
  ...['«»', '‹›', '「」', '『』', '《》', '〈〉', '｢｣', '〝〞〟', '＂'].map((marks): [string, string] => [
    marks,
    marks,
  ]),
];
const CLOSERS = new Map(
  FAMILIES.flatMap(([openers, ...closers]) => openers.split('').map(mark => [mark, closers])),
);
const WHITESPACE = /[\s\u0085]/;
const KEY = /(?:--|－－|[—–])?[\p{L}\p{N}_-]{1,40}[=＝]/uy;
const APOSTROPHES = `'${CURLY_SINGLE}`;
/** A closing mark with a comma or colon after it. Chinese and Japanese put no space between quoted items. */
const BETWEEN_ITEMS = /[」』》〉｣〞〟”»][、､，]?(?=[「『《〈｢〝“«])|.[,;:](?=\s+\S)/y;
const WINDOWS_PATH = /[a-z]:\\|\\\\/iy;

export function isSpace(text: string, index: number): boolean {
  const code = text.charCodeAt(index);
  return (code <= 32 || code >= 0x85) && WHITESPACE.test(text.charAt(index));
}

export function skipSpace(text: string, from: number): number {
  let index = from;
  while (isSpace(text, index)) index++;
  return index;
}

export function endOfWord(text: string, from: number): number {
  let index = from;
  while (index < text.length && !isSpace(text, index)) index++;
  return index;
}

/** Backslashes are special only before a closing mark, where each pair stands for one. */
function unescape(inner: string, marks: string): string {
  return inner.replace(/(\\+)(.?)/gs, (all, slashes: string, next: string) =>
    marks.includes(next) ? slashes.slice(Math.ceil(slashes.length / 2)) + next : all,
  );
}

/** Where a quote closes. It is `literal` if its backslashes escape nothing. */
interface Closer {
  index: number;
  literal?: boolean;
  /** Where the token ends, if no space follows the mark. */
  next?: number;
}

class Tokenizer {
  readonly #text: string;
  readonly #delimiter: string | undefined;
  /**
   * For each family of marks, how far a search for a closer has failed. Without this, many open quotes would
   * take quadratic time.
   */
  readonly #failedUpTo = new Map<string, number>();

  constructor(text: string, delimiter: string | undefined) {
    this.#text = text;
    this.#delimiter = delimiter?.trim() || (delimiter?.includes('\n') ? '\n' : undefined);
  }

  run(): Token[] {
    const tokens: Token[] = [];
    for (let index = skipSpace(this.#text, 0); index < this.#text.length;) {
      const token = this.#token(index);
      tokens.push(token);
      index = skipSpace(this.#text, token.end);
      if (this.#delimiter && this.#text.startsWith(this.#delimiter, index))
        index = skipSpace(this.#text, index + this.#delimiter.length);
    }
    return tokens;
  }

  #token(start: number): Token {
    const visible = this.#afterMarks(start);
    KEY.lastIndex = visible;
    const hasKey = KEY.test(this.#text);
    const valueStart = hasKey ? this.#afterMarks(KEY.lastIndex) : visible;
    return this.#quoted(start, valueStart, hasKey) ?? this.#bare(start, valueStart);
  }

  #bare(start: number, valueStart: number): Token {
    const text = this.#text;
    const delimiter = this.#delimiter;
    // An app's own delimiter, such as "|", means more than the markup that shares its character.
    const isMarkup = (index: number): boolean => !delimiter?.includes(text.charAt(index));
    let end = start;
    while (end < text.length && !(delimiter ? text.startsWith(delimiter, end) : isSpace(text, end))) {
      if (text[end] === '`' && isMarkup(end)) {
        const after = endOfCode(text, end);
        // Discord shows a fence on its own line, even if it is typed straight after a word.
        const isBlock = text.startsWith(FENCE, end) && after > end + FENCE.length;
        if (isBlock && !delimiter && end > valueStart) break;
        end = after;
      } else {
        end = Math.max(end + 1, end === valueStart && isMarkup(end) ? endOfSpan(text, end) : 0);
      }
    }
    while (end > start && isSpace(text, end - 1)) end--;
    return { value: text.slice(start, end), start, end, quoted: false };
  }

  #quoted(start: number, opener: number, hasKey: boolean): Token | undefined {
    const text = this.#text;
    for (const marks of CLOSERS.get(text.charAt(opener)) ?? []) {
      const closer = this.#findCloser(opener, marks);
      if (closer) {
        const inner = text.slice(opener + 1, closer.index);
        const value =
          (hasKey ? text.slice(start, opener) : '') + (closer.literal ? inner : unescape(inner, marks));
        return { value, start, end: closer.next ?? this.#afterMarks(closer.index + 1), quoted: !hasKey };
      }
      // The quote closed inside a word, so no other family of marks may close it later.
      if (this.#failedUpTo.get(marks) !== text.length) break;
    }
    return undefined;
  }

  /** Finds nothing if the quote never closes, or closes inside a word, as in `'a'+'b'`. */
  #findCloser(opener: number, marks: string): Closer | undefined {
    const text = this.#text;
    if (opener < (this.#failedUpTo.get(marks) ?? 0)) return undefined;
    WINDOWS_PATH.lastIndex = opener + 1;
    const isPath = marks.includes(text.charAt(opener)) && WINDOWS_PATH.test(text);
    // In "C:\my files\" the backslash ends the path, unless a later mark closes the quote properly.
    let endOfPath: Closer | undefined;
    let isEscaped = false;
    let isNested = false;
    let index = opener + 1;
    for (; index < text.length; index++) {
      const character = text.charAt(index);
      // `quote` writes straight double quotes around any text, so a backtick means nothing between those.
      if (character === '`' && marks !== '"') index = endOfCode(text, index) - 1;
      const isMark = marks.includes(character);
      if (isMark && this.#endsToken(this.#afterMarks(index + 1))) {
        if (!isEscaped) return { index };
        if (isPath) endOfPath ??= { index, literal: true };
      } else if (isMark && !isEscaped && !this.#isApostrophe(index)) {
        BETWEEN_ITEMS.lastIndex = index;
        if (!isNested && !this.#delimiter && BETWEEN_ITEMS.test(text))
          return { index, next: BETWEEN_ITEMS.lastIndex };
        const opens = this.#opensInnerQuote(index, opener);
        if (endOfPath || (!opens && !isNested)) break;
        isNested = opens;
      }
      isEscaped = character === '\\' && !isEscaped;
    }
    if (!endOfPath) this.#failedUpTo.set(marks, index);
    return endOfPath;
  }

  #isApostrophe(index: number): boolean {
    const text = this.#text;
    return (
      APOSTROPHES.includes(text.charAt(index)) &&
      isWordCharacter(text, index - 1) &&
      isWordCharacter(text, index + 1)
    );
  }

  #opensInnerQuote(index: number, opener: number): boolean {
    const text = this.#text;
    const mark = text.charAt(index);
    const hasDirection = !'"\'＂'.includes(mark);
    if (hasDirection && mark === text[opener]) return true;
    return (isSpace(text, index - 1) || text[index - 1] === '(') && isWordCharacter(text, index + 1);
  }

  /** Skips invisible marks. U+FEFF is not skipped, since it separates words. */
  #afterMarks(from: number): number {
    let index = from;
    while (isInvisible(this.#text, index) && !isSpace(this.#text, index)) index++;
    return index;
  }

  #endsToken(index: number): boolean {
    const text = this.#text;
    if (!this.#delimiter) return index === text.length || isSpace(text, index);
    const next = skipSpace(text, index);
    return next === text.length || text.slice(index, next + this.#delimiter.length).includes(this.#delimiter);
  }
}

/**
 * Splits at whitespace, or at `delimiter`. Code, spoilers and masked links stay whole, and keep their marks.
 * It never throws: a quote that is not closed is ordinary text.
 */
export function tokenize(text: string, { delimiter }: { delimiter?: string } = {}): Token[] {
  return new Tokenizer(text, delimiter).run();
}

/** Writes any text so that `tokenize` reads it back as one value. */
export function quote(value: string): string {
  const escaped = value.replace(/(\\+)("?)|"/g, (all, slashes: string = '', mark: string, offset: number) => {
    if (mark === '') return offset + all.length === value.length ? slashes + slashes : all;
    return `${slashes}${slashes}\\"`;
  });
  return `"${escaped}"`;
}
