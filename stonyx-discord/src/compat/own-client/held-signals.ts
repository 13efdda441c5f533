import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from '@stonyx/internal';

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;
type Signal = (typeof SIGNALS)[number];

/**
 * An entry's signal handler usually ends the process, which would cut off running commands and jobs. So it is
 * held back until they have finished.
 */
export class HeldSignals {
  readonly #ofHost = new Map(SIGNALS.map(signal => [signal, process.rawListeners(signal)]));
  readonly #held: [Signal, NodeJS.SignalsListener][] = [];
  #received: NodeJS.Signals | undefined;
  readonly #note = (signal: NodeJS.Signals): void => void (this.#received ??= signal);

  /** Takes the handlers that were added since this was made. */
  hold(): void {
    for (const [signal, ofHost] of this.#ofHost) {
      // With no host to stop the bot at this signal, a held handler would never run.
      if (ofHost.length === 0) continue;
      process.off(signal, this.#note);
      for (const listener of process.rawListeners(signal) as NodeJS.SignalsListener[]) {
        if (ofHost.includes(listener)) continue;
        process.off(signal, listener);
        this.#held.push([signal, listener]);
      }
      process.prependListener(signal, this.#note);
    }
  }

  /** Few handlers return their promise, so they get the whole time unless they end the process. */
  async release(timeoutMs: number, log: Logger): Promise<void> {
    for (const signal of SIGNALS) process.off(signal, this.#note);
    const due = this.#held.splice(0).filter(([signal]) => signal === this.#received);
    for (const [signal, listener] of due)
      Promise.resolve(signal)
        .then(listener)
        .catch((error: unknown) => log.error(`The entry's ${signal} handler failed.`, error));
    if (due.length > 0) await sleep(timeoutMs);
  }
}
