// Apps read a socket's `bufferedAmount` to slow down, so it must also count what waits in the link's outbox.
import { WebSocket } from 'ws';
import type { Outbox } from './outbox.ts';

const outboxes = new WeakMap<WebSocket, Outbox>();

function bufferedAmount(this: WebSocket): number {
  return Reflect.get(WebSocket.prototype, 'bufferedAmount', this) + (outboxes.get(this)?.queuedBytes ?? 0);
}

export function countAsBuffered(socket: WebSocket, outbox: Outbox): void {
  outboxes.set(socket, outbox);
  Object.defineProperty(socket, 'bufferedAmount', { get: bufferedAmount });
}

export function stopCounting(socket: WebSocket): void {
  outboxes.delete(socket);
}
