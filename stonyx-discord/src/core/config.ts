// Helpers for the config tables. Each layer and feature declares its own, and runtime/config.ts joins them.
import { setting, type Setting } from '@stonyx/internal';

export const SNOWFLAKE = /^\d{17,20}$/;

// An id written as a number has already lost its last digits, so only text is accepted.
export const AN_ID = 'a Discord id of 17 to 20 digits, in quotes';

export function parseId(input: unknown): string | undefined {
  return typeof input === 'string' && SNOWFLAKE.test(input.trim()) ? input.trim() : undefined;
}

export function listOf<Item>(
  parse: (input: unknown) => Item | undefined,
): (input: unknown) => Item[] | undefined {
  return input => {
    const items = (
      typeof input === 'string' ? input.split(',').filter(item => item.trim()) : [input].flat()
    ).map(parse);
    return items.every(item => item !== undefined) ? items : undefined;
  };
}

export function parseFunction<Value>(input: unknown): Value | undefined {
  return typeof input === 'function' ? (input as Value) : undefined;
}

export function functions<Value>(): Setting<Value[]> {
  return setting.custom('a function, or a list of functions', listOf(parseFunction<Value>), { default: [] });
}

export function ids(options: { env: string }): Setting<string[]> {
  return setting.custom(`a list, each ${AN_ID}`, listOf(parseId), { ...options, default: [] });
}
