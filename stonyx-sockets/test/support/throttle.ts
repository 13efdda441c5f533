import type { Socket } from 'node:net';

const TICK_MS = 5;

interface Waiting {
  to: Socket;
  /** Undefined stands for the end of the connection. */
  bytes: Buffer | undefined;
  onPassed?: (bytes: number) => void;
}

/**
 * One direction of a slow line. Like a home router, it takes whatever it is given and lets it out in order at a
 * fixed rate. Time in which it has nothing to carry is lost, and is not made up later.
 */
export class Throttle {
  bytesPerSecond = Infinity;
  #waiting: Waiting[] = [];
  #timer: NodeJS.Timeout | undefined;
  #lastTickAt = 0;

  /** Whether it limits the rate, or still holds data from when it did. */
  get isInUse() {
    return this.bytesPerSecond < Infinity || this.#waiting.length > 0;
  }

  send(to: Socket, bytes: Buffer | undefined, onPassed?: (bytes: number) => void) {
    this.#waiting.push({ to, bytes, onPassed });
    if (this.#timer) return;
    this.#lastTickAt = performance.now();
    this.#timer = setInterval(() => this.#tick(), TICK_MS);
  }

  /** Closes the socket once what was sent to it has passed. */
  end(to: Socket) {
    this.send(to, undefined);
  }

  #tick() {
    const now = performance.now();
    let allowance = Math.round(((now - this.#lastTickAt) * this.bytesPerSecond) / 1000);
    this.#lastTickAt = now;
    this.#waiting = this.#waiting.filter(entry => {
      const { to, bytes, onPassed } = entry;
      if (to.destroyed) return false;
      if (allowance <= 0) return true;
      if (!bytes) {
        to.destroySoon();
        return false;
      }
      const passing = bytes.subarray(0, allowance);
      allowance -= passing.length;
      entry.bytes = bytes.subarray(passing.length);
      to.write(passing);
      onPassed?.(passing.length);
      return entry.bytes.length > 0;
    });
    if (this.#waiting.length > 0) return;
    clearInterval(this.#timer);
    this.#timer = undefined;
  }
}
