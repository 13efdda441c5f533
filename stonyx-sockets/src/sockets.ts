import { diagnostics, hostRequests, type Logger, type ModuleChange } from '@stonyx/internal';
import { isWorthRetrying } from './client/failures.ts';
import { SocketClient } from './client/socket-client.ts';
import { partsFromHost } from './config/parts.ts';
import { addressesOf, type SocketSettings } from './config/socket-settings.ts';
import { isLeftToTheApp, LEFT_TO_THE_APP, roleOf } from './config/role.ts';
import { callHook } from './requests/hooks.ts';
import { SocketServer } from './server/socket-server.ts';

/** How long an entry file has to start a server or a client, before the log says that none runs. */
const APP_START_MS = 1000;

/**
 * Apps read `config.sockets.address`. If they have not set it, this makes it return the local address for the
 * current port.
 */
function offerDefaultAddress(section: SocketSettings): void {
  let address = section.address;
  Object.defineProperty(section, 'address', {
    enumerable: true,
    configurable: true,
    get: () => address ?? addressesOf({ port: section.port, tlsCert: section.tlsCert, address })[0],
    set: (value: SocketSettings['address']) => {
      address = value;
    },
  });
}

function warnUnlessTheAppStartsOne(log: Logger): void {
  const check = (): void => {
    if (!SocketServer.instance?.wasStarted && !SocketClient.instance)
      log.warn(`${LEFT_TO_THE_APP.text} ${LEFT_TO_THE_APP.fix}`);
  };
  const onChange = ({ module }: ModuleChange): void => {
    // The host reports once, when it has loaded the entry file.
    if (module === 'host') setTimeout(check, APP_START_MS);
  };
  diagnostics.module.subscribe(onChange);
}

/**
 * The Stonyx module. It starts and stops the server or the client, as `sockets.role` says. Its package.json
 * has it load after the bot, so that the bot still answers commands while the jobs drain at shutdown.
 */
export class Sockets {
  #stopWritingTypes: (() => void) | undefined;

  async init(): Promise<void> {
    const { default: config } = await import('stonyx/config');
    const { settings, log } = await partsFromHost();
    if (config.sockets) offerDefaultAddress(config.sockets as SocketSettings);
    // The workers of "stonyx dev" share the bot's folder, and one writer is enough.
    if (settings.writeTypes && settings.role !== 'client') {
      const { keepTypesCurrent } = await import('./handlers/write-types.ts');
      this.#stopWritingTypes = keepTypesCurrent(settings.handlerDir, log);
    }
  }

  async startup(): Promise<void> {
    const { default: config } = await import('stonyx/config');
    const { settings, log } = await partsFromHost();
    const role = roleOf(settings, config);
    if (isLeftToTheApp(settings, config)) warnUnlessTheAppStartsOne(log);
    if (role === 'server') await new SocketServer().init();
    if (role !== 'client') return;
    const client = new SocketClient();
    try {
      await client.init();
    } catch (error) {
      // The client has logged why, and goes on trying.
      if (!isWorthRetrying(error)) throw error;
    }
    if (!settings.token) return;
    // A process with a token is there to be a worker, so it ends when it cannot be one.
    client.onGaveUp ??= cause => {
      log.error('The worker has stopped.', cause);
      callHook('onReconnectFailed', log, () => client.onReconnectFailed?.());
      hostRequests.emit('stop', cause);
    };
  }

  async shutdown(): Promise<void> {
    this.#stopWritingTypes?.();
    await Promise.all([SocketClient.instance?.drain(), SocketServer.instance?.drain()]);
  }
}
