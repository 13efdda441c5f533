import { describeError } from './describe-error.ts';
import { redact } from './secrets.ts';

/** Facts that JSON logs carry beside the text, such as `jobId`. */
export type LogFields = Record<string, string | number | boolean | undefined>;

/** The logger that a module passes to its classes, so that they do not depend on the host. */
export interface Logger {
  /** Printed only when the module's `log` setting is on. */
  debug(text: string, fields?: LogFields): void;
  info(text: string, fields?: LogFields): void;
  warn(text: string, fields?: LogFields): void;
  error(text: string, error?: unknown, fields?: LogFields): void;
}

export interface ModuleLogSettings {
  log: boolean;
  logColor: string;
  logMethod: string;
}

/** The host's logger. Only our own host has `record`, so it is optional. */
export interface HostLog {
  defineType(name: string, colour: string): unknown;
  record?(type: string, text: string, fields?: LogFields): unknown;
}

export function moduleLogger(host: HostLog, settings: ModuleLogSettings): Logger {
  if (!(settings.logMethod in host)) host.defineType(settings.logMethod, settings.logColor);

  const write = (type: string, text: string, fields?: LogFields): void => {
    if (host.record) host.record(type, redact(text), fields);
    else (Reflect.get(host, type) as (content: string) => unknown).call(host, redact(text));
  };
  return {
    debug: (text, fields) => (settings.log ? write(settings.logMethod, text, fields) : undefined),
    info: (text, fields) => write(settings.logMethod, text, fields),
    warn: (text, fields) => write('warn', text, fields),
    error: (text, error, fields) =>
      write('error', error === undefined ? text : `${text}\n${describeError(error)}`, fields),
  };
}
