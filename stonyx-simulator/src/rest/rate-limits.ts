import { createHash } from 'node:crypto';
import type { Clock } from '../world/clock.ts';
import { RecentMap } from '../world/recent.ts';
import type { Answer } from './router.ts';
import type { RecordedRequest } from './traffic.ts';

interface Limit {
  requests: number;
  windowMs: number;
}

// Discord publishes only the global limit, so the other two are typical figures.
const ROUTE_LIMIT: Limit = { requests: 5, windowMs: 5000 };
const WEBHOOK_LIMIT: Limit = { requests: 5, windowMs: 2000 };
const GLOBAL_LIMIT: Limit = { requests: 50, windowMs: 1000 };
const MAX_BUCKETS = 50_000;
/** A bucket is per channel, per guild, or per webhook and token. */
const MAJOR_PARAMETER = /^\/(?:(?:channels|guilds)\/\d+|webhooks\/\d+\/[^/]+)/;

interface Window {
  used: number;
  resetsAt: number;
}

export function tooManyRequests(retryAfterMs: number, global: boolean): Answer {
  const seconds = retryAfterMs / 1000;
  return {
    status: 429,
    body: { code: 0, message: 'You are being rate limited.', retry_after: seconds, global },
    headers: {
      'retry-after': String(seconds),
      'x-ratelimit-scope': global ? 'global' : 'user',
      ...(global && { 'x-ratelimit-global': 'true' }),
    },
  };
}

/** Counts a request in its window, which starts anew once it has run out. */
function count(window: Window, limit: Limit, now: number): { remaining: number; resetsInMs: number } {
  if (window.resetsAt <= now) {
    window.used = 0;
    window.resetsAt = now + limit.windowMs;
  }
  window.used++;
  return { remaining: limit.requests - window.used, resetsInMs: window.resetsAt - now };
}

export class RateLimits {
  readonly #clock: Clock;
  readonly #global: Window = { used: 0, resetsAt: 0 };
  readonly #windows = new RecentMap<Window>(MAX_BUCKETS);
  readonly #bucketIds = new Map<string, string>();

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Counts a request. Returns the headers for its answer, and the 429 that replaces the answer, if any. */
  take({ method, path, route, time, hasBotToken }: RecordedRequest): {
    headers?: Record<string, string>;
    tooMany?: Answer;
  } {
    // An interaction's callback has no limit, and its webhook is exempt from the global one.
    if (path.startsWith('/interactions/')) return {};
    const isWebhook = path.startsWith('/webhooks/');
    const now = this.#clock.steadyNow();
    if (hasBotToken && !isWebhook) {
      const { remaining, resetsInMs } = count(this.#global, GLOBAL_LIMIT, now);
      if (remaining < 0) return { tooMany: tooManyRequests(resetsInMs, true) };
    }

    const limit = isWebhook ? WEBHOOK_LIMIT : ROUTE_LIMIT;
    const bucket = this.#bucketId(isWebhook ? 'webhook' : `${method} ${route}`);
    const window = this.#window(`${bucket}${MAJOR_PARAMETER.exec(path)?.[0] ?? ''}`);
    const { remaining, resetsInMs } = count(window, limit, now);
    const headers = {
      'x-ratelimit-bucket': bucket,
      'x-ratelimit-limit': String(limit.requests),
      'x-ratelimit-remaining': String(Math.max(0, remaining)),
      'x-ratelimit-reset': String((time + resetsInMs) / 1000),
      'x-ratelimit-reset-after': String(resetsInMs / 1000),
    };
    return { headers, tooMany: remaining < 0 ? tooManyRequests(resetsInMs, false) : undefined };
  }

  #bucketId(name: string): string {
    const id = this.#bucketIds.get(name) ?? createHash('sha256').update(name).digest('hex').slice(0, 32);
    this.#bucketIds.set(name, id);
    return id;
  }

  #window(key: string): Window {
    const window = this.#windows.get(key) ?? { used: 0, resetsAt: 0 };
    this.#windows.set(key, window);
    return window;
  }
}
