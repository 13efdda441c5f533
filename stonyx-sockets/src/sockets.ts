import { isWorthRetrying } from './client/failures.ts';
import { SocketClient } from './client/socket-client.ts';
import { partsFromHost } from './config/parts.ts';
import { addressesOf, readSettings, type SocketSettings } from './config/socket-settings.ts';
import { roleOf } from './config/role.ts';
import { SocketServer } from './server/socket-server.ts';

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

/** The Stonyx module. It starts and stops the server or the client, as `sockets.role` says. */
export class Sockets {
  async init(): Promise<void> {
    const { default: config } = await import('stonyx/config');
    await partsFromHost();
    if (config.sockets) offerDefaultAddress(config.sockets as SocketSettings);
  }

  async startup(): Promise<void> {
    const { default: config } = await import('stonyx/config');
    const role = roleOf(readSettings(config.sockets), config);
    if (role === 'server') await new SocketServer().init();
    if (role !== 'client') return;
    try {
      await new SocketClient().init();
    } catch (error) {
      // The client has logged why, and goes on trying.
      if (!isWorthRetrying(error)) throw error;
    }
  }

  async shutdown(): Promise<void> {
    await Promise.all([SocketClient.instance?.drain(), SocketServer.instance?.drain()]);
  }
}
