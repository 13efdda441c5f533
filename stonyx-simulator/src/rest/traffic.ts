import { pushRecent } from '../world/recent.ts';
import type { Waits } from '../world/waits.ts';

export interface RecordedRequest {
  readonly method: string;
  /** Decoded, and without `/api/v10`. */
  readonly path: string;
  /** The path's template in Discord's OpenAPI description. Undefined when the simulator lacks the route. */
  readonly route: string | undefined;
  readonly query: Record<string, string>;
  /** The JSON body, or `payload_json` beside files. */
  readonly body: unknown;
  readonly files: { name: string; size: number }[];
  /** On the simulator's clock. */
  readonly time: number;
  /** Undefined until it is answered. */
  status?: number;
  response?: unknown;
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
}

export interface Hold {
  /** Resolves when the request has come in. */
  readonly arrived: Promise<RecordedRequest>;
  release(): void;
}

interface Rule {
  matches: (request: RecordedRequest) => boolean;
  times: number;
  failure?: Failure;
  hold?: { before: boolean; released: Promise<void>; caught?: RecordedRequest };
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
    if (times > 0) this.#rules.push({ matches: matcher(match), failure, times });
  }

  holdNext(match: RequestMatch, before: boolean): Hold {
    let open = (): void => {};
    const hold: Rule['hold'] = { before, released: new Promise(resolve => (open = resolve)) };
    this.#rules.push({ matches: matcher(match), hold, times: 1 });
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

  /** Records a request, and returns the rule that it sets off, if any. */
  arrived(request: RecordedRequest): Rule | undefined {
    pushRecent(this.requests, request, MAX_RECORDED);
    const rule = this.#rules.find(({ matches }) => matches(request));
    if (rule && --rule.times === 0) this.#rules = this.#rules.filter(other => other !== rule);
    return rule;
  }

  async holding(hold: NonNullable<Rule['hold']>, request: RecordedRequest): Promise<void> {
    hold.caught = request;
    this.changed();
    await hold.released;
  }

  changed(): void {
    this.#waits.changed(this);
  }
}
