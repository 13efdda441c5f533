import { FENCE, Harm, isCode, Markup, QUOTE, type Span } from './markup.ts';

export const MAX_MESSAGE_LENGTH = 2000;

/** Enough to see whether the character at a cut goes on. */
const LOOKAHEAD = 16;

let graphemes: Intl.Segmenter | undefined;

/** Where to cut so that the chunk fits with its marks: a line's end, else a word's, else a character's. */
function findCut(text: string, markup: Markup, start: number): number {
  const limit = start + MAX_MESSAGE_LENGTH - (markup.spanAt(start)?.opening.length ?? 0);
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
    const afterWord = afterLine > limit - MAX_MESSAGE_LENGTH / 2 ? afterLine : lastCut(harm, '\n ');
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
  const markup = new Markup(text, MAX_MESSAGE_LENGTH);
  const lastClosing = markup.spanAt(text.length)?.closing ?? '';
  const chunks: string[] = [];

  for (let start = 0; start < text.length;) {
    const opening = markup.spanAt(start)?.opening ?? '';
    if (opening.length + text.length - start + lastClosing.length <= MAX_MESSAGE_LENGTH) {
      chunks.push(opening + text.slice(start) + lastClosing);
      break;
    }
    const cut = findCut(text, markup, start);
    const [piece, span] = [text.slice(start, cut), markup.spanAt(cut)];
    // Marks around nothing would be shown as they are.
    if (piece.trim() && cut > (span?.visibleStart ?? 0)) chunks.push(close(opening + piece, span));
    start = resume(text, markup, cut);
  }
  // Discord refuses a message of nothing but blank space.
  return chunks.filter(chunk => chunk.trim());
}
