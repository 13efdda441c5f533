import type { StandardSchemaV1 } from '@standard-schema/spec';

/**
 * Add your handlers to this interface, and `request`, `dispatch` and `gather` check their names, inputs and
 * results.
 *
 * @example
 * declare module '@stonyx/sockets' {
 *   interface Handlers {
 *     fractal: typeof Fractal;
 *   }
 * }
 */
export interface Handlers {}

export type Side = 'server' | 'client';

type Method = (...args: never[]) => unknown;

type InstanceOf<Entry> = Entry extends abstract new () => infer Instance ? Instance : Entry;

type MethodOf<Name extends keyof Handlers, On extends Side> =
  InstanceOf<Handlers[Name]> extends Record<On, infer Found extends Method> ? Found : never;

type FirstArgument<Found extends Method> = Parameters<Found> extends [] ? unknown : Parameters<Found>[0];

/** The name of a handler that runs on the given side. While `Handlers` is empty, any string is accepted. */
export type HandlerName<On extends Side> = [keyof Handlers] extends [never]
  ? string
  : { [Name in keyof Handlers]: [MethodOf<Name, On>] extends [never] ? never : Name }[keyof Handlers];

export type InputOf<Name, On extends Side> = Name extends keyof Handlers
  ? Handlers[Name] extends { schema: infer Schema extends StandardSchemaV1 }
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

export type ResultOf<Name, On extends Side> = Name extends keyof Handlers
  ? Returned<Awaited<ReturnType<MethodOf<Name, On>>>>
  : unknown;

/** The arguments that follow the handler's name. The data is optional if the handler accepts undefined. */
export type CallArguments<Name, On extends Side, Options> =
  undefined extends InputOf<Name, On>
    ? [data?: InputOf<Name, On>, options?: Options]
    : [data: InputOf<Name, On>, options?: Options];
