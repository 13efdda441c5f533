// The words of a message, and how several of them make one value.
import type { NamedOption, ValueType } from '../option.ts';
import { isCode, linkIn, plainCharacters, plainValue, skipInvisible } from '../plain-text.ts';
import { tokenize, type Token } from './tokenize.ts';

export interface Word extends Token {
  /** Its place among all the words, which shows where a named argument was taken out. */
  index: number;
  /** Where it starts and ends as part of free text, which includes invisible marks that stand beside it. */
  from: number;
  to: number;
}

/** Enough for every unit of a duration, each written as "and 2 hours". */
export const MAX_WORDS_IN_VALUE = 18;
const MAX_WORDS_IN_PART = 3;

/** Invisible marks that stand alone are no word, unless the text has nothing else. */
export function wordsOf(text: string, delimiter?: string): Word[] {
  const words: Word[] = [];
  let marks: Token | undefined;
  for (const token of tokenize(text, { delimiter })) {
    const { value, start, end, quoted } = token;
    if (!quoted && value !== '' && skipInvisible(value, 0) === value.length) {
      marks = { ...token, start: marks?.start ?? start };
      continue;
    }
    words.push({ value, start, end, quoted, index: words.length, from: marks?.start ?? start, to: end });
    marks = undefined;
  }
  const last = words.at(-1);
  if (marks && last) last.to = marks.end;
  else if (marks) words.push({ ...marks, index: 0, from: marks.start, to: marks.end });
  return words;
}

/** The words as they were typed, with their spacing. Quotes go only if they wrap the whole text. */
export function textOf(text: string, words: readonly Word[]): string {
  if (words.length === 1 && words[0]?.quoted) return words[0].value;
  return words
    .map((word, at) => {
      const previous = words[at - 1];
      if (!previous) return text.slice(word.from, word.to);
      if (word.index === previous.index + 1) return text.slice(previous.to, word.to);
      const gap = text.slice(previous.to, word.from).includes('\n') ? '\n' : ' ';
      return gap + text.slice(word.from, word.to);
    })
    .join('');
}

/**
 * The numbers of words, from `words[at]` on, that make a whole value of this type, in rising order. For
 * `1d 12 hours` they are 1 and 3. Where the type has no such values, the answer is one word.
 */
export function lengthsOf(type: ValueType, text: string, words: readonly Word[], at: number): number[] {
  const first = words[at];
  const lengths: number[] = [];
  for (let length = 1; first && (type.isWhole || type.isPart) && length <= MAX_WORDS_IN_VALUE; length++) {
    const word = words[at + length - 1];
    if (!word || word.quoted || word.index !== first.index + length - 1) break;
    if (type.isWhole?.(text.slice(first.start, word.end)) ?? type.isPart?.(word.value)) lengths.push(length);
    else if (!type.isWhole || length - (lengths.at(-1) ?? 0) >= MAX_WORDS_IN_PART) break;
  }
  return lengths.length > 0 ? lengths : [1];
}

/** The value that `length` words make, from `words[at]` on. */
export function valueOf(text: string, words: readonly Word[], at: number, length: number): string {
  const first = words[at];
  return length === 1 ? (first?.value ?? '') : text.slice(first?.start, words[at + length - 1]?.end);
}

/** Whether the word was clearly meant for this type, even if it does not fit. */
export function resembles({ resembles: pattern }: ValueType, { value }: Token): boolean {
  if (!pattern || isCode(value)) return false;
  // A link or a mention is one in any markup, but "**2nd** offence" is no attempt at a number.
  const link = linkIn(value);
  if (/^https?:/i.test(link)) return pattern.test(link);
  const inner = plainValue(value);
  return pattern.test(inner.startsWith('<') ? inner : plainCharacters(value));
}

/** Whether an optional boolean would take a word, such as "no" or "on", that may as well start a sentence. */
export function isEverydayBoolean({ type, required, many }: NamedOption, { value }: Token): boolean {
  return type.name === 'boolean' && !required && !many && !['true', 'false'].includes(plainValue(value));
}

/** In `No smoking`, the capital shows that such a word probably does. */
export function opensSentence(option: NamedOption, word: Token): boolean {
  return isEverydayBoolean(option, word) && /^\p{Lu}\p{Ll}/u.test(word.value);
}

/** Whether this option takes the rest of the message, given the options that follow it. */
export function takesRest(option: NamedOption, later: readonly NamedOption[]): boolean {
  return !option.many && Boolean(option.rest || (later.length === 0 && option.type.isText));
}

/** Whether it takes the rest, and that is not one of a few choices. */
export function isFreeText(option: NamedOption, later: readonly NamedOption[]): boolean {
  return takesRest(option, later) && option.type.isText === true && !option.type.slash.choices;
}
