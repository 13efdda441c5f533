export interface AwaitingResponse {
  /** From `performance.now()`. */
  readonly receivedAt: number;
  /** Discord's three seconds are nearly up. */
  onDeadline(): void;
}

const TICK_MS = 100;
/** Discord's three seconds, less one tick of the timer and a margin of another. */
const LATEST_MS = 3000 - 2 * TICK_MS;
/** The event and the response take one round trip together, and a new connection takes two. Half a one is a margin. */
const ROUND_TRIPS = 3.5;
const EARLIEST_MS = 250;

/**
 * Watches the interactions that have no first response yet, with one timer for all of them. Time runs from
 * when each was received, since this machine's clock may differ from Discord's.
 */
export class Deadlines {
  readonly #afterMs: number;
  readonly #roundTripMs: () => number;
  readonly #pending = new Set<AwaitingResponse>();
  #timer: NodeJS.Timeout | undefined;

  constructor(afterMs: number, roundTripMs: () => number) {
    this.#afterMs = afterMs;
    this.#roundTripMs = roundTripMs;
  }

  get size(): number {
    return this.#pending.size;
  }

  /** How long after its receipt an interaction is deferred. It is sooner when Discord is far away. */
  get allowedMs(): number {
    return Math.min(this.#afterMs, Math.max(EARLIEST_MS, LATEST_MS - ROUND_TRIPS * this.#roundTripMs()));
  }

  watch(pending: AwaitingResponse): void {
    this.#pending.add(pending);
    this.#timer ??= setInterval(() => this.#tick(), TICK_MS).unref();
  }

  forget(pending: AwaitingResponse): void {
    this.#pending.delete(pending);
  }

  close(): void {
    this.#pending.clear();
    clearInterval(this.#timer);
    this.#timer = undefined;
  }

  #tick(): void {
    if (this.#pending.size === 0) return this.close();
    const dueIfBefore = performance.now() - this.allowedMs;
    for (const pending of this.#pending) {
      if (pending.receivedAt > dueIfBefore) continue;
      this.#pending.delete(pending);
      pending.onDeadline();
    }
  }
}
