import { isRecord } from '@stonyx/internal';
import { invalidDefinition } from '../../core/errors.ts';

export type Kind = 'command' | 'group' | 'component' | 'event' | 'schedule';

// A registered symbol, since a CommonJS file may get its own copy of this module.
const KIND = Symbol.for('stonyx.discord.kind');

export function withKind<Result>(kind: Kind, definition: unknown): Result {
  if (!isRecord(definition)) throw invalidDefinition(`A ${kind} must be defined with an object.`);
  return Object.defineProperty(definition, KIND, { value: kind }) as Result;
}

export function kindOf(value: unknown): Kind | undefined {
  return isRecord(value) ? (Reflect.get(value, KIND) as Kind | undefined) : undefined;
}
