export interface BackoffSettings {
  reconnectBaseDelay: number;
  reconnectMaxDelay: number;
}

const JITTER_MS = 1000;

/** Doubles with each attempt up to the cap. The jitter keeps clients that dropped together from returning together. */
export function reconnectDelay(attempt: number, settings: BackoffSettings, random: number): number {
  const doubled = settings.reconnectBaseDelay * 2 ** Math.max(attempt - 1, 0);
  return Math.min(doubled, settings.reconnectMaxDelay) + Math.floor(random * JITTER_MS);
}
