import { inspect, stripVTControlCharacters } from 'node:util';
import { describeError, redact, type LogFields } from '@stonyx/internal';

const LEVELS = ['debug', 'warn', 'error'];

export function formatValue(value: unknown): string {
  if (typeof value === 'string') return value;
  // A shortened string could end in part of a secret, which would no longer be recognised.
  return value instanceof Error ? describeError(value) : inspect(value, { depth: 6, maxStringLength: null });
}

export function formatJson(type: string, text: string, fields?: LogFields): string {
  const line = {
    time: new Date().toISOString(),
    level: LEVELS.includes(type) ? type : 'info',
    type,
    pid: process.pid,
    message: stripVTControlCharacters(text),
  };
  // Each string is redacted before it is escaped. The line's own keys come first and cannot be replaced.
  return JSON.stringify(Object.assign({}, line, fields, line), (_key, value: unknown) =>
    typeof value === 'string' ? redact(value) : value,
  );
}
