/** A "no" meant for the user, not a bug. Throw it anywhere in a command: it is shown privately and not logged. */
export class Refusal extends Error {
  /** Nothing is sent at all. */
  readonly silent: boolean;

  constructor(reason: string, { silent = false }: { silent?: boolean } = {}) {
    super(reason);
    this.name = 'Refusal';
    this.silent = silent;
  }
}
