import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { SocketClient } from '../client/socket-client.ts';
import type { SocketServer } from '../server/socket-server.ts';

/**
 * The base class of a handler. Make it the default export of a file in `socket-handlers/`, and the handler
 * takes the name of that file. Give it `server(data, client, job)`, `client(data, job)` or both.
 *
 * @example
 * // socket-handlers/echo.ts
 * export default class Echo extends Handler {
 *   server(data: unknown) {
 *     return data;
 *   }
 * }
 */
export class Handler {
  /** Lets a connection call `server()` before it has logged in. */
  static skipAuth = false;
  /** Runs `client()` in a worker thread, so that heavy computing blocks neither heartbeats nor a cancel. */
  static threads = false;
  /** Gives the handler this many slots of its own on each worker. Its jobs then use none of the worker's. */
  declare static concurrency?: number;
  /** Checks the input before the handler runs. The handler receives the schema's output. */
  static schema?: StandardSchemaV1;

  /** The socket server. It is set only when the handler runs on a server. */
  declare _serverRef: SocketServer;
  /**
   * The socket client, which is also available as `this.client`. It is set only when the handler runs on a
   * client, and not in a worker thread.
   */
  declare _clientRef: SocketClient;
}

export default Handler;
