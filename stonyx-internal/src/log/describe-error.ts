import { CodedError } from '../errors/coded-error.ts';
import { messageOf } from '../errors/unknown-values.ts';

const MAX_CAUSES = 4;

/**
 * Formats an error for the log: the message of a coded error or the stack of any other, followed by its
 * causes. Other properties are left out, because HTTP errors keep the URL and body of their request.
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
