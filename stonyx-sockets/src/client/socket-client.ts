import { partsFromHost } from '../config/parts.ts';
import { Client } from './client.ts';

/**
 * The app's socket client. `new` returns the shared instance and starts nothing. `init()` reads
 * `config.sockets` and logs in.
 *
 * @example
 * const client = new SocketClient();
 * await client.init();
 * const price = await client.request('price', { item: 'tea' });
 */
export class SocketClient extends Client {
  /** Set it to null to have the next `new` make a second client. */
  static instance: SocketClient | null = null;

  constructor() {
    if (SocketClient.instance) return SocketClient.instance;
    super(partsFromHost);
    SocketClient.instance = this;
  }

  override reset(): void {
    if (SocketClient.instance === this) SocketClient.instance = null;
    super.reset();
  }
}

export default SocketClient;
