import { moduleLogger, type Logger } from '@stonyx/internal';
import { readSettings, type Settings } from './settings.ts';

/** All that a server or a client needs from outside. */
export interface Parts {
  settings: Settings;
  log: Logger;
  /** Classes by name. Without them, `settings.handlerDir` is searched. */
  handlers?: Record<string, new () => object>;
}

/** A function is called at each start. */
export type PartsSource = Parts | (() => Promise<Parts>);

/** The host is imported late, so that handler files can import this package without one. */
export async function partsFromHost(): Promise<Parts> {
  const [{ default: config }, { default: log }] = await Promise.all([
    import('stonyx/config'),
    import('stonyx/log'),
  ]);
  const settings = readSettings(config.sockets);
  return { settings, log: moduleLogger(log, settings) };
}
