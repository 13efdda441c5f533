/**
 * A "no" that is meant for the user, and is not a bug. Throw it anywhere in a command. It is shown
 * privately, and is not logged.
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
