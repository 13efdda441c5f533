import type { RelayOptions } from '../features/relay/relay.ts';
import type { Register } from '../features/server-settings/schema.ts';

/** Each handler's input, by name. The generated types register these, and without them nothing is checked. */
type Inputs = Register extends { relays: infer Registered } ? Registered : Record<string, unknown>;

export type RelayName = Extract<keyof Inputs, string>;

/** The arguments that follow the handler's name. The data is optional if the handler accepts undefined. */
export type RelayArguments<Name extends RelayName> = Register extends { relays: unknown }
  ? undefined extends Inputs[Name]
    ? [data?: Inputs[Name], options?: RelayOptions]
    : [data: Inputs[Name], options?: RelayOptions]
  : [data?: unknown, options?: RelayOptions];
