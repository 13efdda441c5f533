export const MAX_MESSAGE_LENGTH = 2000;

const FENCE = '```';
const CLOSING = `\n${FENCE}`;
const FENCE_WITH_LANGUAGE = /```([\w+#.-]{1,20}(?=\r?\n))?/g;
const OPENER_AT_END = /```[\w+#.-]{0,20}\s*$/;
/** Enough to see whether the character at a cut goes on. */
const LOOKAHEAD = 16;

let graphemes: Intl.Segmenter | undefined;

/** The opening fence of the code block that is still open at the end of `text`, if any. */
function openFence(text: string): string | undefined {
  let open: string | undefined;
  for (const [fence] of text.matchAll(FENCE_WITH_LANGUAGE)) open = open ? undefined : fence;
  return open;
}

function graphemeStart(text: string, index: number): number {
  graphemes ??= new Intl.Segmenter();
  return graphemes.segment(text.slice(0, index + LOOKAHEAD)).containing(index)?.index ?? index;
}

/** Where to cut, after `from` and at most at `limit`: a line's end, else a word's, else a character's. */
function findCut(text: string, from: number, limit: number): number {
  const afterLine = text.lastIndexOf('\n', limit - 1) + 1;
  const afterWord = Math.max(afterLine, text.lastIndexOf(' ', limit - 1) + 1);
  let anywhere = limit;
  while (anywhere > limit - FENCE.length && text[anywhere] === '`' && text[anywhere - 1] === '`') anywhere--;

  for (const candidate of [afterLine > limit / 2 ? afterLine : afterWord, anywhere]) {
    let cut = graphemeStart(text, candidate);
    const piece = text.slice(0, cut);
    // A block that has only just opened belongs to the next chunk.
    if (openFence(piece)) cut = OPENER_AT_END.exec(piece)?.index ?? cut;
    if (text.slice(from, cut).trim()) return cut;
  }
  // Only blank space, or one character longer than a message, is left to cut.
  return (text.codePointAt(limit - 1) ?? 0) > 0xffff ? limit - 1 : limit;
}

/**
 * Splits `header + content` into messages of at most 2000 characters. A code block that is cut is
 * closed, then reopened with its language.
 *
 * @example
 * for (const text of chunkMessage('Report:\n', report)) await channel.send(text);
 */
export function chunkMessage(header: string, content: string): string[] {
  let rest = `${header ?? ''}${content ?? ''}`;
  if (rest.length > MAX_MESSAGE_LENGTH && openFence(rest)) rest += CLOSING;
  const chunks: string[] = [];
  let reopening = '';

  while (reopening.length + rest.length > MAX_MESSAGE_LENGTH) {
    const text = reopening + rest.slice(0, MAX_MESSAGE_LENGTH + LOOKAHEAD);
    let cut = findCut(text, reopening.length, MAX_MESSAGE_LENGTH);
    if (openFence(text.slice(0, cut)))
      cut = findCut(text, reopening.length, MAX_MESSAGE_LENGTH - CLOSING.length);
    const piece = text.slice(0, cut);
    const fence = openFence(piece);

    chunks.push(fence ? piece + (piece.endsWith('\n') ? FENCE : CLOSING) : piece);
    rest = rest.slice(cut - reopening.length);
    reopening = fence ? `${fence}\n` : '';
    // The block's own end would leave an empty block at the top of the next chunk.
    const ownEnd = fence && /^\n?```/.exec(rest)?.[0];
    if (ownEnd) [reopening, rest] = ['', rest.slice(ownEnd.length)];
  }
  // Discord refuses a message of nothing but blank space.
  return [...chunks, reopening + rest].filter(chunk => chunk.trim());
}
