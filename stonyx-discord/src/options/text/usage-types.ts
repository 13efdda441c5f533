// Reads a usage string a second time, for the compiler, so that `ctx.options` is typed.
import type { builtInTypes, OptionBuilder, typeAliases } from '../builders.ts';
import type { Option } from '../option.ts';

type Named<Name, Types> = Name extends keyof Types
  ? Types[Name] extends Pick<OptionBuilder<infer Value>, 'kind'>
    ? Value
    : unknown
  : unknown;

type TypeOf<Text, Types> = Text extends 'regex'
  ? string
  : Named<Text extends `${infer Name}{${string}` ? Name : Text, Types>;

/** Removes each pattern, since it may hold brackets and bars of its own. */
type WithoutPatterns<Text> = Text extends `${infer Before}:regex/${infer After}`
  ? `${Before}:regex${WithoutPatterns<AfterPattern<After>>}`
  : Text;

type AfterPattern<Text> = Text extends `${infer Body}/${infer After}`
  ? Body extends `${string}\\`
    ? AfterPattern<After>
    : WithoutFlags<After>
  : '';

type WithoutFlags<Text> = Text extends `${'d' | 'g' | 'i' | 'm' | 's' | 'u' | 'v' | 'y'}${infer After}`
  ? WithoutFlags<After>
  : Text;

type Branches<Text> = Text extends `${infer First}|${infer Others}` ? First | Branches<Others> : Text;
type NameOf<Branch> = Branch extends `${infer Name}:${string}` ? Name : Branch & string;

type ValueOf<Branch, Name extends string, Types, Bare> = Branch extends `${Name}:${infer Type}`
  ? TypeOf<Type, Types>
  : Branch extends Name
    ? Bare
    : never;

type TagValues<Body, Types, Absent> = Body extends `${infer Inner}...`
  ? TagValues<Inner, Types, Absent>
  : Body extends `${infer Label}=${infer Words}`
    ? { [Name in Label]: Branches<Words> | Absent }
    : {
        [Name in NameOf<Branches<Body>>]:
          | ValueOf<Branches<Body>, Name, Types, Body extends `${string}|${string}` ? true : string>
          | ([NameOf<Branches<Body>>] extends [Name] ? Absent : undefined);
      };

type Repeated<Values> = { [Name in keyof Values]: NonNullable<Values[Name]>[] };
type Trimmed<Text> = Text extends `${' ' | '\n'}${infer After}` ? Trimmed<After> : Text;

type Then<Values, Text, Types> =
  Trimmed<Text> extends `[...]${infer After}`
    ? Repeated<Values> & Tags<After, Types>
    : Values & Tags<Text, Types>;

type Tags<Text, Types> =
  Trimmed<Text> extends `<${infer Body}>${infer After}`
    ? Then<TagValues<Body, Types, never>, After, Types>
    : Trimmed<Text> extends `[${infer Body}]${infer After}`
      ? Then<TagValues<Body, Types, undefined>, After, Types>
      : Record<never, never>;

type AsOptions<Values> = { [Name in keyof Values]: Option<Values[Name]> };

export type UsageOptions<Text extends string, Custom> = string extends Text
  ? Record<string, Option>
  : AsOptions<
      Tags<WithoutPatterns<Text>, typeof builtInTypes & Omit<typeof typeAliases, keyof Custom> & Custom>
    >;
