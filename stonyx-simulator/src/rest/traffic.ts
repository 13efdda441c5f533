import { pushRecent } from '../world/recent.ts';
import type { Waits } from '../world/waits.ts';
import type { Answer } from './router.ts';

export interface RecordedRequest {
  readonly method: string;
  /** Decoded, and without `/api` and the version. */
  readonly path: string;
  /** The path's template in Discord's OpenAPI description. Undefined when the simulator lacks the route. */
  readonly route: string | undefined;
  readonly query: Record<string, string>;
  /** The JSON body, or `payload_json` beside files. */
  readonly body: unknown;
  readonly files: { name: string; size: number }[];
  /** The reason that it gives for the audit log. */
  readonly reason?: string;
  /** Whether the request carries the bot's token. Requests with an interaction's token need not. */
  readonly hasBotToken: boolean;
  /** When it arrived, on the simulator's clock. */
  readonly time: number;
  /** Undefined until it is answered, and 0 when its connection was reset. */
  status?: number;
  response?: unknown;
  /** The status that the bot would have got, when a failure with `afterEffect` replaced the response. */
  lostStatus?: number;
  /** @internal Why it was refused, such as the missing permissions, when the simulator can say. */
  explanation?: string;
}

/** `'POST /channels/*\/messages'` (the method is optional), a pattern for `"METHOD path"`, or a test. */
export type RequestMatch = string | RegExp | ((request: RecordedRequest) => boolean);

export interface Failure {
  /** One of Discord's error codes, which brings its usual status. */
  code?: number;
  status?: number;
  /** For a 429, in milliseconds. */
  retryAfter?: number;
  global?: boolean;
  /** Resets the connection instead of answering. */
  reset?: boolean;
  /** Carries the request out first, so that only its response is lost. The status is 502 by default. */
  afterEffect?: boolean;
}

/** Totals since the simulator started. */
export interface Counts {
  /** Connections that carried a REST request. */
  connections: number;
  /** REST requests that arrived whole. */
  requests: number;
  /** Requests that the client gave up on before they had arrived. */
  aborted: number;
  /** Answers of 429 for one route. */
  routeRateLimited: number;
  /** Answers of 429 for the global limit. */
  globalRateLimited: number;
  /** Answers of 401 or 403. Like 429s, they count towards Discord's ban. */
  denied: number;
}

export interface Hold {
  /** Resolves when the request has come in. */
  readonly arrived: Promise<RecordedRequest>;
  release(): void;
}

interface PendingHold {
  before: boolean;
  released: Promise<void>;
  caught?: RecordedRequest;
}

/** What happens to a request in place of the usual. */
export interface Disruption {
  failure?: Failure;
  hold?: PendingHold;
}

interface Rule {
  /** Returns undefined for a request that the rule leaves alone. */
  decide: (request: RecordedRequest) => Disruption | undefined;
  times: number;
}

const MAX_RECORDED = 5000;

function matcher(match: RequestMatch): (request: RecordedRequest) => boolean {
  if (typeof match === 'function') return match;
  if (match instanceof RegExp) return ({ method, path }) => `${method} ${path}`.search(match) >= 0;
  const escaped = match.replace(/[.+?^${}()|[\]\\]/g, '\\$&').replaceAll('*', '[^/]+');
  return matcher(new RegExp(`^${match.startsWith('/') ? '\\w+ ' : ''}${escaped}$`));
}

/** The log of the bot's REST requests, and the faults that are set for coming ones. */
export class Traffic {
  readonly requests: RecordedRequest[] = [];
  readonly counts: Counts = {
    connections: 0,
    requests: 0,
    aborted: 0,
    routeRateLimited: 0,
    globalRateLimited: 0,
    denied: 0,
  };
  readonly #waits: Waits;
  #rules: Rule[] = [];

  constructor(waits: Waits) {
    this.#waits = waits;
  }

  matching(match: RequestMatch): RecordedRequest[] {
    return this.requests.filter(matcher(match));
  }

  waitFor(match: RequestMatch): Promise<RecordedRequest> {
    const matches = matcher(match);
    return this.#waits.until(
      this,
      () => this.requests.find(request => request.status !== undefined && matches(request)),
      () => `a request that matches ${String(match)}`,
    );
  }

  failNext(match: RequestMatch, failure: Failure, times: number): void {
    if (times > 0) this.#disruptNext(match, { failure }, times);
  }

  failWhen(choose: (request: RecordedRequest) => Failure | undefined): () => void {
    const decide: Rule['decide'] = request => {
      const failure = choose(request);
      return failure ? { failure } : undefined;
    };
    const rule = { decide, times: Infinity };
    this.#rules.push(rule);
    return () => this.#remove(rule);
  }

  holdNext(match: RequestMatch, before: boolean): Hold {
    let open = (): void => {};
    const hold: PendingHold = { before, released: new Promise(resolve => (open = resolve)) };
    this.#disruptNext(match, { hold }, 1);
    const arrival = () =>
      this.#waits.until(
        this,
        () => hold.caught,
        () => `a request to hold that matches ${String(match)}`,
      );
    return {
      get arrived() {
        return arrival();
      },
      release: () => open(),
    };
  }

  /** Records a request. The oldest rule that applies to it decides how it is disrupted. */
  arrived(request: RecordedRequest): Disruption | undefined {
    pushRecent(this.requests, request, MAX_RECORDED);
    this.counts.requests++;
    for (const rule of this.#rules) {
      const disruption = rule.decide(request);
      if (!disruption) continue;
      if (--rule.times === 0) this.#remove(rule);
      return disruption;
    }
    return undefined;
  }

  async holding(hold: PendingHold, request: RecordedRequest): Promise<void> {
    hold.caught = request;
    this.#waits.changed(this);
    await hold.released;
  }

  answered(request: RecordedRequest, { status, body, headers }: Answer): void {
    request.status = status;
    request.response = body;
    if (status === 401 || status === 403) this.counts.denied++;
    if (status === 429)
      this.counts[headers?.['x-ratelimit-global'] ? 'globalRateLimited' : 'routeRateLimited']++;
    this.#waits.changed(this);
  }

  #disruptNext(match: RequestMatch, disruption: Disruption, times: number): void {
    const matches = matcher(match);
    this.#rules.push({ decide: request => (matches(request) ? disruption : undefined), times });
  }

  #remove(rule: Rule): void {
    this.#rules = this.#rules.filter(other => other !== rule);
  }
}
