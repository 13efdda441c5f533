import { EventEmitter } from 'node:events';

interface HostRequests {
  /** A module can no longer work, and has logged why. `stonyx serve` shuts down, and the cause decides its exit code. */
  stop: [cause?: unknown];
  /** A module is about to wait this long on purpose, so that time does not count towards `bootTimeout`. */
  extendBoot: [ms: number];
}

/**
 * What a module asks of the host. In a process that the host does not run, nobody listens, so a module never
 * ends a process that it does not own.
 */
export const hostRequests = new EventEmitter<HostRequests>();
