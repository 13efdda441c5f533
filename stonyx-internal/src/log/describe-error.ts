import { CodedError } from '../errors/coded-error.ts';
import { messageOf } from '../errors/unknown-values.ts';

const MAX_CAUSES = 4;

/**
 * An error as it should be logged: a coded error's message, or a bug's stack, then its causes.
 * Other properties are left out, because HTTP errors keep their request's URL and body.
 */
export function describeError(error: unknown): string {
  const parts: string[] = [];
  for (let current = error; parts.length <= MAX_CAUSES; current = current.cause) {
    if (current instanceof CodedError) parts.push(`${current.message} [${String(current.code)}]`);
    else parts.push((current instanceof Error && current.stack) || messageOf(current));
    if (!(current instanceof Error) || current.cause === undefined) break;
  }
  return parts.join('\nCaused by: ');
}
