import { DefaultRestOptions, HTTPError, type ResponseLike, type RESTOptions } from 'discord.js';
import { Agent, getGlobalDispatcher, type Dispatcher } from 'undici';
import { merged } from '../../core/merged.ts';
import { CALLER_RETRIES, NoAnswerError } from '../../replies/requests.ts';
import { GlobalBudget } from './global-budget.ts';

type Request = Parameters<RESTOptions['makeRequest']>[1];

/** Node closes an idle connection after 4 seconds, and a new one costs two round trips. */
const KEEP_ALIVE_MS = 5 * 60_000;
/** An upload is given up only if the uplink is slower than this, which is 200 kbit/s. */
const SLOWEST_BYTES_PER_MS = 25;
const ROUND_TRIP_SAMPLES = 20;
/** discord.js keeps a queue for each interaction until it sweeps them, by default once an hour. */
const QUEUE_SWEEP_MS = 30_000;

const nodesDispatcher = getGlobalDispatcher();

function uploadSize({ body }: Request): number {
  if (typeof body !== 'object' || body === null || !('getAll' in body)) return 0;
  let bytes = 0;
  for (const [, value] of body) bytes += typeof value === 'string' ? value.length : value.size;
  return bytes;
}

/** Carries the requests of every REST client that one bot has, so that they share connections and limits. */
export class Transport {
  readonly #budget = new GlobalBudget();
  // Each request has a timeout of its own, which may be longer than undici's five minutes.
  readonly #agent = new Agent({ keepAliveTimeout: KEEP_ALIVE_MS, headersTimeout: 0 });
  readonly #roundTrips: number[] = [];
  #samples = 0;
  #uploadingBytes = 0;

  /** For discord.js. Its own global limiter is off, because that also counts replies to interactions. */
  get restOptions(): Partial<RESTOptions> {
    return {
      globalRequestsPerSecond: Infinity,
      handlerSweepInterval: QUEUE_SWEEP_MS,
      makeRequest: (url, request) => this.#request(url, request),
    };
  }

  /** The quickest of the latest responses, which is about the distance to Discord. */
  get roundTripMs(): number {
    return this.#roundTrips.length > 0 ? Math.min(...this.#roundTrips) : 0;
  }

  async #request(url: string, request: Request): Promise<ResponseLike> {
    const { [CALLER_RETRIES]: callerRetries, ...headers } = request.headers as Record<string, string>;
    const outgoing = merged(request, { headers });
    const sending = headers.Authorization ? this.#sendWithinBudget(url, outgoing) : this.#send(url, outgoing);
    if (!callerRetries) return sending;

    // discord.js would repeat these at once, even a request that must not take effect twice.
    const response = await sending.catch((cause: unknown) => Promise.reject(new NoAnswerError(cause)));
    if (response.status < 500) return response;
    await response.text().catch(() => '');
    throw new HTTPError(response.status, response.statusText, request.method ?? 'GET', url, {});
  }

  async #sendWithinBudget(url: string, request: Request): Promise<ResponseLike> {
    for (let hasWaited = false; ;) {
      const turn = this.#budget.take();
      if (turn) await turn;
      hasWaited ||= turn !== undefined;
      const sending = this.#send(url, request, hasWaited);
      this.#budget.releaseAfter(sending);
      const response = await sending;
      if (response.status !== 429 || !response.headers.has('X-RateLimit-Global')) return response;

      // If discord.js saw this, it would hold back the replies to interactions too, which are exempt.
      this.#budget.pause(Math.max(Number(response.headers.get('Retry-After')) || 1, 0.1) * 1000);
      await response.text().catch(() => '');
    }
  }

  /** discord.js's own timeout allows nothing for an upload, and has been running while a request waited. */
  async #send(url: string, request: Request, hasWaited = false): Promise<ResponseLike> {
    const bytes = uploadSize(request);
    // Uploads share the uplink, so each is allowed the time that all of them need.
    this.#uploadingBytes += bytes;
    const allowedMs = DefaultRestOptions.timeout + (bytes && this.#uploadingBytes / SLOWEST_BYTES_PER_MS);
    const signal = bytes > 0 || hasWaited ? AbortSignal.timeout(Math.ceil(allowedMs)) : request.signal;
    const dispatcher = request.dispatcher ?? this.#dispatcher;
    const startedAt = performance.now();
    try {
      const response = await DefaultRestOptions.makeRequest(url, merged(request, { signal, dispatcher }));
      this.#roundTrips[this.#samples++ % ROUND_TRIP_SAMPLES] = performance.now() - startedAt;
      return response;
    } finally {
      this.#uploadingBytes -= bytes;
    }
  }

  /** An app that has set a dispatcher of its own, such as a proxy, keeps it. */
  get #dispatcher(): Dispatcher {
    const current = getGlobalDispatcher();
    return current === nodesDispatcher && current.constructor.name === 'Agent' ? this.#agent : current;
  }
}
