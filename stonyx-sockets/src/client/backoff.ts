export interface BackoffSettings {
  reconnectBaseDelay: number;
  reconnectMaxDelay: number;
}

const JITTER_MS = 1000;

/**
 * Returns a delay that doubles with each attempt, up to the maximum. A random part is added, so that clients
 * which dropped together do not all reconnect at once.
 */
export function reconnectDelay(attempt: number, settings: BackoffSettings, random: number): number {
  const doubled = settings.reconnectBaseDelay * 2 ** Math.max(attempt - 1, 0);
  return Math.min(doubled, settings.reconnectMaxDelay) + Math.floor(random * JITTER_MS);
}

/** A worker that holds jobs comes back this quickly, because somebody is waiting for their results. */
const URGENT_MAX_DELAY_MS = 1000;
/** A worker comes back this quickly, because a server that has restarted waits only `workerGrace` for it. */
const WORKER_MAX_DELAY_MS = 3000;

/** Returns the longest that a worker waits, whatever its backoff has grown to. */
export function delayCeiling(worker: { holdsJobs: boolean; isExpected: boolean }, random: number): number {
  const idleCeiling = worker.isExpected ? WORKER_MAX_DELAY_MS : Infinity;
  return (worker.holdsJobs ? URGENT_MAX_DELAY_MS : idleCeiling) + Math.floor(random * JITTER_MS);
}
