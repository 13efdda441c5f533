import { didYouMean } from '@stonyx/internal';
import { invalidDefinition } from './errors.ts';

/** A misspelt key would be ignored in silence, and a misspelt `guards` would leave a command open. */
export function checkKeys(owner: string, value: object, known: readonly string[]): void {
  const unknown = Object.keys(value).find(key => !known.includes(key));
  if (unknown === undefined) return;
  throw invalidDefinition(
    `"${unknown}" is not a field of ${owner}.`,
    didYouMean(unknown, known) ?? `Its fields are ${known.join(', ')}.`,
  );
}
