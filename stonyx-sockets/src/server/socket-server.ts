import { partsFromHost } from '../config/parts.ts';
import { Server } from './server.ts';

/** The app's one socket server. `new` returns it and starts nothing; `init()` reads `config.sockets` and listens. */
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
