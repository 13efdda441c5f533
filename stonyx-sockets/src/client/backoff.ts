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
