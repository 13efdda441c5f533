/** A check runs twice in each interval, so a dead link is dropped within two intervals. */
const SILENT_CHECKS_ALLOWED = 3;

export interface Pulse {
  /**
   * Returns the number of bytes received so far. Any byte is a sign of life, so a long message on a slow line
   * keeps the link alive.
   */
  bytesHeard(): number;
  ping(): void;
  /** Called once in each interval. */
  beat?(): void;
  dead(): void;
}

/**
 * Watches one link, and returns a function that stops watching. It counts silent checks instead of elapsed
 * time, so that this process does not drop a healthy peer after being blocked itself.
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
    // Node runs timers before it reads sockets. The last check waits for an immediate, so that bytes which
    // have already arrived are counted.
    if (silentChecks >= SILENT_CHECKS_ALLOWED) verdict = setImmediate(() => isSilent() && pulse.dead());
  }, intervalMs / 2);

  return () => {
    clearInterval(timer);
    clearImmediate(verdict);
  };
}
