import { didYouMean, isRecord, MAX_TIMER_MS, printable } from '@stonyx/internal';
import { SocketError } from '../../errors.ts';

export type Rule = readonly [expected: string, accepts: (value: unknown) => boolean];

/** No program or system call can take a null character. */
export function isText(value: unknown): value is string {
  return typeof value === 'string' && !value.includes('\0');
}

export const timeoutRule: Rule = [
  `a number of milliseconds from 1 to ${MAX_TIMER_MS}`,
  value => typeof value === 'number' && value >= 1 && value <= MAX_TIMER_MS,
];

export function bytesRule(max: number): Rule {
  return [`a number of bytes up to ${max}`, value => typeof value === 'number' && value >= 0 && value <= max];
}

export function invalidArgument(problem: string, fix: string): SocketError {
  return new SocketError('INVALID_ARGUMENT', { problem, fix });
}

/** Throws for an unknown or invalid option. The value is never shown, because it may be a secret. */
export function checkOptions(method: string, options: unknown, rules: Record<string, Rule>): void {
  const names = Object.keys(rules);
  const list = `Its options are ${names.join(', ')}.`;
  if (!isRecord(options)) throw invalidArgument(`The options of ${method} are not an object.`, list);
  for (const [name, value] of Object.entries(options)) {
    const rule = Object.hasOwn(rules, name) ? rules[name] : undefined;
    if (!rule) {
      throw invalidArgument(`${method} has no option "${printable(name)}".`, didYouMean(name, names) || list);
    }
    const [expected, accepts] = rule;
    if (value !== undefined && !accepts(value))
      throw invalidArgument(`The option "${name}" of ${method} is not valid.`, `Give ${expected}.`);
  }
}
