import type { Attachment } from 'discord.js';
import { isAttachment } from '../option-sets.ts';
import {
  absentValue,
  maxValues,
  storeValue,
  type NamedOption,
  type OptionScope,
  type OptionSet,
  type Values,
} from '../option.ts';
import { isCode } from '../plain-text.ts';
import { readOrProblem, Problem } from '../problem.ts';
import { looksLikeFlag, WordSorter, type SortedWords } from './named-arguments.ts';
import { readList, readValue } from './read-text.ts';
import {
  isFreeText,
  lengthsOf,
  opensSentence,
  resembles,
  takesRest,
  textOf,
  valueOf,
  wordsOf,
  type Word,
} from './words.ts';

export interface TextInput {
  text: string;
  scope: OptionScope;
  delimiter?: string;
  attachments?: readonly Attachment[];
  /** Is called for a missing or bad option, to prompt for it. It gives the value or a `Problem`. */
  recover?: (problem: Problem, option: NamedOption) => Promise<unknown>;
}

/** Gives a value or a `Problem`. */
type Read = (option: NamedOption, text: string) => Promise<unknown>;

const ABSENT = Symbol('absent');

/** Gives a value, or for `many` a list, taken from the front of `files`. */
export async function readAttachments(
  option: NamedOption,
  files: Attachment[],
  scope: OptionScope,
): Promise<unknown> {
  const list: unknown[] = [];
  for (const attachment of files.splice(0, option.many ? maxValues(option) : 1)) {
    const value = await readOrProblem(option, attachment.name, () => option.type.read({ attachment }, scope));
    if (value instanceof Problem) return value;
    list.push(value);
  }
  if (list.length === 0) return new Problem('argumentMissing', option);
  return option.many ? list : list[0];
}

/** One attempt to fit a message to one set of options. */
class ArgumentReader {
  /** How many options were read, to tell which alternative came closest. */
  progress = 0;
  /** Set if the words have another plausible reading. */
  doubt: Problem | undefined;
  readonly #input: TextInput;
  readonly #read: Read;
  #set: OptionSet = [];
  #words: Word[] = [];
  /** The option that took the last word so far. */
  #previous: NamedOption | undefined;
  /** The optional options that have passed their word on. */
  readonly #passed: NamedOption[] = [];
  #next = 0;

  constructor(input: TextInput, read: Read) {
    this.#read = read;
    this.#input = input;
  }

  async read(set: OptionSet, sorted: SortedWords | Problem): Promise<Values | Problem> {
    const { scope, recover, attachments = [] } = this.#input;
    if (sorted instanceof Problem) return sorted;
    this.#set = set;
    this.#words = sorted.positional;
    this.doubt = sorted.doubt;
    const waiting = set.filter(option => !isAttachment(option) && !sorted.named.has(option));
    const files = [...attachments];
    const values: Values = {};

    for (const option of set) {
      const named = sorted.named.get(option);
      let value: unknown;
      if (named)
        value = await (option.many ? readList(option, named, scope) : this.#read(option, named[0] ?? ''));
      else if (isAttachment(option))
        value = files.length > 0 ? await readAttachments(option, files, scope) : ABSENT;
      else value = await this.#positional(option, waiting.slice(waiting.indexOf(option) + 1));

      if (value === ABSENT)
        value = option.required ? new Problem('argumentMissing', option) : absentValue(option);
      else if (!(value instanceof Problem)) this.progress++;
      if (value instanceof Problem && value.option && recover && !this.doubt)
        value = await recover(value, option);
      if (value instanceof Problem) return value;
      storeValue(values, option, value);
    }
    const extra = this.#words[this.#next];
    if (!extra) return this.doubt ?? values;
    return new Problem(
      looksLikeFlag(extra, set) ? 'argumentUnknown' : 'argumentExtra',
      undefined,
      extra.value,
    );
  }

  async #positional(option: NamedOption, later: OptionSet): Promise<unknown> {
    const word = this.#words[this.#next];
    if (!word) return ABSENT;
    if (looksLikeFlag(word, this.#set)) return new Problem('argumentUnknown', undefined, word.value);
    const left = this.#words.length - this.#next;
    const reserved = later.filter(each => each.required).length;
    if (option.many) return this.#list(option, Math.max(left - reserved, option.required ? 1 : 0), later);
    const isEmpty = word.value === '' && !word.quoted;
    if (left === 1 && isEmpty) {
      this.#next++;
      return ABSENT;
    }
    if (isFreeText(option, later))
      this.doubt ??=
        this.#doubtAboutStart(word, left) ??
        this.#doubtAboutOrder(option, word, left) ??
        this.#doubtAboutList(option);
    if (takesRest(option, later)) return this.#read(option, this.#takeRest());
    if (!option.required && isCodeForText(word, later)) return ABSENT;

    // The last words belong to the required options, unless one is plainly meant for this one.
    const isNeededLater = !option.required && left <= reserved;
    if (isNeededLater && !resembles(option.type, word)) return ABSENT;
    const length = await this.#lengthOfValue(option, left - reserved, later);
    const value = isEmpty ? ABSENT : await this.#read(option, this.#valueAt(this.#next, length));
    const required = later.find(each => each.required);
    if (isNeededLater && required && (await this.#fits(required, word.value))) return ABSENT;
    if (value instanceof Problem && !option.required && this.#canPassOn(option, word, later)) {
      this.#passed.push(option);
      return ABSENT;
    }
    this.#next += length;
    this.#previous = option;
    return value;
  }

  /** The word that an optional boolean took may be the start of the text. */
  #doubtAboutStart(first: Word, length: number): Problem | undefined {
    const option = this.#previous;
    const before = this.#words[this.#next - 1];
    const isSetApart = this.#input.delimiter || (length === 1 && (first.quoted || isCode(first.value)));
    if (isSetApart || !option || before?.index !== first.index - 1) return undefined;
    return opensSentence(option, before) ? new Problem('argumentOrText', option, before.value) : undefined;
  }

  /** For `[count] [who] [reason]`, the 10 of `@omar 10` is more likely a late count than the whole reason. */
  #doubtAboutOrder(freeText: NamedOption, word: Word, length: number): Problem | undefined {
    if (freeText.required || length > 1 || word.quoted) return undefined;
    const option = this.#passed.find(({ type }) => resembles(type, word));
    return option && new Problem('argumentOrText', option, word.value);
  }

  /** In `Tea? --choice a b`, the question takes the rest only because the list is named, and `b` is not part of it. */
  #doubtAboutList(freeText: NamedOption): Problem | undefined {
    const isBeforeList = this.#set
      .slice(this.#set.indexOf(freeText))
      .some(option => option.many && !isAttachment(option));
    const rest = isBeforeList && !freeText.rest ? this.#words.slice(this.#next) : [];
    const stray = rest.find((word, at) => at > 0 && word.index - 1 !== rest[at - 1]?.index);
    return stray && new Problem('argumentExtra', undefined, stray.value);
  }

  /** Reads `1d 12 hours` as one value, up to a part that a later option needs or could want. */
  async #lengthOfValue(option: NamedOption, available: number, later: OptionSet): Promise<number> {
    // With no option left to take a part, the parts may come in any order.
    const mayTakeAll = later.length === 0 && option.type.isWhole && !this.#input.delimiter;
    if (mayTakeAll && (await this.#fits(option, this.#valueAt(this.#next, available)))) return available;
    const [shortest = 1, ...longer] = this.#lengths(option);
    const rivals = later.filter(
      (each, index) => !each.type.takesAnything && !isFreeText(each, later.slice(index + 1)),
    );
    let length = shortest;
    for (const end of longer) {
      // One word may be a required note, but "12 hours" is plainly more of the duration.
      if (end > available && end === length + 1) break;
      const part = this.#valueAt(this.#next + length, end - length);
      for (const rival of rivals) if (await this.#fits(rival, part)) return length;
      length = end;
    }
    return length;
  }

  #lengths({ type }: NamedOption): number[] {
    return this.#input.delimiter ? [1] : lengthsOf(type, this.#input.text, this.#words, this.#next);
  }

  #valueAt(at: number, length: number): string {
    return valueOf(this.#input.text, this.#words, at, length);
  }

  async #fits(option: NamedOption, text: string): Promise<boolean> {
    return !((await this.#read(option, text)) instanceof Problem);
  }

  /** Whether a word that does not fit may be left to the later options. */
  #canPassOn(option: NamedOption, word: Word, later: OptionSet): boolean {
    // Discord shows a slash command's options as `time:10m`, so people type them that way.
    if (resembles(option.type, word) || (!word.quoted && isLabelled(word, option))) return false;
    const last = later.at(-1)?.type;
    const takesAnyNumber =
      later.some(each => each.many || each.rest) || (last?.isText && !last.slash.choices);
    return Boolean(takesAnyNumber) || this.#words.length - this.#next <= later.length;
  }

  async #list(option: NamedOption, available: number, later: OptionSet): Promise<unknown> {
    const end = this.#next + available;
    const list: unknown[] = [];
    for (let word = this.#words[this.#next]; word && this.#next < end; word = this.#words[this.#next]) {
      if (looksLikeFlag(word, this.#set)) return new Problem('argumentUnknown', undefined, word.value);
      const isSatisfied = list.length > 0 || !option.required;
      if (isSatisfied && isCodeForText(word, later)) break;
      const [length = 1] = this.#lengths(option);
      const value = await readValue(option, this.#valueAt(this.#next, length), this.#input.scope);
      if (value instanceof Problem && isSatisfied && this.#canPassOn(option, word, later)) break;
      if (value instanceof Problem || list.length === maxValues(option)) {
        this.#next = end;
        return value instanceof Problem ? value : new Problem('argumentTooMany', option);
      }
      list.push(value);
      this.#next += length;
      this.#previous = option;
    }
    return list.length > 0 ? list : ABSENT;
  }

  /** The remaining text as it was typed, less any named arguments. */
  #takeRest(): string {
    const words = this.#words.slice(this.#next);
    this.#next = this.#words.length;
    return textOf(this.#input.text, words);
  }
}

function isLabelled({ value }: Word, { name }: NamedOption): boolean {
  return value.length > name.length + 1 && value.toLowerCase().startsWith(`${name.toLowerCase()}:`);
}

/** Code belongs to the free text, even where an optional argument before it could be read from the code. */
function isCodeForText(word: Word, later: OptionSet): boolean {
  return (
    !word.quoted &&
    isCode(word.value) &&
    later.some((each, index) => isFreeText(each, later.slice(index + 1)))
  );
}

/** A word may be tried on an option more than once, and reading it can cost a request. */
function readOnce(scope: OptionScope): Read {
  const results = new Map<NamedOption, Map<string, Promise<unknown>>>();
  return (option, text) => {
    const byText = results.get(option) ?? new Map<string, Promise<unknown>>();
    const result = byText.get(text) ?? readValue(option, text, scope);
    results.set(option, byText.set(text, result));
    return result;
  };
}

/** Reads text with the first set of options that fits. If none does, the closest one says why. */
export async function readArguments(sets: readonly OptionSet[], input: TextInput): Promise<Values | Problem> {
  const { text, delimiter, scope, recover } = input;
  const words = wordsOf(text, delimiter);
  const read = readOnce(scope);
  const fits = async (option: NamedOption, value: string): Promise<boolean> =>
    !((await read(option, value)) instanceof Problem);

  let closest: { set: OptionSet; sorted: SortedWords | Problem; problem: Problem } | undefined;
  let furthest = -1;
  for (const set of sets) {
    const readings = await new WordSorter(set, { text, words, delimiter, fits }).readings();
    for (const sorted of readings) {
      if (sets.length === 1 && readings.length === 1)
        return new ArgumentReader(input, read).read(set, sorted);
      const reader = new ArgumentReader({ ...input, recover: undefined }, read);
      const problem = await reader.read(set, sorted);
      if (!(problem instanceof Problem) || problem === reader.doubt) return problem;
      // Of two that got equally far, prefer the problem that names an option, and then one that blames no word.
      const blamesNoWord = readings.length > 1 && problem.key === 'argumentMissing';
      const progress = reader.progress + (problem.option ? 0.5 : 0) + (blamesNoWord ? 0.25 : 0);
      if (progress <= furthest) continue;
      closest = { set, sorted, problem };
      furthest = progress;
    }
  }
  if (!closest) return new Problem('argumentsMismatched');
  return recover ? new ArgumentReader(input, read).read(closest.set, closest.sorted) : closest.problem;
}
