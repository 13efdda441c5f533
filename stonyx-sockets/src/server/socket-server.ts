import { partsFromHost } from '../config/parts.ts';
import { Server } from './server.ts';

/**
 * The app's socket server. `new` returns the shared instance and starts nothing. `init()` reads
 * `config.sockets` and listens.
 *
 * @example
 * const server = new SocketServer();
 * await server.init();
 * // Once a worker has connected:
 * const image = await server.dispatch('resize', { width: 200 });
 */
export class SocketServer extends Server {
  static instance: SocketServer | null = null;

  constructor() {
    if (SocketServer.instance) return SocketServer.instance;
    super(partsFromHost);
    SocketServer.instance = this;
  }

  override reset(): Promise<void> {
    if (SocketServer.instance === this) SocketServer.instance = null;
    return super.reset();
  }
}

export default SocketServer;
