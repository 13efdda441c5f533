// Apps read a socket's `bufferedAmount` to slow down, so it must also count what waits in the link's outbox.
import { WebSocket } from 'ws';
import type { Outbox } from './outbox.ts';

const outboxes = new WeakMap<WebSocket, Outbox>();

const original: { get?: (this: WebSocket) => number } | undefined = Object.getOwnPropertyDescriptor(
  WebSocket.prototype,
  'bufferedAmount',
);

/** The bytes that `ws` itself holds. */
export function heldBySocket(socket: WebSocket): number {
  return original?.get?.call(socket) ?? 0;
}

function bufferedAmount(this: WebSocket): number {
  return heldBySocket(this) + (outboxes.get(this)?.queuedBytes ?? 0);
}

export function countAsBuffered(socket: WebSocket, outbox: Outbox): void {
  outboxes.set(socket, outbox);
  Object.defineProperty(socket, 'bufferedAmount', { get: bufferedAmount });
}

export function stopCounting(socket: WebSocket): void {
  outboxes.delete(socket);
}
