import { DiscordError } from '../../core/errors.ts';

export interface CooldownStore {
  /**
   * In one atomic step, spends one of the `uses` that `key` has in a window that starts with its first.
   * Gives 0 if there was one to spend. Otherwise it spends nothing, and gives the milliseconds to wait.
   */
  take(key: string, uses: number, windowMs: number): number | Promise<number>;
}

const SWEEP_MS = 60_000;
const MAX_KEYS = 1_000_000;

export class MemoryCooldownStore implements CooldownStore {
  readonly #windows = new Map<string, { endsAt: number; spent: number }>();
  #sweeper: NodeJS.Timeout | undefined;

  get size(): number {
    return this.#windows.size;
  }

  take(key: string, uses: number, windowMs: number): number {
    const now = Date.now();
    const window = this.#windows.get(key);
    if (window && window.endsAt > now) {
      if (window.spent >= uses) return window.endsAt - now;
      window.spent++;
      return 0;
    }
    if (!window && this.#windows.size >= MAX_KEYS) {
      throw new DiscordError('COOLDOWNS_FULL', {
        problem: `${MAX_KEYS} cooldowns are running.`,
        fix: 'Shorten them, or set discord.redisUrl.',
      });
    }
    this.#windows.set(key, { endsAt: now + windowMs, spent: 1 });
    this.#sweeper ??= setInterval(() => this.#sweep(), SWEEP_MS).unref();
    return 0;
  }

  close(): void {
    this.#windows.clear();
    clearInterval(this.#sweeper);
    this.#sweeper = undefined;
  }

  #sweep(): void {
    const now = Date.now();
    for (const [key, { endsAt }] of this.#windows) if (endsAt <= now) this.#windows.delete(key);
    if (this.#windows.size === 0) this.close();
  }
}
