import { moduleLogger, type Logger } from '@stonyx/internal';
import { readSettings, type SocketSettings } from './socket-settings.ts';

/** Everything that a server or a client needs from outside. */
export interface Parts {
  settings: SocketSettings;
  log: Logger;
  /** The handler classes, by name. If this is left out, they are loaded from `settings.handlerDir`. */
  handlers?: Record<string, new () => object>;
}

/** If this is a function, it is called each time the server or client starts. */
export type PartsSource = Parts | (() => Promise<Parts>);

/**
 * Reads the host's config and logger. They are imported only now, so that handler files can import this
 * package without a host.
 */
export async function partsFromHost(): Promise<Parts> {
  const [{ default: config }, { default: log }] = await Promise.all([
    import('stonyx/config'),
    import('stonyx/log'),
  ]);
  const settings = readSettings(config.sockets);
  return { settings, log: moduleLogger(log, settings) };
}
