// Messages that the server sends unasked.
import { messageOf, printable, type Logger } from '@stonyx/internal';
import { tooLarge } from '../link/link.ts';
import { encodeMessage, type Encoded, type Format } from '../protocol/encoding.ts';
import { checkName } from '../requests/outgoing.ts';
import type { Message, Peer } from '../requests/peer.ts';

/** Early releases read `data` and later ones `response`, and nothing tells the two apart. */
export function pushFor(peer: Peer, request: string, payload: unknown): Message {
  return peer.isLegacy ? { request, data: payload, response: payload } : { request, response: payload };
}

/** Throws, before anyone has been sent it, if no client could take this broadcast. */
export function checkBroadcast(request: string, payload: unknown, maxBytes: number): void {
  checkName(request);
  const { byteLength } = encodeMessage({ request, response: payload }, 'attached');
  if (byteLength > maxBytes) throw tooLarge(byteLength, maxBytes);
}

/** Encodes once for each format. A peer that cannot take the message does not keep it from the others. */
export function pushToAll(peers: Iterable<Peer>, request: string, payload: unknown, log: Logger): void {
  const encodings: Partial<Record<Format, Encoded>> = {};
  const missed: string[] = [];
  for (const peer of peers) {
    const { link } = peer;
    try {
      const message = (encodings[link.wire.format] ??= link.encode(pushFor(peer, request, payload)));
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
