import { inspect, stripVTControlCharacters } from 'node:util';
import { describeError, redact, type LogFields } from '@stonyx/internal';

const LEVELS = ['debug', 'warn', 'error'];

export function inspectSafely(value: unknown, depth: number): string {
  // Redaction looks for the exact text of a secret, so strings are printed in full and their escapes are
  // undone first.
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
  // Strings are redacted before JSON escapes them. `line` is applied twice, so that its keys come first and
  // `fields` cannot replace them.
  return JSON.stringify(Object.assign({}, line, fields, line), (_key, value: unknown) =>
    typeof value === 'string' ? redact(value) : value,
  );
}
