import { ignore, MAX_TIMER_MS, withDeadline } from '@stonyx/internal';
import { DiscordError } from '../../core/errors.ts';

const REQUESTS_PER_WINDOW = 50;
const WINDOW_MS = 1000;
/** A long upload is counted when it begins, so it need not keep its slot to the end. */
const COUNTED_WITHIN_MS = 5000;
const MAX_WAITING = 10_000;

/**
 * Discord's limit of 50 requests a second for one bot token. A request keeps its slot until a second after
 * its response, because only then is it certain that Discord has stopped counting it.
 */
export class GlobalBudget {
  readonly #waiting: (() => void)[] = [];
  #free = REQUESTS_PER_WINDOW;
  #pause: NodeJS.Timeout | undefined;
  #pausedUntil = 0;

  /** Takes a slot. It gives a promise only if the request has to wait for one. */
  take(): Promise<void> | undefined {
    if (this.#free > 0 && !this.#pause) {
      this.#free--;
      return undefined;
    }
    if (this.#waiting.length >= MAX_WAITING) {
      throw new DiscordError('CANNOT_RESPOND', {
        problem: `${MAX_WAITING} requests are already waiting for Discord's limit of ${REQUESTS_PER_WINDOW} a second.`,
        fix: 'Send fewer at once.',
      });
    }
    return new Promise(resolve => {
      // The budget's own timers never keep the process alive, but a request that waits must.
      const keepAlive = setTimeout(ignore, MAX_TIMER_MS);
      this.#waiting.push(() => {
        clearTimeout(keepAlive);
        resolve();
      });
    });
  }

  /** Frees a slot a second after its request has ended. */
  releaseAfter(request: Promise<unknown>): void {
    const release = (): void => {
      this.#free++;
      this.#admit();
    };
    const counted = withDeadline(request.catch(ignore), COUNTED_WITHIN_MS, ignore);
    void counted.then(() => setTimeout(release, WINDOW_MS).unref());
  }

  /** Holds every request back, after Discord has refused one for the global limit. */
  pause(durationMs: number): void {
    const until = performance.now() + durationMs;
    if (until <= this.#pausedUntil) return;
    this.#pausedUntil = until;
    clearTimeout(this.#pause);
    this.#pause = setTimeout(
      () => {
        this.#pause = undefined;
        this.#admit();
      },
      Math.min(durationMs, MAX_TIMER_MS),
    ).unref();
  }

  #admit(): void {
    while (this.#free > 0 && !this.#pause && this.#waiting.length > 0) {
      this.#free--;
      this.#waiting.shift()?.();
    }
  }
}
