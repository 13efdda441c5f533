const BRAND = Symbol.for('stonyx.refusal');

/**
 * A "no" that is meant for the user, and is not a bug. Throw it in a command or a socket handler. Its text
 * is shown to the user, and is not logged.
 *
 * @example
 * if (balance < price) throw new Refusal('You cannot afford that.');
 */
export class Refusal extends Error {
  /** Nothing is sent at all. */
  readonly silent: boolean;

  constructor(reason: string, { silent = false }: { silent?: boolean } = {}) {
    super(reason);
    this.name = 'Refusal';
    this.silent = silent;
  }
}

Object.defineProperty(Refusal.prototype, BRAND, { value: true });

/** Unlike `instanceof`, this also knows a refusal from another copy of this package. */
export function isRefusal(error: unknown): error is Refusal {
  return error instanceof Error && BRAND in error;
}
