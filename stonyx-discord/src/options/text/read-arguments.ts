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
import { readOrProblem, Problem } from '../problem.ts';
import { looksLikeFlag, sortTokens, type Positional } from './named-arguments.ts';
import { readList, readValue } from './read-text.ts';
import { tokenize, type Token } from './tokenize.ts';

export interface TextInput {
  text: string;
  scope: OptionScope;
  delimiter?: string;
  attachments?: readonly Attachment[];
  /** Is called for a missing or bad option, to prompt for it. It gives the value or a `Problem`. */
  recover?: (problem: Problem, option: NamedOption) => Promise<unknown>;
}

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
  readonly #input: TextInput;
  #tokens: Positional[] = [];
  #next = 0;

  constructor(input: TextInput) {
    this.#input = input;
  }

  async read(set: OptionSet, tokens: Token[]): Promise<Values | Problem> {
    const { scope, recover, attachments = [] } = this.#input;
    const sorted = sortTokens(set, tokens);
    if (sorted instanceof Problem) return sorted;
    this.#tokens = sorted.positional;
    const waiting = set.filter(option => !isAttachment(option) && !sorted.named.has(option));
    const files = [...attachments];
    const values: Values = {};

    for (const option of set) {
      const named = sorted.named.get(option);
      let value: unknown;
      if (named)
        value = await (option.many
          ? readList(option, named, scope)
          : readValue(option, named[0] ?? '', scope));
      else if (isAttachment(option))
        value = files.length > 0 ? await readAttachments(option, files, scope) : ABSENT;
      else value = await this.#positional(option, waiting.slice(waiting.indexOf(option) + 1));

      if (value === ABSENT)
        value = option.required ? new Problem('argumentMissing', option) : absentValue(option);
      else if (!(value instanceof Problem)) this.progress++;
      if (value instanceof Problem && value.option && recover) value = await recover(value, option);
      if (value instanceof Problem) return value;
      storeValue(values, option, value);
    }
    const extra = this.#tokens[this.#next];
    if (!extra) return values;
    return new Problem(looksLikeFlag(extra) ? 'argumentUnknown' : 'argumentExtra', undefined, extra.value);
  }

  async #positional(option: NamedOption, later: OptionSet): Promise<unknown> {
    const token = this.#tokens[this.#next];
    if (!token) return ABSENT;
    if (looksLikeFlag(token)) return new Problem('argumentUnknown', undefined, token.value);
    const left = this.#tokens.length - this.#next;
    const reserved = later.filter(each => each.required).length;
    if (option.many) return this.#list(option, Math.max(left - reserved, option.required ? 1 : 0), later);
    if (left === 1 && token.value === '' && !token.quoted) {
      this.#next++;
      return ABSENT;
    }
    if (option.rest || (later.length === 0 && option.type.isText))
      return readValue(option, this.#takeRest(), this.#input.scope);

    // The last words belong to the required options, unless one is plainly meant for this one.
    const isNeededLater = !option.required && left <= reserved;
    if (isNeededLater && !option.type.resembles?.test(token.value)) return ABSENT;
    const words = this.#wordsOf(option, token, left - reserved, later);
    const value =
      token.value === '' && !token.quoted
        ? ABSENT
        : await readValue(option, words.join(' '), this.#input.scope);
    if (isNeededLater && (await this.#suits(later, token))) return ABSENT;
    if (value instanceof Problem && !option.required && this.#canPassOn(option, token, later)) return ABSENT;
    this.#next += words.length;
    return value;
  }

  /** Reads `1h 30m` as one value, unless a later option that is not free text could want the `30m`. */
  #wordsOf({ type }: NamedOption, first: Token, available: number, later: OptionSet): string[] {
    const words = [first.value];
    const isPart = (token: Token): boolean => !token.quoted && type.isPart?.(token.value) === true;
    if (!isPart(first) || this.#input.delimiter || !later.every(each => each.type.takesAnything))
      return words;
    while (words.length < available) {
      const token = this.#tokens[this.#next + words.length];
      if (!token || !isPart(token) || token.followsGap) break;
      words.push(token.value);
    }
    return words;
  }

  async #suits(later: OptionSet, token: Token): Promise<boolean> {
    const next = later.find(each => each.required);
    return (
      next !== undefined && !((await readValue(next, token.value, this.#input.scope)) instanceof Problem)
    );
  }

  /** Whether a word that does not fit may be left to the later options. */
  #canPassOn(option: NamedOption, token: Token, later: OptionSet): boolean {
    if (option.type.resembles?.test(token.value)) return false;
    const last = later.at(-1)?.type;
    const takesAnyNumber =
      later.some(each => each.many || each.rest) || (last?.isText && !last.slash.choices);
    return Boolean(takesAnyNumber) || this.#tokens.length - this.#next <= later.length;
  }

  async #list(option: NamedOption, available: number, later: OptionSet): Promise<unknown> {
    const end = this.#next + available;
    const list: unknown[] = [];
    for (
      let token = this.#tokens[this.#next];
      token && this.#next < end;
      token = this.#tokens[++this.#next]
    ) {
      if (looksLikeFlag(token)) return new Problem('argumentUnknown', undefined, token.value);
      const value = await readValue(option, token.value, this.#input.scope);
      const isSatisfied = list.length > 0 || !option.required;
      if (value instanceof Problem && isSatisfied && this.#canPassOn(option, token, later)) break;
      if (value instanceof Problem || list.length === maxValues(option)) {
        this.#next = end;
        return value instanceof Problem ? value : new Problem('argumentTooMany', option);
      }
      list.push(value);
    }
    return list.length > 0 ? list : ABSENT;
  }

  /** The remaining text as it was typed, less any named arguments. */
  #takeRest(): string {
    const tokens = this.#tokens.slice(this.#next);
    this.#next = this.#tokens.length;
    const [first] = tokens;
    if (!first || tokens.length === 1) return first?.value ?? '';

    const runs: string[] = [];
    let { start, end } = first;
    for (const token of tokens) {
      if (token.followsGap && token !== first) {
        runs.push(this.#input.text.slice(start, end));
        start = token.start;
      }
      end = token.end;
    }
    return [...runs, this.#input.text.slice(start, end)].join(' ');
  }
}

/** Reads text with the first set of options that fits. If none does, the closest one says why. */
export async function readArguments(sets: readonly OptionSet[], input: TextInput): Promise<Values | Problem> {
  const tokens = tokenize(input.text, input);
  if (sets.length === 1) return new ArgumentReader(input).read(sets[0] ?? [], tokens);

  let closest = { set: [] as OptionSet, problem: new Problem('argumentsMismatched'), progress: -1 };
  for (const set of sets) {
    const reading = new ArgumentReader({ ...input, recover: undefined });
    const result = await reading.read(set, tokens);
    if (!(result instanceof Problem)) return result;
    // When two sets got equally far, prefer the problem that names an option.
    const progress = reading.progress + (result.option ? 0.5 : 0);
    if (progress > closest.progress) closest = { set, problem: result, progress };
  }
  return input.recover ? new ArgumentReader(input).read(closest.set, tokens) : closest.problem;
}
