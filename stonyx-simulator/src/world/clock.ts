import { SimulatorError } from '../errors.ts';

/** Discord's time: `Date.now()`, plus however far it has been advanced, plus the `clockSkew`. */
export class Clock {
  #offsetMs = 0;
  readonly #conditions: () => { clockSkew: number };
  readonly #onMove: () => void;

  /** @internal */
  constructor(conditions: () => { clockSkew: number }, onMove: () => void) {
    this.#conditions = conditions;
    this.#onMove = onMove;
  }

  /** How far the clock has been advanced, in milliseconds. */
  get offset(): number {
    return this.#offsetMs;
  }

  now(): number {
    return this.steadyNow() + this.#conditions().clockSkew;
  }

  /** @internal The time without the skew. Deadlines use it, so that a change of skew does not move them. */
  steadyNow(): number {
    return Date.now() + this.#offsetMs;
  }

  advance(milliseconds: number): void {
    if (!Number.isSafeInteger(milliseconds) || milliseconds < 0) {
      throw new SimulatorError('INVALID_ARGUMENT', {
        problem: `The clock cannot advance by ${milliseconds}.`,
        fix: 'Pass a whole number of milliseconds, 0 or more.',
      });
    }
    this.#offsetMs += milliseconds;
    this.#onMove();
  }
}

export function isoTime(milliseconds: number): string {
  return new Date(milliseconds).toISOString();
}
