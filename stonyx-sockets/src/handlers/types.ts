import type { StandardSchemaV1 } from '@standard-schema/spec';

/**
 * Add a handler to this interface, and `request`, `dispatch` and `gather` check its name, input and result.
 * With the generated types, only a handler whose file is not in the app needs this.
 *
 * @example
 * declare module '@stonyx/sockets' {
 *   interface Handlers {
 *     fractal: typeof Fractal;
 *   }
 * }
 */
export interface Handlers {}

/** The module of each handler file, by name. `stonyx generate types` fills it in. */
export interface HandlerFiles {}

type Untyped<On extends Side> = Record<On, (data: unknown) => unknown>;

/** A Python file is `unknown`, and JavaScript that the compiler does not read is `any`. */
type HandlerIn<Module> = 0 extends 1 & Module
  ? Untyped<Side>
  : unknown extends Module
    ? Untyped<'client'>
    : Module extends { default: infer Exported }
      ? 0 extends 1 & Exported
        ? Untyped<Side>
        : Exported
      : Module;

/** What an app declares by hand wins over what was generated. */
type Known = Handlers & {
  [Name in Exclude<keyof HandlerFiles, keyof Handlers>]: HandlerIn<HandlerFiles[Name]>;
};

export type Side = 'server' | 'client';

/** With `void`, the compiler need not infer a result, which would be circular if the handler calls another. */
type Method = (...args: never[]) => void;

type InstanceOf<Entry> = Entry extends abstract new () => infer Instance ? Instance : Entry;

type MethodOf<Name extends keyof Known, On extends Side> =
  InstanceOf<Known[Name]> extends Record<On, infer Found extends Method> ? Found : never;

type FirstArgument<Found extends Method> = Parameters<Found> extends [] ? unknown : Parameters<Found>[0];

/** The name of a handler that runs on the given side. While no handler is known, any string is accepted. */
export type HandlerName<On extends Side> = [keyof Known] extends [never]
  ? string
  : { [Name in keyof Known]: [MethodOf<Name, On>] extends [never] ? never : Name }[keyof Known];

export type InputOf<Name, On extends Side> = Name extends keyof Known
  ? Known[Name] extends { schema: infer Schema extends StandardSchemaV1 }
    ? StandardSchemaV1.InferInput<Schema>
    : FirstArgument<MethodOf<Name, On>>
  : unknown;

/** What an async iterable yields is output, and what a generator returns is the result. */
type Returned<Value> = 0 extends 1 & Value
  ? Value
  : Value extends AsyncGenerator<unknown, infer Result, never>
    ? Result
    : Value extends AsyncIterable<unknown>
      ? undefined
      : Value;

export type ResultOf<Name, On extends Side> = Name extends keyof Known
  ? Returned<Awaited<ReturnType<MethodOf<Name, On>>>>
  : unknown;

/** The arguments that follow the handler's name. The data is optional if the handler accepts undefined. */
export type CallArguments<Name, On extends Side, Options> =
  undefined extends InputOf<Name, On>
    ? [data?: InputOf<Name, On>, options?: Options]
    : [data: InputOf<Name, On>, options?: Options];

/** The input of each handler that runs on a worker, by name. */
export type WorkerInputs = { [Name in HandlerName<'client'>]: InputOf<Name, 'client'> };
