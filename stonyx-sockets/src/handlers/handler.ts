import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { SocketClient } from '../client/socket-client.ts';
import type { SocketServer } from '../server/socket-server.ts';

/**
 * The default export of a file in `socket-handlers/`, named after that file. Give it
 * `server(data, client, job)`, `client(data, job)` or both.
 *
 * ```ts
 * export default class Echo extends Handler {
 *   server(data: unknown) {
 *     return data;
 *   }
 * }
 * ```
 */
export class Handler {
  /** Lets a connection call `server()` before it has logged in. */
  static skipAuth = false;
  /** Runs `client()` in a worker thread, so that heavy computing blocks neither heartbeats nor a cancel. */
  static threads = false;
  /** Checks the input before the handler runs. The handler receives the schema's output. */
  static schema?: StandardSchemaV1;

  /** Set on a server. */
  declare _serverRef: SocketServer;
  /** Set on a client, where `this.client` is the same object. Unset in a worker thread. */
  declare _clientRef: SocketClient;
}

export default Handler;
