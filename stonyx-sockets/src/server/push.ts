// This file builds the messages that the server sends without being asked, such as broadcasts.
import { messageOf, printable, type Logger } from '@stonyx/internal';
import { tooLarge } from '../link/link.ts';
import { encodeMessage, type Encoded, type Format } from '../protocol/encoding.ts';
import { checkName } from '../requests/outgoing.ts';
import type { Message, Peer } from '../requests/peer.ts';

/**
 * Some older releases read the payload from `data` and others from `response`. They cannot be told apart, so
 * they get both.
 */
export function pushFor(peer: Peer, request: string, payload: unknown): Message {
  return peer.isLegacy ? { request, data: payload, response: payload } : { request, response: payload };
}

/** Throws if the broadcast is invalid or too large. It runs before the broadcast is sent to anyone. */
export function checkBroadcast(request: string, payload: unknown, maxBytes: number): void {
  checkName(request);
  const { byteLength } = encodeMessage({ request, response: payload }, 'attached');
  if (byteLength > maxBytes) throw tooLarge(byteLength, maxBytes);
}

/**
 * Sends a message to every peer, and encodes it only once for each format. If one peer cannot take it, the
 * others still get it.
 */
export function pushToAll(peers: Iterable<Peer>, request: string, payload: unknown, log: Logger): void {
  const encodings: Partial<Record<Format, Encoded>> = {};
  const missed: string[] = [];
  for (const peer of peers) {
    const { link } = peer;
    try {
      const { format } = link.wire;
      const message = encodings[format] ?? link.encode(pushFor(peer, request, payload));
      encodings[format] = message;
      if (!link.trySend(message) && link.isOpen) missed.push(`${peer.name}: Its send buffer is full.`);
    } catch (error) {
      missed.push(`${peer.name}: ${messageOf(error)}`);
    }
  }
  if (missed.length > 0) {
    log.warn(
      `The broadcast "${printable(request)}" missed ${missed.length} of the clients, such as ${missed[0]}`,
    );
  }
}
