import { WebSocket } from 'ws';
import type { WorkerLogin } from '../jobs/types.ts';
import type { Message } from '../requests/peer.ts';

export interface ConnectionControls {
  send(message: Message): void;
  close(code: number | undefined, reason: string): void;
  terminate(): void;
}

/**
 * Holds the session of each connection. It is kept here and not on the connection, because apps may log or
 * serialise that.
 */
export const controls = new WeakMap<Connection, ConnectionControls>();

/**
 * A client, as the server's handlers see it. It is the WebSocket itself, so `on()` and `readyState` work.
 *
 * @example
 * export default class Join extends Handler {
 *   server(team: string, client: Connection) {
 *     client.meta.team = team;
 *     client.send({ request: 'welcome', data: team });
 *   }
 * }
 */
export class Connection extends WebSocket {
  /** The number of this connection. The first is 1. */
  id = 0;
  ip = '';
  /**
   * Your own data about this client, usually set in the `auth` handler. Its strings, numbers and booleans
   * also become the worker's labels, and replace any that the worker sent under the same name. For a
   * worker with a token it starts as that token's name and labels, which changing it does not affect.
   */
  meta: Record<string, unknown> = {};
  /** The worker's name, once it has logged in. A token fixes it, and with the shared key it is only a claim. */
  workerName: string | undefined;
  /** How it logged in, once it has. */
  workerLogin: WorkerLogin | undefined;
  __authenticated = false;

  /** Does nothing once the link has ended. Throws `TOO_LARGE`, `INVALID_DATA`, or `NOT_SENT` when the buffer is full. */
  override send(message: Message | Parameters<WebSocket['send']>[0]): void {
    controls.get(this)?.send(message as Message);
  }

  /**
   * Closes the connection. It returns undefined, so `return client.close()` in the `auth` handler refuses the
   * login.
   */
  override close(code?: number, reason: string | Buffer = ''): void {
    const session = controls.get(this);
    if (session) session.close(code, reason.toString());
    else super.close(code, reason);
  }

  override terminate(): void {
    const session = controls.get(this);
    if (session) session.terminate();
    else super.terminate();
  }
}
