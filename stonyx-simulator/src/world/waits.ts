import { SimulatorError } from '../errors.ts';

// Taken at import, so that a test's fake timers cannot stall the simulator.
export const realTimers = { setTimeout, clearTimeout };

/** Returns the result once there is one, and may throw when there can be none. */
type Check<Result> = () => Result | undefined;

/** Every pending wait. Waits are grouped by subject, so that a change wakes only those that it concerns. */
export class Waits {
  readonly #pending = new Map<object, Set<() => void>>();
  readonly #timeoutMs: number;
  #failure: Error | undefined;

  constructor(timeoutMs: number) {
    this.#timeoutMs = timeoutMs;
  }

  /** `describe` completes the sentence "Waited 20 s for ...". */
  until<Result>(
    subject: object,
    check: Check<Result>,
    describe: () => string,
    timeoutMs = this.#timeoutMs,
  ): Promise<Result> {
    return new Promise((resolve, reject) => {
      const group = this.#pending.get(subject) ?? new Set();
      let isLate = false;
      const attempt = (): void => {
        try {
          const result = check();
          if (result === undefined && this.#failure) throw this.#failure;
          if (result === undefined && !isLate) return;
          if (result === undefined) throw timedOut(timeoutMs, describe());
          resolve(result);
        } catch (error) {
          reject(error);
        }
        realTimers.clearTimeout(timer);
        group.delete(attempt);
        if (group.size === 0) this.#pending.delete(subject);
      };
      const timer = realTimers.setTimeout(() => {
        isLate = true;
        attempt();
      }, timeoutMs);
      this.#pending.set(subject, group.add(attempt));
      attempt();
    });
  }

  changed(subject: object): void {
    for (const attempt of this.#pending.get(subject) ?? []) attempt();
  }

  allChanged(): void {
    for (const subject of this.#pending.keys()) this.changed(subject);
  }

  /** Rejects every wait, now and later, whose result is not there already. */
  close(failure: Error): void {
    this.#failure = failure;
    this.allChanged();
  }
}

function timedOut(timeoutMs: number, awaited: string): SimulatorError {
  return new SimulatorError('WAIT_TIMEOUT', { problem: `Waited ${timeoutMs / 1000} s for ${awaited}.` });
}
