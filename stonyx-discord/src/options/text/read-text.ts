import { maxValues, type NamedOption, type OptionScope } from '../option.ts';
import { readOrProblem, Problem } from '../problem.ts';
import { lengthsOf, textOf, valueOf, wordsOf } from './words.ts';

/** One value, or a `Problem`. */
export function readValue(option: NamedOption, text: string, scope: OptionScope): Promise<unknown> {
  return readOrProblem(option, text, () => option.type.parse(text, scope));
}

export async function readList(
  option: NamedOption,
  texts: string[],
  scope: OptionScope,
): Promise<unknown[] | Problem> {
  if (texts.length > maxValues(option)) return new Problem('argumentTooMany', option);
  if (texts.length === 0) return new Problem('argumentMissing', option);
  const list: unknown[] = [];
  for (const text of texts) {
    const value = await readValue(option, text, scope);
    if (value instanceof Problem) return value;
    list.push(value);
  }
  return list;
}

/** Reads text that is all meant for one option, such as the answer to a prompt. */
export function readText(option: NamedOption, text: string, scope: OptionScope): Promise<unknown> {
  const words = wordsOf(text);
  if (!option.many) return readValue(option, textOf(text, words), scope);
  const items: string[] = [];
  for (let at = 0; at < words.length;) {
    const [length = 1] = lengthsOf(option.type, text, words, at);
    items.push(valueOf(text, words, at, length));
    at += length;
  }
  return readList(option, items, scope);
}
