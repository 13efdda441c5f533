import type { Interaction } from 'discord.js';

export interface AwaitingResponse {
  readonly interaction: Interaction;
  /** From `performance.now()`. */
  readonly receivedAt: number;
  /** Discord's three seconds are nearly up. */
  onDeadline(): void;
}

const TICK_MS = 100;
/** A longer delay is more likely a wrong clock on this machine than a slow gateway. */
const MAX_DELIVERY_MS = 1000;

/** Watches the interactions that have no first response yet, with one timer for all of them. */
export class Deadlines {
  readonly #afterMs: number;
  readonly #pending = new Set<AwaitingResponse>();
  #timer: NodeJS.Timeout | undefined;

  constructor(afterMs: number) {
    this.#afterMs = afterMs;
  }

  get size(): number {
    return this.#pending.size;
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
    const now = performance.now();
    const date = Date.now();
    for (const pending of this.#pending) {
      const waited = now - pending.receivedAt;
      const age = Math.min(
        Math.max(date - pending.interaction.createdTimestamp, waited),
        waited + MAX_DELIVERY_MS,
      );
      if (age < this.#afterMs) continue;
      this.#pending.delete(pending);
      pending.onDeadline();
    }
  }
}
