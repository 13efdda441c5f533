/** Checks run at half the interval, so a dead link is dropped within two intervals. */
const SILENT_CHECKS_ALLOWED = 3;

export interface Pulse {
  /** Any byte counts as a sign of life, so a long message on a slow line does too. */
  bytesHeard(): number;
  ping(): void;
  /** Called once in each interval. */
  beat?(): void;
  dead(): void;
}

/**
 * Watches one link, and returns a function that stops. It counts checks and not time, so a process
 * that was blocked does not blame its peer for the gap.
 */
export function startHeartbeat(intervalMs: number, pulse: Pulse): () => void {
  let heard = pulse.bytesHeard();
  let checks = 0;
  let silentChecks = 0;
  let verdict: NodeJS.Immediate | undefined;

  const isSilent = (): boolean => heard === pulse.bytesHeard();
  const timer = setInterval(() => {
    silentChecks = isSilent() ? silentChecks + 1 : 0;
    heard = pulse.bytesHeard();
    pulse.ping();
    if (++checks % 2 === 0) pulse.beat?.();
    // Timers run before sockets are read. An immediate runs after, when waiting bytes have been counted.
    if (silentChecks >= SILENT_CHECKS_ALLOWED) verdict = setImmediate(() => isSilent() && pulse.dead());
  }, intervalMs / 2);

  return () => {
    clearInterval(timer);
    clearImmediate(verdict);
  };
}
