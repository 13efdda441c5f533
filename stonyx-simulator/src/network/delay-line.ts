import { performance } from 'node:perf_hooks';
import { realTimers } from '../world/waits.ts';
import type { Network } from './network.ts';

/** One direction of a connection. Each action runs half a round trip later, and never overtakes an earlier one. */
export class DelayLine {
  readonly #network: Network;
  readonly #queue: { dueAt: number; action: () => void }[] = [];

  constructor(network: Network) {
    this.#network = network;
  }

  push(action: () => void): void {
    const delayMs = this.#network.oneWayMs;
    if (delayMs === 0 && this.#queue.length === 0) return action();
    if (this.#queue.push({ dueAt: performance.now() + delayMs, action }) === 1) this.#runDue();
  }

  #runDue(): void {
    for (let next = this.#queue[0]; next; next = this.#queue[0]) {
      const waitMs = next.dueAt - performance.now();
      if (waitMs > 0) {
        realTimers.setTimeout(() => this.#runDue(), waitMs).unref();
        return;
      }
      next.action();
      this.#queue.shift();
    }
  }
}
