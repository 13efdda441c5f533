import type { AttemptId } from './types.ts';

/** A handler that is still running this long after it was told to stop is reported, at both ends. */
export const STUCK_MS = 10_000;

export function keyOf({ id, attempt }: AttemptId): string {
  return `${attempt}:${id}`;
}
