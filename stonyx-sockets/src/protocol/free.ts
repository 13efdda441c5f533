// V8 starts a full garbage collection for every few dozen megabytes of buffers that it has yet to collect. A large
// message passes through several buffers, and those collections cost more than encrypting it. So each buffer is
// freed as soon as it has been used.
import { MessageChannel, type MessagePort } from 'node:worker_threads';

/** A shorter buffer costs more to free than to collect. */
export const MIN_FREED_BYTES = 16_384;

let closedPort: MessagePort | undefined;

/**
 * Frees a long buffer, which leaves it and every view of it empty. A buffer that is only a part of its memory is
 * left alone.
 */
export function free({ buffer, length }: Buffer): void {
  if (length < MIN_FREED_BYTES || length !== buffer.byteLength) return;
  if (!closedPort) {
    closedPort = new MessageChannel().port1;
    closedPort.close();
  }
  // Node 20 has no `ArrayBuffer.transfer`. A closed port also takes the memory, and then drops it.
  closedPort.postMessage(undefined, [buffer as ArrayBuffer]);
}
