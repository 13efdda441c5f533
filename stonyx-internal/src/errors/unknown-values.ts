import { inspect } from 'node:util';

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** The message of whatever was thrown. */
export function messageOf(error: unknown): string {
  if (error instanceof Error) return error.message || error.name;
  return typeof error === 'string' ? error : inspect(error, { depth: 1, breakLength: Infinity });
}

/** The `code` of whatever was thrown: Node's are strings and Discord's are numbers. */
export function codeOf(error: unknown): string | number | undefined {
  const code = isRecord(error) ? error.code : undefined;
  return typeof code === 'string' || typeof code === 'number' ? code : undefined;
}
