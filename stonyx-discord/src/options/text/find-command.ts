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

export function findCommand<Node extends { words: Words<Node> }>(
  roots: Words<Node>,
  text: string,
): Found<Node> {
  let node: Node | undefined;
  for (let start = skipSpace(text, 0); ;) {
    const end = endOfWord(text, start);
    const word = text.slice(start, end);
    const next = (node?.words ?? roots).get(foldCase(word));
    if (!next) return { node, word, rest: text.slice(start) };
    node = next;
    start = skipSpace(text, end);
  }
}
