// Writes the pack's config file. It takes a fixed list of settings from the app's, and no secret is on it.
import { isDeepStrictEqual } from 'node:util';
import { didYouMean, isRecord, printable } from '@stonyx/internal';
import { settingsTable, type SocketSettings } from '../config/socket-settings.ts';
import { packFailed } from './failure.ts';

export interface ConfigParts {
  /** The app's merged config, and its checked `sockets` section. */
  config: Record<string, unknown>;
  settings: SocketSettings;
  /** These take the place of the app's values. */
  own: Partial<SocketSettings>;
  /** The app's own sections that were asked for with --config. */
  sections: readonly string[];
  /** Whether the handlers may call the log methods that the config's sections define. */
  usesLog: boolean;
}

const CARRIED = [
  'concurrency',
  'heartBeatInterval',
  'loginTimeout',
  'requestTimeout',
  'drainTimeout',
  'maxMessageBytes',
  'maxBufferedBytes',
  'maxRequestsInFlight',
  'reconnectBaseDelay',
  'reconnectMaxDelay',
  'maxReconnectAttempts',
  'log',
  'logColor',
  'logMethod',
] as const;
const HOST_VARIABLES = { bootTimeout: 'STONYX_BOOT_TIMEOUT', shutdownTimeout: 'STONYX_SHUTDOWN_TIMEOUT' };
const NOT_THE_APPS = ['discord', 'sockets', 'stonyx', 'rootPath', 'entryPath'];

export function appSections(config: Record<string, unknown>): string[] {
  return Object.keys(config).filter(key => !NOT_THE_APPS.includes(key));
}

function line(key: string, value: unknown, variable?: string): string {
  const literal = typeof value === 'number' ? String(value) : JSON.stringify(value);
  return `    ${key}: ${variable ? `process.env.${variable} || ` : ''}${literal},`;
}

function plainSection(config: Record<string, unknown>, name: string): unknown {
  const names = appSections(config);
  if (!names.includes(name)) {
    throw packFailed(
      `"${printable(name)}" is not one of the app's own config sections.`,
      didYouMean(name, names) ?? `Give --config one of these: ${names.join(', ') || 'there are none'}.`,
    );
  }
  const refuse = (): never => {
    throw packFailed(
      `The config's "${name}" holds more than plain data.`,
      'Keep only what JSON can hold in it.',
    );
  };
  return JSON.parse(
    JSON.stringify(config[name] ?? null, function (this: Record<string, unknown>, key, value: unknown) {
      const original = this[key];
      const isPlain =
        typeof original === 'object'
          ? !original ||
            Array.isArray(original) ||
            [Object.prototype, null].includes(Object.getPrototypeOf(original) as null)
          : !['function', 'symbol', 'bigint'].includes(typeof original) &&
            (typeof original !== 'number' || Number.isFinite(original));
      return isPlain ? value : refuse();
    }),
  );
}

function logSections(config: Record<string, unknown>): [string, unknown][] {
  return appSections(config).flatMap(name => {
    const section = config[name];
    if (!isRecord(section) || typeof section.logColor !== 'string') return [];
    const { logColor, logMethod, logTimestamp } = section;
    return [[name, { logColor, logMethod, logTimestamp }]];
  });
}

export function configFile({ config, settings, own, sections, usesLog }: ConfigParts): string {
  const values = { ...Object.fromEntries(CARRIED.map(key => [key, settings[key]])), ...own };
  const sockets = Object.entries(values).flatMap(([key, value]) => {
    const row = settingsTable[key as keyof SocketSettings];
    return value === undefined || isDeepStrictEqual(value, row.default) ? [] : line(key, value, row.env);
  });
  const host = isRecord(config.stonyx) ? config.stonyx : {};
  const timeouts = Object.entries(HOST_VARIABLES).flatMap(([key, variable]) =>
    host[key] === undefined ? [] : line(key, host[key], variable),
  );
  const others = new Map([
    ...(usesLog ? logSections(config) : []),
    ...sections.map(name => [name, plainSection(config, name)] as const),
  ]);
  return [
    '// Packing again replaces this file, so put your own values in .env.',
    'export default {',
    '  sockets: {',
    ...sockets,
    '  },',
    ...(timeouts.length > 0 ? ['  stonyx: {', ...timeouts, '  },'] : []),
    ...[...others].map(([name, value]) => `  ${JSON.stringify(name)}: ${JSON.stringify(value)},`),
    '};',
    '',
  ].join('\n');
}
