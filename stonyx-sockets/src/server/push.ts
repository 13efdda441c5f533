// This file builds the messages that the server sends without being asked, such as broadcasts.
import { messageOf, printable, type Logger } from '@stonyx/internal';
import { tooLarge } from '../link/link.ts';
import { encodeMessage, type Encoded } from '../protocol/encoding.ts';
import { checkName } from '../requests/outgoing.ts';
import type { Message, Peer } from '../requests/peer.ts';
import type { Connection } from './connection.ts';
import { ServerSession } from './session.ts';

/**
 * Some older releases read the payload from `data` and others from `response`. They cannot be told apart, so
 * they get both.
 */
function pushFor(peer: Peer, request: string, payload: unknown): Message {
  return peer.isLegacy ? { request, data: payload, response: payload } : { request, response: payload };
}

/**
 * Yields the clients in `clientMap` that are logged in and still connected. The app may change that map, so
 * a client can be missing, be there under two keys, or be left there after its link has ended.
 */
export function* recipientsIn(clientMap: Map<unknown, Connection>): Iterable<Connection> {
  for (const client of new Set(clientMap.values())) {
    if (client?.__authenticated && ServerSession.of(client)?.link.isOpen !== false) yield client;
  }
}

/** Sends a message to one entry of `clientMap`, which may be an object of the app's own with a `send`. */
export function pushTo(client: Connection, request: string, payload: unknown): void {
  const session = ServerSession.of(client);
  if (session) session.send(pushFor(session.peer, request, payload));
  else client.send({ request, response: payload });
}

/** Throws if the broadcast is invalid or too large. It runs before the broadcast is sent to anyone. */
export function checkBroadcast(request: string, payload: unknown, maxBytes: number): void {
  checkName(request);
  const { byteLength } = encodeMessage({ request, response: payload }, 'attached');
  if (byteLength > maxBytes) throw tooLarge(byteLength, maxBytes);
}

/**
 * Sends a message to every client, and encodes it only once for each format. If one client cannot take it, the
 * others still get it.
 */
export function pushToAll(
  clients: Iterable<Connection>,
  request: string,
  payload: unknown,
  log: Logger,
): void {
  const encodings: Record<string, Encoded> = {};
  const missed: string[] = [];
  for (const client of clients) {
    const session = ServerSession.of(client);
    if (session?.mayUse(request) === false) continue;
    const peer = session?.peer;
    try {
      if (!peer) {
        pushTo(client, request, payload);
        continue;
      }
      const { link } = peer;
      const format = link.hasTypedArrays ? `${link.wire.format} typed` : link.wire.format;
      const message = encodings[format] ?? link.encode(pushFor(peer, request, payload));
      encodings[format] = message;
      if (!link.trySend(message) && link.isOpen) missed.push(`${peer.name}: Its send buffer is full.`);
    } catch (error) {
      missed.push(`${peer?.name ?? `client ${client.id}`}: ${messageOf(error)}`);
    }
  }
  if (missed.length > 0) {
    log.warn(
      `The broadcast "${printable(request)}" missed ${missed.length} of the clients, such as ${missed[0]}`,
    );
  }
}
