import { plainCharacters, skipInvisible } from '../plain-text.ts';
import { startOfMarkup } from './markup.ts';
import { endOfWord, skipSpace } from './tokenize.ts';

/** Commands by every word that calls them, as `foldCase` gives it. */
export type Words<Node> = ReadonlyMap<string, Node>;

export interface Found<Node> {
  /** The deepest command or subcommand that the text names. */
  node: Node | undefined;
  /** The first word that named nothing. */
  word: string;
  /** The text from that word on. */
  rest: string;
}

export function foldCase(word: string): string {
  return word.normalize().toLowerCase();
}

function lookUp<Node>(words: Words<Node>, word: string): Node | undefined {
  return words.get(foldCase(word)) ?? words.get(foldCase(plainCharacters(word)));
}

/** Where the next word that can be seen starts. */
function nextWord(text: string, from: number): number {
  let start = skipSpace(text, from);
  for (let end = endOfWord(text, start); start < end; end = endOfWord(text, start)) {
    if (skipInvisible(text, start) < end) break;
    start = skipSpace(text, end);
  }
  return start;
}

export function findCommand<Node extends { words: Words<Node> }>(
  roots: Words<Node>,
  text: string,
): Found<Node> {
  let node: Node | undefined;
  for (let from = 0; ;) {
    const words = node?.words ?? roots;
    const start = nextWord(text, from);
    const whole = text.slice(start, endOfWord(text, start));
    // Code or a mention looks separate in Discord, so people leave out the space before it.
    const markup = lookUp(words, whole) ? -1 : startOfMarkup(whole);
    const word = markup > 0 ? whole.slice(0, markup) : whole;
    const next = lookUp(words, word);
    if (!next) return { node, word, rest: text.slice(skipSpace(text, from)) };
    node = next;
    from = start + word.length;
  }
}
