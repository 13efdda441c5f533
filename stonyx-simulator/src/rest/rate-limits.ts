import { createHash } from 'node:crypto';
import { RecentMap } from '../world/recent.ts';
import type { Answer } from './router.ts';
import type { RecordedRequest } from './traffic.ts';

const ROUTE_LIMIT = { requests: 5, windowMs: 5000 };
const GLOBAL_LIMIT = { requests: 50, windowMs: 1000 };
const MAX_BUCKETS = 50_000;
/** A bucket is per channel, per guild, or per webhook and token. */
const MAJOR_PARAMETER = /^\/(?:(?:channels|guilds)\/\d+|webhooks\/\d+\/[^/]+)/;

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

export class RateLimits {
  readonly #windows = new RecentMap<{ used: number; resetsAt: number }>(MAX_BUCKETS);

  /** The headers for the request's answer, or the 429 that replaces it. */
  take({ method, path, route, time }: RecordedRequest): {
    headers?: Record<string, string>;
    refusal?: Answer;
  } {
    if (path.startsWith('/interactions/')) return {};
    if (!path.startsWith('/webhooks/')) {
      const { remaining, resetsInMs } = this.#count('global', GLOBAL_LIMIT, time);
      if (remaining < 0) return { refusal: tooManyRequests(resetsInMs, true) };
    }
    const bucket = createHash('sha256').update(`${method} ${route}`).digest('hex').slice(0, 32);
    const { remaining, resetsInMs } = this.#count(
      `${bucket}${MAJOR_PARAMETER.exec(path)?.[0] ?? ''}`,
      ROUTE_LIMIT,
      time,
    );
    const headers = {
      'x-ratelimit-bucket': bucket,
      'x-ratelimit-limit': String(ROUTE_LIMIT.requests),
      'x-ratelimit-remaining': String(Math.max(0, remaining)),
      'x-ratelimit-reset': String((time + resetsInMs) / 1000),
      'x-ratelimit-reset-after': String(resetsInMs / 1000),
    };
    return { headers, refusal: remaining < 0 ? tooManyRequests(resetsInMs, false) : undefined };
  }

  #count(key: string, limit: typeof ROUTE_LIMIT, now: number): { remaining: number; resetsInMs: number } {
    let window = this.#windows.get(key);
    if (!window || window.resetsAt <= now)
      this.#windows.set(key, (window = { used: 0, resetsAt: now + limit.windowMs }));
    return { remaining: limit.requests - ++window.used, resetsInMs: window.resetsAt - now };
  }
}
