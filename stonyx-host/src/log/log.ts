import { resolve } from 'node:path';
import { inspect } from 'node:util';
import {
  describeError,
  didYouMean,
  isRecord,
  messageOf,
  redact,
  showPath,
  type LogFields,
} from '@stonyx/internal';
import chalk, { type ChalkInstance } from 'chalk';
import { currentConfig } from '../config/current.ts';
import { HostError } from '../errors.ts';
import { paintFor, type Colour, type Paint } from './colours.ts';
import { formatJson, formatValue } from './format.ts';
import { LogFiles, logFileName } from './log-files.ts';
import { printLine } from './output.ts';

export interface LogTypeOptions {
  logTimestamp: boolean;
  logToFileByDefault: boolean;
  /** The folder for log files, relative to the app's root. */
  path: string;
  /** The name of the log file. It may contain `{date}`, `{type}`, `{pid}` and `{hostname}`. */
  filename: string;
  prefix: string;
  suffix: string;
}

/** The second argument is an error to print, or a flag: true also writes the line to `logs/<type>.log`. */
export type LogMethod = (content: unknown, errorOrLogToFile?: unknown, overwrite?: boolean) => Promise<void>;

interface BuiltInLog {
  info: LogMethod;
  warn: LogMethod;
  error: LogMethod;
  title: LogMethod;
  /** Prints a value six levels deep. */
  debug(value: unknown, logToFile?: boolean, overwrite?: boolean): Promise<void>;
  /**
   * Adds the method `log[name]`, or replaces it.
   *
   * @example
   * log.defineType('audit', 'magenta', { logToFileByDefault: true });
   */
  defineType(name: string, colour: Colour, options?: Partial<LogTypeOptions>): void;
  /** Prints a line whose fields appear in JSON logs. */
  record(type: string, text: string, fields?: LogFields): void;
  chalk(): ChalkInstance;
}

/**
 * The logger. To give your own log types a typed method, add them to this interface.
 *
 * @example
 * declare module 'stonyx' {
 *   interface Log {
 *     audit: Log['info'];
 *   }
 * }
 */
export interface Log extends BuiltInLog {}

interface LogType extends LogTypeOptions {
  name: string;
  paint: Paint;
}

const DEFAULT_OPTIONS: LogTypeOptions = {
  logTimestamp: false,
  logToFileByDefault: false,
  path: 'logs',
  filename: '{type}.log',
  prefix: '',
  suffix: '',
};
const RESERVED_NAMES = ['debug', 'defineType', 'record', 'chalk', 'then'];

const types = new Map<string, LogType>();
const files = new LogFiles((path, error) =>
  log.record('warn', `${showPath(path)} cannot be written (${messageOf(error)}).`),
);
let format: 'text' | 'json' = 'text';

function typeNamed(name: string): LogType {
  return types.get(name) ?? { ...DEFAULT_OPTIONS, name, paint: text => text };
}

function lineFor(type: LogType, text: string, isStamped: boolean, fields?: LogFields): string {
  if (format === 'json') return formatJson(type.name, text, fields);
  const stamp = isStamped ? `[${new Date().toISOString()}] ` : '';
  return redact(`${stamp}${type.prefix}${text}${type.suffix}`);
}

function noteGap(droppedLines: number): string {
  return lineFor(
    typeNamed('warn'),
    `${droppedLines} lines were dropped, because nothing read the log.`,
    false,
  );
}

function record(name: string, text: string, fields?: LogFields): void {
  const type = typeNamed(name);
  const line = lineFor(type, text, type.logTimestamp, fields);
  printLine(format === 'json' ? line : type.paint(line), noteGap);
}

async function write(name: string, text: string, logToFile: unknown, overwrite = false): Promise<void> {
  record(name, text);
  const type = typeNamed(name);
  if (!(logToFile ?? type.logToFileByDefault)) return;
  const path = resolve(currentConfig.rootPath, type.path, logFileName(type.filename, name));
  await files.write(path, lineFor(type, text, true), overwrite);
}

/**
 * Any value can be thrown, so `log.error` treats every truthy second argument other than `true` as an error.
 */
function isErrorToPrint(name: string, value: unknown): boolean {
  return value instanceof Error || (name === 'error' && Boolean(value) && value !== true);
}

function methodFor(name: string): LogMethod {
  return (content, second, overwrite) =>
    isErrorToPrint(name, second)
      ? write(name, `${formatValue(content)}\n${describeError(second)}`, undefined)
      : write(name, formatValue(content), second, overwrite);
}

function defineType(name: string, colour: Colour, options: Partial<LogTypeOptions> = {}): void {
  if (!name || RESERVED_NAMES.includes(name) || name in Object.prototype) {
    throw new HostError('LOG_TYPE_INVALID', {
      problem: `${inspect(name)} cannot name a log type.`,
      fix: 'Choose another name.',
    });
  }
  const known = Object.keys(DEFAULT_OPTIONS);
  const unknown = Object.keys(options).find(key => !known.includes(key));
  if (unknown !== undefined) {
    throw new HostError('LOG_TYPE_INVALID', {
      problem: `The log type "${name}" has the unknown option "${unknown}".`,
      fix: didYouMean(unknown, known) ?? `The options are ${known.join(', ')}.`,
    });
  }
  const given = Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
  types.set(name, { ...DEFAULT_OPTIONS, ...given, name, paint: paintFor(colour, name) });
  Object.assign(log, { [name]: methodFor(name) });
}

/**
 * The logger of this process. It prints to stdout, with secrets removed.
 *
 * @example
 * import log from 'stonyx/log';
 *
 * log.info('The shop is open.');
 * log.error('The order failed.', new Error('Out of tea.'));
 */
export const log: Log = {
  info: methodFor('info'),
  warn: methodFor('warn'),
  error: methodFor('error'),
  title: methodFor('title'),
  debug: (value, logToFile = false, overwrite = true) =>
    write('debug', formatValue(value), logToFile, overwrite),
  defineType,
  record,
  chalk: () => chalk,
};

for (const [name, colour] of Object.entries({ info: 'cyan', warn: 'yellow', error: 'red', title: 'green' })) {
  types.set(name, { ...DEFAULT_OPTIONS, name, paint: paintFor(colour, name) });
}

export function setLogFormat(chosen: typeof format): void {
  format = chosen;
}

export function flushLogFiles(): Promise<void> {
  return files.flush();
}

/** Gives each config section that has a `logColor` its own method, unless the logger already has that name. */
export function defineSectionLogTypes(config: Record<string, unknown>): void {
  for (const [key, section] of Object.entries(config)) {
    if (!isRecord(section) || !section.logColor) continue;
    const name = typeof section.logMethod === 'string' && section.logMethod ? section.logMethod : key;
    if (!(name in log))
      defineType(name, section.logColor as Colour, { logTimestamp: Boolean(section.logTimestamp) });
  }
}
