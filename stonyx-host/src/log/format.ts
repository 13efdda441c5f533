import { inspect, stripVTControlCharacters } from 'node:util';
import { describeError, redact, type LogFields } from '@stonyx/internal';

const LEVELS = ['debug', 'warn', 'error'];

export function inspectSafely(value: unknown, depth: number): string {
  // A secret that has been shortened or escaped would no longer be recognised.
  const text = inspect(value, { depth, maxStringLength: null });
  const unescaped = text.replace(/\\([\\'])/g, '$1');
  const redacted = redact(unescaped);
  return redacted === unescaped ? text : redacted;
}

export function formatValue(value: unknown): string {
  if (typeof value === 'string') return value;
  return value instanceof Error ? describeError(value) : inspectSafely(value, 6);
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
