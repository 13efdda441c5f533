import { maxValues, type NamedOption, type OptionScope } from '../option.ts';
import { readOrProblem, Problem } from '../problem.ts';
import { tokenize } from './tokenize.ts';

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
  const words = tokenize(text).map(token => token.value);
  if (option.many) return readList(option, words, scope);
  return readValue(option, words.length > 1 ? text.trim() : (words[0] ?? ''), scope);
}
