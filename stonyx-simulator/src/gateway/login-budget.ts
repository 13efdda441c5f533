import { DAILY_LOGINS, DAY_MS, type Conditions } from '../conditions.ts';
import type { Clock } from '../world/clock.ts';

/** Discord's `session_start_limit`: the logins that the bot has left today. */
export class LoginBudget {
  readonly #clock: Clock;
  #remaining = DAILY_LOGINS;
  #resetsAt = -Infinity;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  set({ loginsRemaining, loginsResetAfter }: Conditions): void {
    this.#refill();
    this.#remaining = loginsRemaining ?? this.#remaining;
    if (loginsResetAfter !== undefined) this.#resetsAt = this.#clock.steadyNow() + loginsResetAfter;
  }

  get remaining(): number {
    this.#refill();
    return this.#remaining;
  }

  spend(): void {
    this.#remaining = this.remaining - 1;
  }

  payload(): object {
    const { remaining } = this;
    const resetAfter = Math.max(0, this.#resetsAt - this.#clock.steadyNow());
    return { total: DAILY_LOGINS, remaining, reset_after: resetAfter, max_concurrency: 1 };
  }

  #refill(): void {
    const now = this.#clock.steadyNow();
    if (now < this.#resetsAt) return;
    this.#remaining = DAILY_LOGINS;
    this.#resetsAt = now + DAY_MS;
  }
}
