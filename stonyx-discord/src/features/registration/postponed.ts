import { MAX_TIMER_MS } from '@stonyx/internal';
import type { RegistrationScope } from './placement.ts';

const FIRST_RETRY_MS = 5000;
const MAX_RETRY_MS = 10 * 60_000;

interface Retry {
  scope: RegistrationScope;
  /** Undefined once the retry has begun. */
  at: number | undefined;
  isRateLimited: boolean;
  failures: number;
}

/** The scopes that could not be registered for now. It calls `retry` with those that are due. */
export class PostponedScopes {
  readonly #retries = new Map<string | undefined, Retry>();
  readonly #retry: (scopes: RegistrationScope[]) => void;
  #timer: NodeJS.Timeout | undefined;

  constructor(retry: (scopes: RegistrationScope[]) => void) {
    this.#retry = retry;
  }

  /** Returns the wait. It is the one that Discord asked for, or else doubles with each failure. */
  add(scope: RegistrationScope, askedForMs: number | undefined): number {
    const failures = this.#retries.get(scope?.id)?.failures ?? 0;
    const waitMs = askedForMs ?? Math.min(FIRST_RETRY_MS * 2 ** failures, MAX_RETRY_MS);
    const at = performance.now() + waitMs;
    this.#retries.set(scope?.id, {
      scope,
      at,
      isRateLimited: askedForMs !== undefined,
      failures: failures + 1,
    });
    this.#schedule();
    return waitMs;
  }

  delete(scope: RegistrationScope): void {
    this.#retries.delete(scope?.id);
  }

  /** How much longer Discord has asked us to leave this scope alone. */
  rateLimitOn(scope: RegistrationScope): number | undefined {
    const { at, isRateLimited } = this.#retries.get(scope?.id) ?? {};
    return isRateLimited && at !== undefined ? Math.max(0, at - performance.now()) : undefined;
  }

  close(): void {
    clearTimeout(this.#timer);
  }

  #schedule(): void {
    clearTimeout(this.#timer);
    const next = [...this.#retries.values()].reduce(
      (soonest, { at }) => Math.min(soonest, at ?? Infinity),
      Infinity,
    );
    if (next === Infinity) return;
    this.#timer = setTimeout(
      () => this.#retryDue(),
      Math.min(Math.max(1, next - performance.now()), MAX_TIMER_MS),
    ).unref();
  }

  #retryDue(): void {
    const due = [...this.#retries.values()].filter(({ at }) => at !== undefined && at <= performance.now());
    for (const retry of due) retry.at = undefined;
    this.#schedule();
    if (due.length > 0) this.#retry(due.map(({ scope }) => scope));
  }
}
