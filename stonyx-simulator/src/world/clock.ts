import { SimulatorError } from '../errors.ts';

/** The simulator's time: `Date.now()`, plus however far it has been moved. */
export class Clock {
  #offsetMs = 0;
  readonly #onMove: () => void;

  /** @internal */
  constructor(onMove: () => void) {
    this.#onMove = onMove;
  }

  /** How far the clock has been moved, in milliseconds. */
  get offset(): number {
    return this.#offsetMs;
  }

  now(): number {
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
