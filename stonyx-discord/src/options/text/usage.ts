import { didYouMean, messageOf } from '@stonyx/internal';
import { DiscordError } from '../../core/errors.ts';
import { builtInTypes, typeAliases, type OptionBuilder } from '../builders.ts';
import { checkKeys } from '../../core/known-keys.ts';
import type { Option, ValueType } from '../option.ts';
import { derivedType, unionType } from '../parsed-types.ts';
import { stringType } from '../scalar-types.ts';
import type { UsageOptions } from './usage-types.ts';

type Types = Record<string, Pick<OptionBuilder<unknown>, 'kind'>>;

export interface UsageSettings<Custom extends Types> {
  /** By option name. A slash command shows the name where there is none. */
  descriptions?: Record<string, string>;
  /** Types from `option.custom`, under the names that the string uses. */
  types?: Custom;
}

interface Branch {
  name: string;
  /** A bare word has none. */
  type?: ValueType;
  /** The type as it is written, but by its full name. */
  written: string;
}

const NAME = /[\p{L}_][\p{L}\p{N}_-]*/uy;
const LITERAL = /[\p{L}\p{N}_-]+/uy;
const BOUNDS = /\{\s*(-?\d+(?:\.\d+)?)?\s*(?:,\s*(-?\d+(?:\.\d+)?)?\s*)?\}/y;
const REGEX = /\/((?:\\.|\[(?:\\.|[^\]\\])*\]|[^/\\[])+)\/([a-z]*)/y;

const MAX_NAME_LENGTH = 32;
const NAME_THE_CHOICES = 'To offer choices, name them with =, as in <size=small|large> or <sides=6|20>.';

/** Types that match all that some others do. */
const COVERS: Record<string, string[] | undefined> = {
  number: ['integer'],
  user: ['member', 'application'],
  mentionable: ['user', 'member', 'application', 'role'],
};

class UsageParser {
  readonly #text: string;
  readonly #types: Types;
  readonly #names = new Set<string>();
  readonly #options: [name: string, option: Option][] = [];
  #position = 0;

  constructor(text: string, types: Types) {
    this.#text = text;
    this.#types = types;
  }

  parse(): [string, Option][] {
    for (this.#take(/\s*/y); this.#position < this.#text.length; this.#take(/\s*/y)) {
      const start = this.#position;
      const previous = this.#options.at(-1)?.[1];
      if (this.#take(/\[\.\.\.\]/y)) {
        if (!previous || previous.many || previous.rest || previous.spreads)
          this.#fail('[...] must follow an argument with one name and one value', start);
        previous.many = true;
        continue;
      }
      if (previous?.rest) this.#fail('nothing can follow an argument that takes the rest', start);
      if (previous?.many && previous.type.takesAnything)
        this.#fail('this is ambiguous, since the repeated text before it matches anything', start);
      this.#tag();
    }
    return this.#options;
  }

  #tag(): void {
    const start = this.#position;
    const [opener] = this.#take(/[<[]/y) ?? this.#fail('expected < or [');
    const label = this.#take(/([\p{L}_][\p{L}\p{N}_-]*)=/uy)?.[1];
    const branches: Branch[] = [];
    do branches.push(this.#branch(label !== undefined, branches));
    while (this.#take(/\|/y));
    const rest = this.#take(/\.\.\./y) !== undefined;
    if (!this.#take(opener === '<' ? />/y : /\]/y)) this.#fail(`expected ${opener === '<' ? '>' : ']'}`);

    const names = label ? [label] : [...new Set(branches.map(branch => branch.name))];
    for (const name of names) {
      if (this.#names.has(name.toLowerCase())) this.#fail(`"${name}" is used twice`, start + 1);
      this.#names.add(name.toLowerCase());
    }
    const fullName = names.join('-or-');
    const name = fullName.slice(0, MAX_NAME_LENGTH);
    // Programs already run with the shortened name, so it is a warning and not an error.
    const advice = names.length > 1 && name !== fullName ? adviceToName(name, branches) : undefined;
    const spreads = names.length > 1;
    const type = typeOf(branches, label !== undefined, spreads);
    this.#options.push([name, { description: name, type, required: opener === '<', rest, spreads, advice }]);
  }

  #branch(isLiteral: boolean, earlier: Branch[]): Branch {
    const position = this.#position;
    const [name] =
      this.#take(isLiteral ? LITERAL : NAME) ??
      this.#fail(
        'expected a name',
        position,
        !isLiteral && /\d/.test(this.#text.charAt(position)) ? NAME_THE_CHOICES : '',
      );
    const type = !isLiteral && this.#take(/:/y) ? this.#type() : undefined;
    const written = this.#text
      .slice(position + name.length + 1, this.#position)
      .replace(/^[^{/]+/, word => (this.#isAlias(word) ? (type?.name ?? word) : word));
    const shadow = earlier.find(other =>
      other.type
        ? other.type.takesAnything ||
          other.written === written ||
          COVERS[other.written]?.includes(type?.name ?? '')
        : !type && other.name.toLowerCase() === name.toLowerCase(),
    );
    if (shadow)
      this.#fail(`this is ambiguous, since "${shadow.name}" before it always matches first`, position);
    return { name, type, written };
  }

  #type(): ValueType {
    const start = this.#position;
    const [name] = this.#take(NAME) ?? this.#fail('expected a type');
    if (name === 'regex') {
      const [, source = '', flags] = this.#take(REGEX) ?? this.#fail('expected /pattern/');
      return this.#built(start, () => stringType({ pattern: new RegExp(source, flags) }));
    }
    const kind = Object.hasOwn(this.#types, name) ? this.#types[name]?.kind : undefined;
    if (!kind) this.#fail(`there is no type "${name}"`, start, this.#hintAboutType(name));

    const boundsAt = this.#position;
    if (this.#text[boundsAt] !== '{') return kind.typeFor({});
    const [, ...limits] = this.#take(BOUNDS) ?? this.#fail('expected {min,max}');
    const [min, max] = limits.map(limit => (limit === undefined ? undefined : Number(limit)));
    if (!kind.keys.some(key => key.startsWith('min'))) this.#fail(`${name} takes no bounds`, boundsAt);
    return this.#built(boundsAt, () => kind.typeFor({ min, max, minLength: min, maxLength: max }));
  }

  #hintAboutType(name: string): string {
    const known = Object.keys(this.#types).filter(each => !this.#isAlias(each));
    const isChoice = this.#text[this.#position] === '|';
    return didYouMean(name, known) ?? (isChoice ? NAME_THE_CHOICES : `Use one of ${known.join(', ')}.`);
  }

  /** An app's own type may have taken the name. */
  #isAlias(name: string): boolean {
    return Object.hasOwn(typeAliases, name) && this.#types[name] === (typeAliases as Types)[name];
  }

  #built(position: number, build: () => ValueType): ValueType {
    try {
      return build();
    } catch (error) {
      this.#fail(
        (error instanceof DiscordError ? error.problem : messageOf(error)).replace(/\.$/, ''),
        position,
      );
    }
  }

  #take(pattern: RegExp): RegExpExecArray | undefined {
    pattern.lastIndex = this.#position;
    const match = pattern.exec(this.#text) ?? undefined;
    if (match) this.#position = pattern.lastIndex;
    return match;
  }

  #fail(reason: string, position = this.#position, hint = ''): never {
    throw new DiscordError('INVALID_USAGE', {
      problem: `The usage string is wrong at character ${position + 1}: ${reason}.`,
      fix: `${hint}\n  ${this.#text.replace(/\s/g, ' ')}\n  ${' '.repeat(position)}^`,
    });
  }
}

function adviceToName(name: string, branches: Branch[]): string {
  const fix = branches.some(branch => branch.type)
    ? 'Give its alternatives shorter names, or all the same name.'
    : `Name it, as in <name=${branches.map(branch => branch.name).join('|')}>, and read the chosen word from ctx.options.name.`;
  return `An option has no name of its own, so Discord shows it as "${name}". ${fix}`;
}

function typeOf(branches: Branch[], hasLabel: boolean, spreads: boolean): ValueType {
  const [first] = branches;
  if (!hasLabel && branches.length === 1) return first?.type ?? stringType({});
  const literals = (words: string[]): ValueType<string> => ({
    ...stringType({ choices: words }),
    isText: false,
  });

  if (branches.every(branch => !branch.type)) {
    const words = literals(branches.map(branch => branch.name));
    return spreads ? derivedType(words, word => ({ [word]: true })) : words;
  }
  return unionType(
    branches.map(({ name, type }) => {
      const branch = type ?? derivedType(literals([name]), () => true);
      return spreads ? derivedType(branch, value => ({ [name]: value })) : branch;
    }),
  );
}

/**
 * Declares options in one line. `<>` is required, `[]` is optional, and `...` takes the rest of the message.
 *
 * @example
 * options: usage('<member:member> [days:integer{0,7}] [reason:string...]')
 */
export function usage<const Text extends string, const Custom extends Types = Record<never, never>>(
  text: Text,
  { descriptions = {}, types }: UsageSettings<Custom> = {},
): UsageOptions<Text, Custom> {
  const options = new UsageParser(text, { ...builtInTypes, ...typeAliases, ...types }).parse();
  checkKeys(
    `the descriptions for "${text}"`,
    descriptions,
    options.map(([name]) => name),
  );
  for (const [name, option] of options)
    if (Object.hasOwn(descriptions, name)) option.description = descriptions[name] ?? name;
  return Object.fromEntries(options) as UsageOptions<Text, Custom>;
}
