import type { Socket } from 'node:net';
import type { WebSocket } from 'ws';
import type { Link } from '../link/link.ts';

const TICK_MS = 500;
/** A tick that comes this long after the one before shows that the process was asleep or blocked. */
const SUSPENDED_MS = 1500;
const TICKS_BETWEEN_PINGS = 3;
/** Six seconds. With the time to log in again, that is within the default `workerGrace`. */
const SILENT_TICKS_ALLOWED = 12;

export interface CheckedLink {
  socket: WebSocket;
  transport: Socket;
  link: Link;
}

/**
 * Checks what the heartbeat is too slow for: that the link still works while a caller depends on it, and that
 * a job has not lain in a buffer while this machine slept.
 */
export class LinkCheck {
  readonly #parts: CheckedLink;
  readonly #timer: NodeJS.Timeout;
  /** This is the wall clock, because the other one stands still while some systems sleep. */
  #tickedAt = Date.now();
  #bytesHeard = 0;
  #silentTicks = 0;
  #suspensions = 0;
  #confirmedSuspensions = 0;
  #confirming: Promise<boolean> | undefined;
  #onPong: ((isOpen: boolean) => void) | undefined;

  constructor(parts: CheckedLink, isUrgent: () => boolean) {
    this.#parts = parts;
    this.#timer = setInterval(() => this.#tick(isUrgent()), TICK_MS).unref();
  }

  /**
   * Returns undefined if what arrives is current. After a suspension it returns a promise of a round trip,
   * which brings in every cancellation that the server has sent so far. It is false if the link ends first.
   */
  catchUp(): Promise<boolean> | undefined {
    this.#noticeSuspension();
    if (this.#suspensions === this.#confirmedSuspensions) return undefined;
    return (this.#confirming ??= this.#confirm());
  }

  stop(): void {
    clearInterval(this.#timer);
    this.#onPong?.(false);
  }

  async #confirm(): Promise<boolean> {
    const { socket, link } = this.#parts;
    while (this.#suspensions !== this.#confirmedSuspensions) {
      const suspensions = this.#suspensions;
      const token = `awake ${suspensions}`;
      const listener = (payload: Buffer): void => {
        if (payload.toString() === token) this.#onPong?.(true);
      };
      const answered = new Promise<boolean>(resolve => (this.#onPong = resolve));
      socket.on('pong', listener).ping(token);
      const isOpen = link.isOpen && (await answered);
      socket.off('pong', listener);
      if (!isOpen) return false;
      this.#confirmedSuspensions = suspensions;
      this.#noticeSuspension();
    }
    this.#confirming = undefined;
    return true;
  }

  #noticeSuspension(): void {
    const now = Date.now();
    if (now - this.#tickedAt <= SUSPENDED_MS) return;
    this.#tickedAt = now;
    this.#suspensions++;
  }

  /** Ticks are counted instead of time, so that a process that was blocked does not drop a healthy link. */
  #tick(isUrgent: boolean): void {
    const { socket, transport, link } = this.#parts;
    this.#noticeSuspension();
    this.#tickedAt = Date.now();
    const isSilent = isUrgent && !socket.isPaused && transport.bytesRead === this.#bytesHeard;
    this.#bytesHeard = transport.bytesRead;
    this.#silentTicks = isSilent ? this.#silentTicks + 1 : 0;
    if (this.#silentTicks >= SILENT_TICKS_ALLOWED) link.terminate('unresponsive');
    else if (isSilent && this.#silentTicks % TICKS_BETWEEN_PINGS === 0) socket.ping();
  }
}
