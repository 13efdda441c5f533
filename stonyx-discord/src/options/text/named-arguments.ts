import { nearest } from '@stonyx/internal';
import { translationsIn } from '../../core/locales.ts';
import { isAttachment } from '../option-sets.ts';
import { maxValues, type NamedOption, type OptionSet } from '../option.ts';
import { INVISIBLE, isCode, plainCharacters } from '../plain-text.ts';
import { Problem } from '../problem.ts';
import { booleanType } from '../scalar-types.ts';
import {
  isEverydayBoolean,
  isFreeText,
  lengthsOf,
  MAX_WORDS_IN_VALUE,
  opensSentence,
  resembles,
  textOf,
  valueOf,
  type Word,
} from './words.ts';

export interface SortedWords {
  named: Map<NamedOption, string[]>;
  positional: Word[];
  /** Set if a name may as well be text. Should this reading fit, the user is asked to be clear instead. */
  doubt?: Problem;
}

/** A message's arguments, and a way to try one on an option. */
export interface Arguments {
  text: string;
  words: readonly Word[];
  delimiter: string | undefined;
  fits(option: NamedOption, value: string): Promise<boolean>;
}

/** A word that names an option, such as `--count` or `count=2`. */
interface Name {
  option: NamedOption;
  hasDashes: boolean;
  isNegated: boolean;
  /** The value, if it is in the same word. */
  attached: string | undefined;
  /** How much of the word comes before that value. */
  length: number;
}

/** Where the positional words so far would go. */
interface Placement {
  /** The options that got a word. */
  taken: ReadonlySet<NamedOption>;
  /** Those of them for which that word was clearly meant. */
  filled: ReadonlySet<NamedOption>;
  /** How many words come before the free text. */
  textStart: number;
}

// Phones turn two hyphens into a dash.
const DASHES = '--|－－|[—–]';
const MARKS = `[${INVISIBLE}]*`;
const NAMED = new RegExp(
  `^${MARKS}(${DASHES})?([\\p{L}\\p{N}_][\\p{L}\\p{N}_\\u200c-]{0,39})${MARKS}([=＝]|$|\\s+)`,
  'u',
);
const FLAG = new RegExp(`^${MARKS}(${DASHES})(\\p{L}[^=＝\\s]*)`, 'u');
const USUAL_NAME = /^[a-z][a-z\d_-]*$/;

/** A single dash also opens speech, as in "—Olá", so what follows it must look like an option's name. */
export function looksLikeFlag(word: Word, options: OptionSet): boolean {
  const [, dashes, name = ''] = (word.quoted ? null : FLAG.exec(word.value)) ?? [];
  if (!dashes) return false;
  if (dashes.length > 1 || USUAL_NAME.test(plainCharacters(name))) return true;
  return nearest(name.toLowerCase(), [...optionsByName(options).keys()]) !== undefined;
}

function nameIn(word: Word, byName: ReadonlyMap<string, NamedOption | undefined>): Name | undefined {
  const [head = '', dashes, written = '', separator] = (word.quoted ? null : NAMED.exec(word.value)) ?? [];
  // `a==b` is a comparison.
  const isPair = (separator === '=' || separator === '＝') && word.value[head.length] !== '=';
  if (!dashes && !isPair) return undefined;
  const name = plainCharacters(written).toLowerCase();
  const own = byName.get(written.toLowerCase()) ?? byName.get(name);
  const negated = dashes && !separator && name.startsWith('no-') ? byName.get(name.slice(3)) : undefined;
  const option = own ?? (negated?.type.name === 'boolean' ? negated : undefined);
  const attached = separator ? word.value.slice(head.length) : undefined;
  return option && { option, hasDashes: Boolean(dashes), isNegated: !own, attached, length: head.length };
}

/** An option answers to its translated names too, except to one that another option has as well. */
function optionsByName(options: OptionSet): Map<string, NamedOption | undefined> {
  const byName = new Map<string, NamedOption | undefined>();
  for (const each of options)
    for (const name of translationsIn(each.nameLocalizations))
      byName.set(name, byName.has(name) ? undefined : each);
  for (const each of options) byName.set(each.name.toLowerCase(), each);
  return byName;
}

/** Takes out `--key value`, `--flag`, `--no-flag` and `key=value`, for the names that the set has. */
export class WordSorter {
  readonly #input: Arguments;
  readonly #options: OptionSet;
  readonly #names: (Name | undefined)[];
  readonly #mentioned: ReadonlySet<NamedOption | undefined>;
  readonly #freeText: NamedOption | undefined;
  #lastPlainWord: number | undefined;
  #sorted: SortedWords = { named: new Map(), positional: [] };
  /** What `#placed` gave. It holds until another option is named. */
  #placement: Placement | undefined;
  /** The words of free text that was given by name, while it runs on. */
  #namedText: Word[] | undefined;

  constructor(set: OptionSet, input: Arguments) {
    const options = set.filter(option => !isAttachment(option));
    const byName = optionsByName(options);
    this.#input = input;
    this.#options = options;
    this.#names = input.words.map(word => nameIn(word, byName));
    this.#mentioned = new Set(this.#names.map(name => name?.option));
    this.#freeText = options.find((option, index) => isFreeText(option, options.slice(index + 1)));
  }

  /**
   * The ways to sort the words, the likeliest first. There are two if free text is given by name, since the
   * words after its first may be more of it, or may be for other options.
   */
  async readings(): Promise<(SortedWords | Problem)[]> {
    const short = await this.#sort(false);
    const freeText = this.#freeText;
    if (!freeText || this.#input.delimiter || !this.#mentioned.has(freeText)) return [short];
    const long = await this.#sort(true);
    // Another string would take any stray word, so the short reading would fit by accident.
    const fitsByAccident = this.#options.some(
      option => option !== freeText && option.type.isText && !option.type.slash.choices,
    );
    return fitsByAccident ? [long, short] : [short, long];
  }

  async #sort(textRunsOn: boolean): Promise<SortedWords | Problem> {
    const { words, text } = this.#input;
    const sorted: SortedWords = { named: new Map(), positional: [] };
    this.#sorted = sorted;
    this.#placement = undefined;
    this.#namedText = undefined;
    let namedText: Word[] | undefined;

    for (let index = 0, word = words[0]; word; word = words[++index]) {
      const name = this.#names[index];
      const role = name && (await this.#roleOf(name, index));
      if (!name || role === 'text') {
        (this.#namedText ?? sorted.positional).push(word);
        continue;
      }
      const { option } = name;
      if (role === 'either') sorted.doubt ??= this.#doubtAbout(option, word);
      const valueWords = this.#valueWords(name, word);
      const [first] = valueWords;
      const isFlag = name.attached === undefined && option.type.name === 'boolean';
      if (!first && !isFlag) return new Problem('argumentMissing', option);
      if (first && isFlag && this.#mayStartText(option, first))
        sorted.doubt ??= new Problem('argumentOrText', option, first.value);
      const earlier = sorted.named.get(option);
      if (earlier && !option.many) return new Problem('argumentRepeated', option);

      const value = first ? valueOf(text, valueWords, 0, valueWords.length) : String(!name.isNegated);
      if (earlier) earlier.push(value);
      else sorted.named.set(option, [value]);
      index = valueWords.at(-1)?.index ?? index;
      if (!earlier) this.#placement = undefined;
      this.#namedText = textRunsOn && option === this.#freeText && !first?.quoted ? valueWords : undefined;
      namedText ??= this.#namedText;
    }
    if (!this.#freeText || !namedText) return sorted;
    sorted.named.set(this.#freeText, [textOf(text, namedText)]);
    // In `code=1; print(code)` the pair may be the start of the text, unless other options are named too.
    const pair = words[namedText[0]?.index ?? -1];
    const name = pair && this.#names[pair.index];
    const isPair = name && !name.hasDashes && pair.start !== namedText[0]?.start;
    if (isPair && namedText.length > 1 && sorted.named.size === 1)
      sorted.doubt ??= this.#doubtAbout(this.#freeText, pair);
    return sorted;
  }

  #doubtAbout(option: NamedOption, word: Word): Problem {
    return new Problem(
      option === this.#freeText ? 'argumentNameOrText' : 'argumentDisplaces',
      option,
      word.value,
    );
  }

  /** The words that hold a named option's value. There are none for a bare flag, or if it is missing. */
  #valueWords({ option, attached, length, isNegated }: Name, word: Word): Word[] {
    const { words, text, delimiter } = this.#input;
    const next = words[word.index + 1];
    let first: Word | undefined;
    if (attached !== undefined) {
      const start = word.start + length;
      const quoted = word.end - word.start !== word.value.length;
      // `key= value` is probably a stray space, so it counts as missing. `key=""` is an empty value.
      if (attached !== '' || quoted) first = { ...word, value: attached, start, from: start, quoted };
    } else if (option.type.name === 'boolean') {
      // `--flag no` must not be read as true.
      if (next && !isNegated && this.#isValueOfFlag(next)) first = next;
    } else if (next && !looksLikeFlag(next, this.#options)) {
      first = next;
    }
    if (!first) return [];
    if (delimiter || !option.type.isWhole) return [first];

    const following = [first, ...words.slice(first.index + 1, first.index + MAX_WORDS_IN_VALUE)];
    const lengths = lengthsOf(option.type, text, following, 0);
    const hasRival = this.#options.some(other => other !== option && other.type.name === option.type.name);
    return following.slice(0, hasRival ? lengths[0] : lengths.at(-1));
  }

  /** In `--private No one knows`, the word after the flag may as well start the free text. */
  #mayStartText(option: NamedOption, word: Word): boolean {
    const next = this.#input.words[word.index + 1];
    if (!this.#freeText || this.#mentioned.has(this.#freeText) || this.#input.delimiter) return false;
    if (!next || next.quoted || isCode(next.value) || this.#names[next.index]) return false;
    return opensSentence(option, word);
  }

  /** A 0 or 1 after a flag is left to an option that takes numbers, if there is one. */
  #isValueOfFlag(word: Word): boolean {
    return (
      !word.quoted &&
      !isCode(word.value) &&
      booleanType.parse(word.value, {}) !== undefined &&
      !this.#options.some(option => resembles(option.type, word))
    );
  }

  /** Whether a word that has an option's name is that name, is part of the free text, or could be either. */
  async #roleOf({ option, hasDashes }: Name, index: number): Promise<'name' | 'text' | 'either'> {
    const { named, positional } = this.#sorted;
    if (!this.#freeText || (positional.length === 0 && named.size === 0)) return 'name';
    if (named.has(this.#freeText) && !this.#namedText) return 'name';
    const placement = this.#placement ?? (await this.#placed());
    if (!placement) return 'name';
    const hasTextBefore = this.#namedText !== undefined || positional.length > placement.textStart;
    const hasTextAfter = index < (this.#lastPlainWord ??= this.#findLastPlainWord());
    if (hasTextBefore) this.#placement = placement;

    const isInside = hasTextBefore && hasTextAfter;
    const isBeside = hasTextBefore || hasTextAfter;
    if (isInside && !hasDashes && !this.#isOnlySource(option, index, placement)) return 'text';
    if (named.has(option)) return !option.many && (hasDashes ? hasTextBefore : isBeside) ? 'text' : 'name';
    if (option === this.#freeText) {
      if (!hasTextBefore) return 'name';
      return hasDashes ? 'either' : 'text';
    }
    // In `py lang=en print(lang)`, a name would join the words on its two sides into one text.
    if (!hasDashes && hasTextAfter && placement.taken.has(option)) return 'text';
    if (!placement.filled.has(option)) return 'name';

    // As a name, it would push the option's earlier value into another option.
    if (hasDashes ? isInside : isBeside) return 'text';
    // `3 strikes --days 5` is how a user says that the 3 is not the days.
    if (hasDashes && !option.required) return 'name';
    // In `status --server main`, nothing but its place suggests that "status" is a server.
    const hasOnlyLastWord = !isBeside && option.type.takesAnything && [...placement.filled].at(-1) === option;
    return hasOnlyLastWord ? 'name' : 'either';
  }

  /** Whether a required option would have no value without the name at `index`. */
  #isOnlySource(option: NamedOption, index: number, { filled }: Placement): boolean {
    if (!option.required || option === this.#freeText) return false;
    if (filled.has(option) || this.#sorted.named.has(option)) return false;
    return this.#names.findLastIndex(name => name?.option === option) === index;
  }

  /** The index of the last word that is neither a name nor a name's value. */
  #findLastPlainWord(): number {
    const { words } = this.#input;
    let last = -1;
    for (let index = 0, word = words[0]; word; word = words[++index]) {
      const name = this.#names[index];
      if (name) index = this.#valueWords(name, word).at(-1)?.index ?? index;
      else last = index;
    }
    return last;
  }

  /** Deals the words so far to the options before the free text. Gives nothing if they do not reach it. */
  async #placed(): Promise<Placement | undefined> {
    const { text, delimiter } = this.#input;
    const { named, positional } = this.#sorted;
    const taken = new Set<NamedOption>();
    const filled = new Set<NamedOption>();
    let at = 0;
    for (const option of this.#options) {
      if (option === this.#freeText) break;
      if (named.has(option)) continue;
      const previous = positional[at - 1];
      if (at === positional.length && !this.#namedText) {
        // In `2 item=tea for you`, the 2 may as well be for the count that follows the item.
        if (option.required || (previous && (await this.#input.fits(option, previous.value))))
          return undefined;
      }
      const start = at;
      const word = positional[start];
      if (word && !option.required && !word.quoted && isCode(word.value)) continue;
      for (let left = option.many ? maxValues(option) : 1; left > 0 && at < positional.length; left--) {
        const length = (delimiter ? 1 : lengthsOf(option.type, text, positional, at).at(-1)) ?? 1;
        if (!(await this.#input.fits(option, valueOf(text, positional, at, length)))) break;
        at += length;
      }
      if (at > start) taken.add(option);
      // Any word fits an optional string, so that is no sign that the word was meant for it.
      const isTelling = option.required || !option.type.takesAnything;
      if (word && at > start && isTelling && !isEverydayBoolean(option, word)) filled.add(option);
      if (at === start && option.required && !this.#mentioned.has(option)) return undefined;
    }
    return { taken, filled, textStart: at };
  }
}
