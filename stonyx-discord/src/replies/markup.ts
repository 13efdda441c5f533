/** What a cut does at a position, from harmless to worst. */
export const Harm = { none: 0, confusesMarks: 1, breaksItem: 2, breaksMark: 3 } as const;

/** A styled stretch of text. */
export interface Span {
  parent: Span | undefined;
  /** Such as `**` or `> `. */
  mark: string;
  /** The marks that reopen this span and those around it, outermost first. */
  opening: string;
  /** The marks that close this span and those around it, innermost first. */
  closing: string;
  /** Whether each line of the span starts with `> `. */
  isQuoted: boolean;
  visibleStart: number;
  visibleEnd: number;
  /** The position after the span's own closing mark. */
  end: number;
}

/** Where a span's opening mark starts, its content starts and ends, and its closing mark ends. */
type Bounds = [start: number, from: number, to: number, end: number];

export const FENCE = '```';
export const QUOTE = '> ';

const FENCE_OPENER = /```(?:[\w+#.-]{1,20}(?=\r?\n))?/y;
/** A longer fence holds ordinary ones. Six backticks are an empty block. */
const LONG_FENCE_OPENER = /(?<!`)(`{4,5})[\w+#.-]{0,20}(?=\r?\n)/y;
const BLOCK_MARK = / {0,16}(?:>>>|>|#{1,3}|-#|[-*]|\d{1,9}\.) /y;
const QUOTE_END = /\n(?!> )/g;
/** Indented lines belong to the list item above, unless they start a block of their own. */
const ITEM_END = /\n(?! {1,16}(?![-*>] |\d{1,9}\. |```)\S)/g;
const LINE_END = /\n/g;

const MASKED_LINK = /\[((?:[^[\]]|\[[^[\]]*\]){0,2000})\]\( ?<?\w{1,20}:(?:[^()\n]|\([^()\n]*\)){1,2000}\)/y;
/** Things that cannot be reopened, and in which marks mean nothing. */
const ITEM = new RegExp(
  [
    /\\[^\sA-Za-z\d]/, // An escape.
    /https?:\/\/[^\s<]+/,
    /<\w{1,20}:\/[^\s<>]+>/, // A link without a preview.
    /<(?:@[!&]?|#|a?:\w+:|t:-?|id:|\/[^\n<>:]+:)[\w:-]+>/, // A mention, an emoji or a timestamp.
    /@everyone|@here|¯\\_\(ツ\)_\/¯/,
  ]
    .map(pattern => pattern.source)
    .join('|'),
  'y',
);

/** The search for each closing mark. Group 1 finds it, group 2 gives up, and other matches are skipped. */
const CLOSERS = Object.entries({
  '*': /\\[^]|\*\*|(?<!\s)(\*)|(\*)/g,
  _: /\\[^]|__|(_)\b|(_)/g,
  '**': /\\[^]|(\*\*)(?!\*)/g,
  __: /\\[^]|(__)(?!_)/g,
  '~~': /(~~)(?!_)/g,
  '||': /(\|\|)/g,
  '``': /(?<!`)(``)(?!`)/g,
  '`': /(?<!`)(`)(?!`)/g,
});

function matchAt(pattern: RegExp, text: string, index: number): RegExpExecArray | null {
  pattern.lastIndex = index;
  return pattern.exec(text);
}

/** Repeats add no style, so they are followed only this far. That bounds the depth, and so the time. */
function canNest(mark: string, parent: Span | undefined): boolean {
  const kind = (text: string): string => text.trim().replace(/^>+/, '>').replace(/^\d+/, '');
  let count = 0;
  for (let span = parent; span; span = span.parent) if (kind(span.mark) === kind(mark)) count++;
  return count < (mark.endsWith(' ') ? 1 : 2);
}

const hasUnpairedFence = (text: string): boolean => text.split(FENCE).length % 2 === 0;

export const isCode = (span: Span | undefined): boolean => span?.mark[0] === '`';

/**
 * Reads a text's markup in linear time, by Discord's rules: from left to right, a mark takes everything up
 * to its first closing mark, and what lies between is then read by itself.
 */
export class Markup {
  readonly #text: string;
  readonly #maxItemLength: number;
  readonly #harms: Uint8Array;
  readonly #spans: (Span | undefined)[];

  /** A link longer than `maxItemLength` has to be cut anyway, so it is not protected. */
  constructor(text: string, maxItemLength: number) {
    this.#text = text;
    this.#maxItemLength = maxItemLength;
    this.#harms = new Uint8Array(text.length + 1);
    this.#spans = [];
    this.#spans.length = text.length + 1;
    this.#read(0, text.length, undefined, true);
  }

  /** The innermost span that a cut before `index` leaves open. */
  spanAt(index: number): Span | undefined {
    return this.#spans[index];
  }

  harmAt(index: number): number {
    const harm = this.#harms[index] ?? Harm.none;
    if (harm || this.#text[index - 1] === '\n' || isCode(this.#spans[index])) return harm;
    // At the top of a message, the rest of "2 * 3" would become a list item.
    return matchAt(BLOCK_MARK, this.#text, index) ? Harm.confusesMarks : Harm.none;
  }

  /** Reads one level of markup. `startsLine` says whether a heading, quote or list may start at `from`. */
  #read(from: number, to: number, parent: Span | undefined, startsLine: boolean): void {
    const text = this.#text.slice(0, to);
    // Searching again for a mark that is known to be missing would take quadratic time.
    const missing = new Set<string>();
    let lineStart = startsLine ? from : -1;

    for (let at = from; at < to;) {
      if (at > from && text[at - 1] === '\n') lineStart = at += parent?.isQuoted ? QUOTE.length : 0;
      const isLineStart = at === lineStart;
      at =
        (isLineStart ? this.#readBlock(text, at, parent) : undefined) ??
        this.#readFence(text, at, parent) ??
        this.#readPair(text, at, parent, missing, isLineStart) ??
        this.#readLink(text, at, parent) ??
        this.#readItem(text, at, parent);
    }
  }

  #readBlock(text: string, start: number, parent: Span | undefined): number | undefined {
    const mark = matchAt(BLOCK_MARK, text, start)?.[0];
    if (!mark || /^ +-?#/.test(mark) || !canNest(mark, parent)) return undefined;
    const from = start + mark.length;
    const ending = mark.includes('>') ? QUOTE_END : mark.includes('#') ? LINE_END : ITEM_END;
    let to = (mark.includes('>>>') ? undefined : matchAt(ending, text, from)?.index) ?? text.length;

    // A code block that starts in a heading or list item and runs on is read by the level above.
    if (ending !== QUOTE_END && to < text.length && hasUnpairedFence(text.slice(from, to)))
      to = text.lastIndexOf(FENCE, to - FENCE.length);

    const span = this.#addSpan(mark, '', [start, from, to, to], parent);
    if (mark.trim() === '>')
      for (const { index, 0: blank } of text.slice(from, to).matchAll(/(?<=\n)> [^\S\n]*\n?/g))
        this.#raise(from + index + 1, from + index + blank.length, Harm.breaksItem);
    this.#read(from, to, span, true);
    return to;
  }

  #readFence(text: string, start: number, parent: Span | undefined): number | undefined {
    if (text[start] !== '`') return undefined;
    const [mark, fence = FENCE] =
      matchAt(LONG_FENCE_OPENER, text, start) ?? matchAt(FENCE_OPENER, text, start) ?? [];
    if (!mark) return undefined;
    const from = start + mark.length;
    let to = text.indexOf(fence, from);
    // A block that is never closed runs to the end of the text, as it does while a reply is still growing.
    const isLeftOpen =
      to < 0 && text.length === this.#text.length && (fence !== FENCE || hasUnpairedFence(text));
    if (isLeftOpen && text.slice(from).trim()) to = text.length;
    if (to < 0) return undefined;
    const end = Math.min(to + fence.length, text.length);
    this.#addSpan(`${mark}\n`, `\n${fence}`, [start, from, to, end], parent);
    return end;
  }

  #readPair(
    text: string,
    start: number,
    parent: Span | undefined,
    missing: Set<string>,
    startsLine: boolean,
  ): number | undefined {
    if (!'*_~|`'.includes(text.charAt(start))) return undefined;
    let [mark, end] = ['', 0];
    // Where two marks could start, as in `***`, the one that reaches further wins.
    for (const [candidate, closer] of CLOSERS) {
      if (!text.startsWith(candidate, start) || missing.has(candidate) || mark === '``') continue;
      const from = start + candidate.length;
      if (!canNest(candidate, parent) || (candidate === '*' && /\s/.test(text.charAt(from)))) continue;

      let match = matchAt(closer, text, from);
      while (match && !match[1] && !match[2]) match = closer.exec(text);
      if (match?.index === from && candidate.length > 1) match = matchAt(closer, text, from + 1);
      if (!match) missing.add(candidate);
      else if (match[1] && match.index > from && closer.lastIndex > end)
        [mark, end] = [candidate, closer.lastIndex];
      // At the end of a message, the start of "snake_case_name" would turn italic.
      else if (match[2] === '_') this.#raise(closer.lastIndex, closer.lastIndex, Harm.confusesMarks);
    }
    if (!mark) return undefined;

    const [from, to] = [start + mark.length, end - mark.length];
    const span = this.#addSpan(mark, mark, [start, from, to, end], parent);
    if (!isCode(span)) this.#read(from, to, span, startsLine);
    return end;
  }

  #readLink(text: string, start: number, parent: Span | undefined): number | undefined {
    const [link, label = ''] = (text[start] === '[' && matchAt(MASKED_LINK, text, start)) || [];
    if (!link || link.length > this.#maxItemLength) return undefined;
    this.#raise(start + 1, start + link.length - 1, Harm.breaksItem);
    // The marks around a link may leave it no room, and a spoiler in its label must stay hidden even then.
    this.#read(start + 1, start + 1 + label.length, parent, false);
    return start + link.length;
  }

  /** Reads an item that must stay whole, or else one ordinary character. */
  #readItem(text: string, start: number, parent: Span | undefined): number {
    const end = start + (matchAt(ITEM, text, start)?.[0].length ?? 1);
    if (end - start <= this.#maxItemLength) this.#raise(start + 1, end - 1, Harm.breaksItem);
    const last = text.charAt(end - 1);
    if (parent?.closing && last.trim() && (last === '\\' || parent.closing.includes(last)))
      this.#keepFromEdge(end - 1);
    return end;
  }

  #addSpan(mark: string, closer: string, [start, from, to, end]: Bounds, parent: Span | undefined): Span {
    const text = this.#text;
    const isQuoted = Boolean(parent?.isQuoted) || mark.trim() === '>';
    const quote = (marks: string): string => (isQuoted ? marks.replace('\n', `\n${QUOTE}`) : marks);
    const content = text.slice(from, to);
    const shown = isQuoted ? content.replaceAll(`\n${QUOTE}`, '\n  ') : content;
    const span: Span = {
      parent,
      mark,
      opening: (parent?.opening ?? '') + quote(mark),
      closing: quote(closer) + (parent?.closing ?? ''),
      isQuoted,
      visibleStart: to - shown.trimStart().length,
      visibleEnd: from + shown.trimEnd().length,
      end,
    };

    this.#spans.fill(span, from, closer ? to + 1 : to);
    this.#raise(start + 1, from, Harm.breaksMark);
    this.#raise(from, span.visibleStart, Harm.breaksItem);
    this.#raise(to, end - 1, Harm.breaksMark);
    // The fences inside a long one are too short to close it.
    if (isCode(span) && !mark.startsWith(`${FENCE}\``))
      for (const { index } of content.matchAll(/`/g)) this.#keepFromEdge(from + index);
    return span;
  }

  /** Keeps a character away from the marks that a cut would add, since it would join or escape them. */
  #keepFromEdge(index: number): void {
    let [first, last] = [index, index + 1];
    while (/\s/.test(this.#text.charAt(first - 1))) first--;
    while (/\s/.test(this.#text.charAt(last))) last++;
    this.#raise(first, last, Harm.confusesMarks);
  }

  #raise(first: number, last: number, harm: number): void {
    for (let at = first; at <= last; at++) this.#harms[at] = Math.max(this.#harms[at] ?? harm, harm);
  }
}
