// This file decides who may try to log in. It never limits peers that have already logged in.

export interface AdmissionSettings {
  maxPendingLogins: number;
  maxLoginFailures: number;
  allowedOrigins: readonly string[];
}

export interface Denial {
  status: number;
  reason: string;
}

const FAILURE_WINDOW_MS = 60_000;
const MAX_REMEMBERED_ADDRESSES = 10_000;
/** The share of the pending logins that one address may hold. */
const ADDRESS_SHARE = 1 / 4;

export class Admission {
  #pendingTotal = 0;
  readonly #pending = new Map<string, number>();
  /** The recent login failures of each address, oldest first. */
  readonly #failures = new Map<string, { count: number; since: number }>();
  readonly #settings: AdmissionSettings;

  constructor(settings: AdmissionSettings) {
    this.#settings = settings;
  }

  check(address: string, origin: string | undefined, nowMs: number): Denial | undefined {
    const { allowedOrigins, maxLoginFailures, maxPendingLogins } = this.#settings;
    if (origin !== undefined && !allowedOrigins.includes(origin)) {
      return { status: 403, reason: 'its origin is not in sockets.allowedOrigins' };
    }
    this.#forgetOldFailures(nowMs);
    if ((this.#failures.get(address)?.count ?? 0) >= maxLoginFailures) {
      return { status: 429, reason: 'too many logins from its address failed in the last minute' };
    }
    const isHogging = (this.#pending.get(address) ?? 0) >= maxPendingLogins * ADDRESS_SHARE;
    if (isHogging || this.#pendingTotal >= maxPendingLogins) {
      return { status: 503, reason: 'too many logins are pending' };
    }
    return undefined;
  }

  begin(address: string): void {
    this.#pendingTotal++;
    this.#pending.set(address, (this.#pending.get(address) ?? 0) + 1);
  }

  /** Call this once for each call of `begin`. */
  finish(address: string, hasFailed: boolean, nowMs: number): void {
    this.#pendingTotal--;
    const pending = (this.#pending.get(address) ?? 0) - 1;
    if (pending > 0) this.#pending.set(address, pending);
    else this.#pending.delete(address);
    if (!hasFailed) return;

    this.#forgetOldFailures(nowMs);
    const failures = this.#failures.get(address) ?? { count: 0, since: nowMs };
    failures.count++;
    this.#failures.set(address, failures);
  }

  #forgetOldFailures(nowMs: number): void {
    for (const [address, { since }] of this.#failures) {
      if (nowMs - since < FAILURE_WINDOW_MS && this.#failures.size < MAX_REMEMBERED_ADDRESSES) return;
      this.#failures.delete(address);
    }
  }
}
