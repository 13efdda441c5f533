import { MAX_TIMER_MS } from '@stonyx/internal';
import { SocketError } from '../errors.ts';
import type { LinkEnd } from '../link/link.ts';
import { isWorthRetrying } from './failures.ts';
import type { Session } from './session.ts';

export interface DialerOwner {
  open(address: string): Session;
  delay(): number;
  connected(session: Session, isReconnect: boolean): void;
  disconnected(session: Session, end: LinkEnd, isDeliberate: boolean): void;
  retrying(attempt: number, delay: number, cause: unknown): void;
  /** `isAwaited` means that a caller of `connect` is being told as well. */
  gaveUp(cause: unknown, isAwaited: boolean): void;
}

/** A link that ends sooner than this after its login does not reset the backoff. */
export const STABLE_AFTER_MS = 10_000;

/** Keeps a client connected. At any moment it has one session or one retry timer, never more. */
export class Dialer {
  session: Session | undefined;
  /** The current round of attempts. It stays, resolved, for as long as the link lives. */
  #round: Promise<void> | undefined;
  #retry: NodeJS.Timeout | undefined;
  #addressIndex = 0;
  readonly #counter: { reconnectCount: number };
  readonly #addresses: readonly string[];
  readonly #maxAttempts: number;
  readonly #owner: DialerOwner;

  /** The count lives on the client, where apps read and set it. */
  constructor(
    counter: { reconnectCount: number },
    addresses: readonly string[],
    maxAttempts: number,
    owner: DialerOwner,
  ) {
    this.#counter = counter;
    this.#addresses = addresses;
    this.#maxAttempts = maxAttempts;
    this.#owner = owner;
  }

  /** Tries each address once. If that fails for a reason that may pass, it rejects and goes on trying. */
  connect(isReconnect = false): Promise<void> {
    return (this.#round ??= this.#dial(isReconnect || this.#retry !== undefined, true));
  }

  stop(): void {
    const { session } = this;
    clearTimeout(this.#retry);
    this.session = this.#round = this.#retry = undefined;
    session?.close();
  }

  async #dial(isReconnect: boolean, isAwaited: boolean): Promise<void> {
    const addresses = this.#addresses;
    const failures: unknown[] = [];
    clearTimeout(this.#retry);
    this.#retry = undefined;

    while (failures.length < addresses.length) {
      const session = this.#owner.open(addresses[this.#addressIndex++ % addresses.length] ?? '');
      this.session = session;
      try {
        await session.loggedIn;
      } catch (error) {
        if (this.session !== session) throw error;
        failures.push(error);
        continue;
      }
      return this.#adopt(session, isReconnect);
    }

    this.session = this.#round = undefined;
    // A refusal is final only if every server gives one: another may just be down.
    const cause = failures.find(failure => !isWorthRetrying(failure)) ?? failures[0];
    const passing = failures.find(isWorthRetrying);
    if (passing) this.#retryLater(cause);
    else this.#owner.gaveUp(cause, isAwaited);
    throw passing ?? cause;
  }

  #adopt(session: Session, isReconnect: boolean): void {
    if (this.session !== session) return;
    const owner = this.#owner;
    const [attempts, since] = [this.#counter.reconnectCount, performance.now()];
    this.#counter.reconnectCount = 0;
    owner.connected(session, isReconnect);

    void session.whenEnded.then(end => {
      owner.disconnected(session, end, this.session !== session);
      // The hook may have closed the client, or started it again.
      if (this.session !== session) return;
      this.session = this.#round = undefined;
      if (performance.now() - since < STABLE_AFTER_MS) this.#counter.reconnectCount = attempts;
      this.#retryLater();
    });
  }

  #retryLater(cause?: unknown): void {
    const owner = this.#owner;
    if (this.#counter.reconnectCount >= this.#maxAttempts) {
      const problem = `The client gave up after ${this.#maxAttempts} attempts to reconnect.`;
      const fix = 'Raise SOCKET_MAX_RECONNECT_ATTEMPTS to have it keep trying.';
      return owner.gaveUp(new SocketError('CONNECT_FAILED', { problem, fix, cause }), false);
    }
    const attempt = ++this.#counter.reconnectCount;
    const delay = Math.min(owner.delay(), MAX_TIMER_MS);
    this.#retry = setTimeout(() => {
      this.#round = this.#dial(true, false);
      // The owner hears of each failure through `retrying` or `gaveUp`.
      this.#round.catch(() => {});
    }, delay);
    owner.retrying(attempt, delay, cause);
  }
}
