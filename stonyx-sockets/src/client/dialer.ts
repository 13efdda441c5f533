import { MAX_TIMER_MS } from '@stonyx/internal';
import { SocketError } from '../errors.ts';
import type { LinkEnd } from '../link/link.ts';
import { isWorthRetrying } from './failures.ts';
import type { ClientSession } from './session.ts';

export interface DialerOwner {
  open(address: string): ClientSession;
  delay(): number;
  connected(session: ClientSession, isReconnect: boolean): void;
  disconnected(session: ClientSession, end: LinkEnd, isDeliberate: boolean): void;
  retrying(attempt: number, delay: number, cause: unknown): void;
  /** `isAwaited` is true if a caller of `connect` also receives the failure, as a rejection. */
  gaveUp(cause: unknown, isAwaited: boolean): void;
}

/** A link that ends sooner than this after its login does not reset the backoff. */
export const STABLE_AFTER_MS = 10_000;

/** Keeps a client connected. At any moment it has at most one session or one retry timer. */
export class Dialer {
  session: ClientSession | undefined;
  /**
   * The current round of attempts, in which each address is tried once. After a login it is kept until the
   * link ends, so that `connect` returns the same resolved promise.
   */
  #round: Promise<void> | undefined;
  /** The round that `reconnect` began, until it settles. */
  #requestedRound: Promise<void> | undefined;
  #retry: NodeJS.Timeout | undefined;
  #addressIndex = 0;
  readonly #counter: { reconnectCount: number };
  readonly #addresses: readonly string[];
  readonly #maxAttempts: number;
  readonly #owner: DialerOwner;

  /** `counter` is the client, because apps read and set `reconnectCount` there. */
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

  /**
   * Tries each address once. If they all fail, it rejects, and keeps trying in the background if a failure
   * may be temporary.
   */
  connect(): Promise<void> {
    const isRetryPending = this.#retry !== undefined;
    this.#round ??= this.#dial(isRetryPending, true);
    return this.#round;
  }

  /** Drops the link and makes an attempt with no wait. A call during that attempt shares it. */
  reconnect(): Promise<void> {
    if (this.#requestedRound && this.#requestedRound === this.#round) return this.#requestedRound;
    this.stop();
    const attempt = ++this.#counter.reconnectCount;
    // The caller may not await this, so a final failure is also reported as a background attempt's is.
    const round: Promise<void> = this.#dial(true, false).finally(() => {
      if (this.#requestedRound === round) this.#requestedRound = undefined;
    });
    this.#round = round;
    this.#requestedRound = round;
    this.#owner.retrying(attempt, 0, undefined);
    return round;
  }

  stop(): void {
    const { session } = this;
    clearTimeout(this.#retry);
    this.#retry = undefined;
    this.#forgetSession();
    session?.close();
  }

  #forgetSession(): void {
    this.session = undefined;
    this.#round = undefined;
  }

  async #dial(isReconnect: boolean, isAwaited: boolean): Promise<void> {
    const addresses = this.#addresses;
    const failures: unknown[] = [];
    clearTimeout(this.#retry);
    this.#retry = undefined;

    while (failures.length < addresses.length) {
      const address = addresses[this.#addressIndex % addresses.length] ?? '';
      this.#addressIndex++;
      const session = this.#owner.open(address);
      this.session = session;
      try {
        await session.loggedIn;
      } catch (error) {
        if (this.session !== session) throw error;
        if (session.revocation) {
          this.#forgetSession();
          this.#owner.gaveUp(error, isAwaited);
          throw error;
        }
        failures.push(error);
        continue;
      }
      return this.#adopt(session, isReconnect);
    }

    this.#forgetSession();
    // The client gives up only if every server refused it, because a server that is down may accept it later.
    const cause = failures.find(failure => !isWorthRetrying(failure)) ?? failures[0];
    const temporary = failures.find(isWorthRetrying);
    if (temporary) this.#retryLater(cause);
    else this.#owner.gaveUp(cause, isAwaited);
    throw temporary ?? cause;
  }

  #adopt(session: ClientSession, isReconnect: boolean): void {
    if (this.session !== session) return;
    const owner = this.#owner;
    const attempts = this.#counter.reconnectCount;
    const connectedAt = performance.now();
    this.#counter.reconnectCount = 0;
    owner.connected(session, isReconnect);

    void session.whenEnded.then(end => {
      owner.disconnected(session, end, this.session !== session);
      // The app's `onDisconnect` hook may have closed or restarted the client.
      if (this.session !== session) return;
      this.#forgetSession();
      if (session.revocation) return owner.gaveUp(session.revocation, false);
      const wasStable = performance.now() - connectedAt >= STABLE_AFTER_MS;
      if (!wasStable) this.#counter.reconnectCount = attempts;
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
      // The rejection is ignored here, because `retrying` or `gaveUp` reports each failure.
      this.#round.catch(() => {});
    }, delay);
    owner.retrying(attempt, delay, cause);
  }
}
