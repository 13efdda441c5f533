import { setTimeout as delay } from 'node:timers/promises';

const POLL_MS = 20;

/** Waits for a state that no event announces, such as a key in Redis. Prefer an event where there is one. */
export async function eventually<Value>(read: () => Value | Promise<Value>, timeoutMs = 30_000) {
  for (const deadline = performance.now() + timeoutMs; performance.now() < deadline; await delay(POLL_MS)) {
    const value = await read();
    if (value) return value;
  }
  throw new Error(`This never became true: ${read.toString()}`);
}
