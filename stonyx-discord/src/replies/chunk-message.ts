import { FENCE, Harm, isCode, Markup, QUOTE, type Span } from './markup.ts';

export const MAX_MESSAGE_LENGTH = 2000;

/** Enough to see whether the character at a cut goes on. */
const LOOKAHEAD = 16;

let graphemes: Intl.Segmenter | undefined;

/** Where to cut so that the chunk fits with its marks: a line's end, else a word's, else a character's. */
function findCut(text: string, markup: Markup, start: number, length: number): number {
  const limit = start + length - (markup.spanAt(start)?.opening.length ?? 0);
  const characters = (graphemes ??= new Intl.Segmenter()).segment(text.slice(start, limit + LOOKAHEAD));
  const allows = (cut: number, harm: number): boolean =>
    cut + (markup.spanAt(cut)?.closing.length ?? 0) <= limit && markup.harmAt(cut) <= harm;
  const hasText = (cut: number): boolean => text.slice(start, cut).trim() !== '';

  const lastCut = (harm: number, after?: string): number => {
    for (let cut = Math.min(limit, text.length - 1); cut > start; cut--) {
      if ((after && !after.includes(text.charAt(cut - 1))) || !allows(cut, harm)) continue;
      cut = start + (characters.containing(cut - start)?.index ?? 0);
      if (allows(cut, harm)) return cut;
    }
    return start;
  };

  for (const harm of [Harm.none, Harm.confusesMarks, Harm.breaksItem]) {
    const afterLine = lastCut(harm, '\n');
    const afterWord = afterLine > limit - length / 2 ? afterLine : lastCut(harm, '\n ');
    if (harm < Harm.breaksItem && hasText(afterWord)) return afterWord;
    const anywhere = lastCut(harm);
    // Blank space is cut off alone only to make room for something that must stay whole.
    if (hasText(anywhere) || (anywhere > start && markup.harmAt(limit))) return anywhere;
  }
  // Only blank space, or one character longer than a message, is left to cut.
  let cut = limit;
  while (!allows(cut, Harm.breaksItem) || (text.codePointAt(cut - 1) ?? 0) > 0xffff) cut--;
  return cut;
}

/** Adds the marks that close `span`, where Discord will read them. */
function close(piece: string, span: Span | undefined): string {
  if (!span?.closing) return piece;
  if (span.mark.startsWith(FENCE)) return piece.replace(/\n$/, '') + span.closing;
  const words = piece.trimEnd();
  // A space keeps a last `|` or `\` apart from the marks, but no space may stand just inside a `*`.
  const keepsSpace = isCode(span) || (/[|~\\]$/.test(words) && !/^\*(?:\*\*)?(?!\*)/.test(span.closing));
  if (!keepsSpace) return words + span.closing + piece.slice(words.length);
  // Marks on a line of their own would fall outside the quote.
  return (span.isQuoted ? piece.replace(/\n$/, ' ') : piece) + span.closing;
}

/** Where the next chunk's own text starts, past what its reopened marks replace or cannot stand beside. */
function resume(text: string, markup: Markup, cut: number): number {
  for (let start = cut; ;) {
    const span = markup.spanAt(start);
    if (!span || start === text.length) return start;
    if (start >= span.visibleEnd) start = span.end;
    else if (span.isQuoted && text.startsWith(`\n${QUOTE}`, start - 1)) start += QUOTE.length;
    else if (!isCode(span) && !span.mark.includes('>') && /\s/.test(text.charAt(start))) start++;
    else return start;
  }
}

/** The chunk that begins at `start`, which is blank if it would show nothing, and where the next begins. */
function chunkAt(text: string, markup: Markup, start: number, length: number): [chunk: string, next: number] {
  const opening = markup.spanAt(start)?.opening ?? '';
  const cut = findCut(text, markup, start, length);
  const [piece, span] = [text.slice(start, cut), markup.spanAt(cut)];
  // Marks around nothing would be shown as they are.
  const isShown = piece.trim() !== '' && cut > (span?.visibleStart ?? 0);
  return [isShown ? close(opening + piece, span) : '', resume(text, markup, cut)];
}

/** Cuts one chunk off a text that is longer than `length`. The rest starts with the marks that were open. */
export function firstChunk(text: string, length: number): { chunk: string; rest: string } {
  const markup = new Markup(text, length);
  let [chunk, next] = chunkAt(text, markup, 0, length);
  // The rest must be shorter than the text, so more than the marks that it gets back must be cut off.
  while (!chunk && next < text.length && next <= (markup.spanAt(next)?.opening.length ?? 0))
    [chunk, next] = chunkAt(text, markup, next, length);
  return { chunk, rest: (markup.spanAt(next)?.opening ?? '') + text.slice(next) };
}

/** Closes a code block that is still open, so that text after it is not shown as code. */
export function closeMarkup(text: string): string {
  return text + (new Markup(text, text.length).spanAt(text.length)?.closing ?? '');
}

/** Splits a text that is longer than `length`. */
export function chunksOf(text: string, length: number): string[] {
  const markup = new Markup(text, length);
  const lastClosing = markup.spanAt(text.length)?.closing ?? '';
  const chunks: string[] = [];

  for (let start = 0; start < text.length;) {
    const opening = markup.spanAt(start)?.opening ?? '';
    if (opening.length + text.length - start + lastClosing.length <= length) {
      chunks.push(opening + text.slice(start) + lastClosing);
      break;
    }
    const [chunk, next] = chunkAt(text, markup, start, length);
    chunks.push(chunk);
    start = next;
  }
  // Discord refuses a message of nothing but blank space.
  return chunks.filter(chunk => chunk.trim());
}

/**
 * Splits `header + content` into messages of at most 2000 characters. Markup that is cut is closed, then
 * reopened in the next message. Links, mentions, custom emoji and timestamps stay whole if they fit in one.
 *
 * @example
 * for (const text of chunkMessage('Report:\n', report)) await channel.send(text);
 */
export function chunkMessage(header: string, content: string): string[] {
  const text = `${header ?? ''}${content ?? ''}`;
  if (text.length <= MAX_MESSAGE_LENGTH) return text.trim() ? [text] : [];
  return chunksOf(text, MAX_MESSAGE_LENGTH);
}
