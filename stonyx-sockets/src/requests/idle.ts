import { setTimeout as sleep } from 'node:timers/promises';

const POLL_MS = 10;

/** For shutdown alone. Polling there keeps this bookkeeping off the path of every request. */
export async function waitUntilIdle(isBusy: () => boolean, deadline: number): Promise<void> {
  while (isBusy() && performance.now() < deadline) await sleep(POLL_MS);
}
