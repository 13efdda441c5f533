import { WebSocket } from 'ws';
import type { Message } from '../requests/peer.ts';

export interface ConnectionControls {
  send(message: Message): void;
  close(code: number | undefined, reason: string): void;
  terminate(): void;
}

/** Sessions are kept off the object that apps hold, and that they may log or serialise. */
export const controls = new WeakMap<Connection, ConnectionControls>();

/** A client, as the server's handlers see it. It is the WebSocket itself, so `on()` and `readyState` work. */
export class Connection extends WebSocket {
  /** Counts from 1. */
  id = 0;
  ip = '';
  /** Yours to fill, usually in the `auth` handler. Its texts, numbers and booleans outrank a worker's own labels. */
  meta: Record<string, unknown> = {};
  __authenticated = false;

  /** Does nothing once the link has ended. Throws `TOO_LARGE`, `INVALID_DATA`, or `NOT_SENT` when the buffer is full. */
  override send(message: Message | Parameters<WebSocket['send']>[0]): void {
    controls.get(this)?.send(message as Message);
  }

  /** Returns nothing, so `return client.close()` refuses a login. */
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
