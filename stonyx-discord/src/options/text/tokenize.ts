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
const KEY = /(?:--|[—–])?[\p{L}\p{N}_-]{1,40}=/uy;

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

class Tokenizer {
  readonly #text: string;
  readonly #delimiter: string | undefined;
  /** Marks known to close nothing further on. Without this, many open quotes would take quadratic time. */
  readonly #exhausted = new Set<string>();

  constructor(text: string, delimiter: string | undefined) {
    this.#text = text;
    this.#delimiter = delimiter?.trim() || (delimiter?.includes('\n') ? '\n' : undefined);
  }

  run(): Token[] {
    const tokens: Token[] = [];
    for (let index = skipSpace(this.#text, 0); index < this.#text.length;) {
      const token = this.#quoted(index, index) ?? this.#keyAndQuoted(index) ?? this.#bare(index);
      tokens.push(token);
      index = skipSpace(this.#text, token.end);
      if (this.#delimiter && this.#text.startsWith(this.#delimiter, index))
        index = skipSpace(this.#text, index + this.#delimiter.length);
    }
    return tokens;
  }

  #bare(start: number): Token {
    const text = this.#text;
    let end = this.#delimiter ? text.indexOf(this.#delimiter, start) : endOfWord(text, start);
    if (end < 0) end = text.length;
    while (end > start && isSpace(text, end - 1)) end--;
    return { value: text.slice(start, end), start, end, quoted: false };
  }

  #keyAndQuoted(start: number): Token | undefined {
    KEY.lastIndex = start;
    return KEY.test(this.#text) ? this.#quoted(start, KEY.lastIndex) : undefined;
  }

  #quoted(start: number, opener: number): Token | undefined {
    for (const marks of CLOSERS.get(this.#text.charAt(opener)) ?? []) {
      const closer = this.#findCloser(opener + 1, marks);
      if (closer === undefined) continue;
      const value = this.#text.slice(start, opener) + unescape(this.#text.slice(opener + 1, closer), marks);
      return { value, start, end: closer + 1, quoted: start === opener };
    }
    return undefined;
  }

  #findCloser(from: number, marks: string): number | undefined {
    if (this.#exhausted.has(marks)) return undefined;
    let isEscaped = false;
    for (let index = from; index < this.#text.length; index++) {
      const character = this.#text.charAt(index);
      if (!isEscaped && marks.includes(character) && this.#endsToken(index + 1)) return index;
      isEscaped = character === '\\' && !isEscaped;
    }
    this.#exhausted.add(marks);
    return undefined;
  }

  /** A mark inside a word is an apostrophe. */
  #endsToken(index: number): boolean {
    const text = this.#text;
    if (!this.#delimiter) return index === text.length || isSpace(text, index);
    const next = skipSpace(text, index);
    return next === text.length || text.slice(index, next + this.#delimiter.length).includes(this.#delimiter);
  }
}

/** Splits at whitespace, or at `delimiter`. It never throws: a quote that is not closed is ordinary text. */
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
