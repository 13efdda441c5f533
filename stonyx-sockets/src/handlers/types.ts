import type { StandardSchemaV1 } from '@standard-schema/spec';

/**
 * Add your handlers here to have `request`, `dispatch` and `gather` typed from end to end.
 *
 * ```ts
 * declare module '@stonyx/sockets' {
 *   interface Handlers {
 *     fractal: typeof Fractal;
 *   }
 * }
 * ```
 */
export interface Handlers {}

export type Side = 'server' | 'client';

type Method = (...args: never[]) => unknown;

type InstanceOf<Entry> = Entry extends abstract new () => infer Instance ? Instance : Entry;

type MethodOf<Name extends keyof Handlers, On extends Side> =
  InstanceOf<Handlers[Name]> extends Record<On, infer Found extends Method> ? Found : never;

type FirstArgument<Found extends Method> = Parameters<Found> extends [] ? unknown : Parameters<Found>[0];

/** Any text until `Handlers` has entries. From then on, the names of those that run on that side. */
export type HandlerName<On extends Side> = [keyof Handlers] extends [never]
  ? string
  : { [Name in keyof Handlers]: [MethodOf<Name, On>] extends [never] ? never : Name }[keyof Handlers];

export type InputOf<Name, On extends Side> = Name extends keyof Handlers
  ? Handlers[Name] extends { schema: infer Schema extends StandardSchemaV1 }
    ? StandardSchemaV1.InferInput<Schema>
    : FirstArgument<MethodOf<Name, On>>
  : unknown;

export type ResultOf<Name, On extends Side> = Name extends keyof Handlers
  ? Awaited<ReturnType<MethodOf<Name, On>>>
  : unknown;

/** The arguments after the name. The data may be left out when the handler can do without it. */
export type CallArguments<Name, On extends Side, Options> =
  undefined extends InputOf<Name, On>
    ? [data?: InputOf<Name, On>, options?: Options]
    : [data: InputOf<Name, On>, options?: Options];
