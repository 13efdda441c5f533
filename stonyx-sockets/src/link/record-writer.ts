// `ws` sends a message only from one buffer, so a record's ciphertext and tag would first have to be joined in a
// copy. This file writes them to the socket as they are, behind a WebSocket header (RFC 6455, section 5.2).
import type { Writable } from 'node:stream';
import { free, MIN_FREED_BYTES } from '../protocol/free.ts';
import type { Sealed } from '../protocol/gcm.ts';

const FINAL_BINARY_FRAME = 0x82;
const MASKED = 0x80;
const MASK_BYTES = 4;
/** From this length, the header gives the length in two more bytes. No record needs more than those. */
const LONG_LENGTH = 126;
/** Below this length, joining the parts costs less than writing them one by one. */
const MIN_UNJOINED_BYTES = 2048;

/**
 * Writes a record as one binary WebSocket message. A client must mask what it sends, so that it cannot choose
 * the bytes that a proxy sees. Encryption has the same effect, so its mask is zeros, which changes no byte.
 */
export function writeRecord(transport: Writable, [ciphertext, tag]: Sealed, isClient: boolean): void {
  const length = ciphertext.length + tag.length;
  const isJoined = length < MIN_UNJOINED_BYTES;
  const maskAt = length < LONG_LENGTH ? 2 : 4;
  const headerBytes = maskAt + (isClient ? MASK_BYTES : 0);
  const bytes = Buffer.allocUnsafe(headerBytes + (isJoined ? length : 0));
  bytes[0] = FINAL_BINARY_FRAME;
  bytes[1] = Math.min(length, LONG_LENGTH) | (isClient ? MASKED : 0);
  if (length >= LONG_LENGTH) bytes.writeUInt16BE(length, 2);
  if (isClient) bytes.writeUInt32BE(0, maskAt);

  if (isJoined) {
    bytes.set(ciphertext, headerBytes);
    bytes.set(tag, headerBytes + ciphertext.length);
    transport.write(bytes);
    return;
  }
  transport.cork();
  transport.write(bytes);
  transport.write(ciphertext);
  // A callback costs a tick, so a short record has none.
  transport.write(tag, length < MIN_FREED_BYTES ? undefined : () => free(ciphertext));
  transport.uncork();
}
