// Where Discord's markup starts and ends. The tokenizer never splits inside it.

export const FENCE = '```';

const LINK_LABEL = /\[[^[\]\n]*\]\((?=<?https?:)/iy;
const WORD_CHARACTER = /[\p{L}\p{N}]/u;
const MARKUP_START = /`|\|\||<(?:[@#:]|a:|https?:)/i;

export function isWordCharacter(text: string, index: number): boolean {
  return WORD_CHARACTER.test(text.charAt(index));
}

/** The index of the first code, spoiler, mention or `<link>` in a word, or -1. */
export function startOfMarkup(word: string): number {
  return word.search(MARKUP_START);
}

/**
 * Gives the index after the code that a backtick opens, or after the backticks if they open none. A search
 * that fails leaves no such marks further on, so all the calls for one text take linear time.
 */
export function endOfCode(text: string, start: number): number {
  const marks = [FENCE, '``'].find(each => text.startsWith(each, start)) ?? '`';
  const inside = start + marks.length;
  // Some keyboards make a backtick the nearest thing to an apostrophe.
  if (marks === '`' && (isWordCharacter(text, start - 1) || text[start - 1] === '\\')) return inside;
  const closer = text.indexOf(marks, inside);
  // A stray backtick must not pair with the start of a fence.
  if (closer < 0 || (marks !== FENCE && text.startsWith(FENCE, closer))) return inside;
  let end = closer + marks.length;
  while (text[end] === '`') end++;
  return end;
}

/** Gives the index after a spoiler or a masked link's label that starts here, or else `start`. */
export function endOfSpan(text: string, start: number): number {
  if (text.startsWith('||', start) && /[^\s|]/.test(text.charAt(start + 2))) {
    const closer = text.indexOf('||', start + 2);
    return closer < 0 ? start : closer + 2;
  }
  LINK_LABEL.lastIndex = start;
  return text[start] === '[' && LINK_LABEL.test(text) ? LINK_LABEL.lastIndex : start;
}
