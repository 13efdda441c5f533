import { setTimeout as sleep } from 'node:timers/promises';

const POLL_MS = 10;

/**
 * Waits until `isBusy` returns false or the deadline passes. It is used only at shutdown, and it polls so
 * that requests need no extra bookkeeping.
 */
export async function waitUntilIdle(isBusy: () => boolean, deadline: number): Promise<void> {
  while (isBusy() && performance.now() < deadline) await sleep(POLL_MS);
}
