import type { IncomingMessage, ServerResponse } from 'node:http';
import { describeError } from '@stonyx/internal';
import { pushRecent } from '../world/recent.ts';
import type { World } from '../world/world.ts';
import { ApiError, errorWithCode, httpError } from './api-error.ts';
import { readBody, type Body } from './body.ts';
import { RateLimits, tooManyRequests } from './rate-limits.ts';
import { Created, createRouter, type Answer, type EndpointMatch } from './router.ts';
import { routes } from './routes/all.ts';
import { Traffic, type Failure, type RecordedRequest } from './traffic.ts';

const API_PREFIX = /^\/api\/v10(?=\/)/;
const NEEDS_NO_TOKEN = /^\/(interactions\/|webhooks\/|gateway$)/;
const MAX_REQUEST_BYTES = 25 * 2 ** 20;
/** An interaction's user may have a higher limit for each file, which the route applies. */
const MAX_INTERACTION_REQUEST_BYTES = 128 * 2 ** 20;
const MAX_UNSUPPORTED = 100;

const findEndpoint = createRouter(routes);

function decode(path: string): string {
  try {
    return decodeURIComponent(path);
  } catch {
    return path;
  }
}

function answerFor(error: unknown): Answer {
  if (error instanceof ApiError) return { status: error.status, body: error.body };
  // Not a 5xx, which discord.js would retry and then report without this text.
  return { status: 400, body: { code: 0, message: `The simulator failed: ${describeError(error)}` } };
}

function injected({ code, status, retryAfter = 100, global = false }: Failure): Answer {
  if (status === 429) return tooManyRequests(retryAfter, global);
  return answerFor(code === undefined ? httpError(status ?? 500) : errorWithCode(code, status));
}

/** Discord's HTTP API, and the address that attachments are served from. */
export class RestApi {
  readonly traffic: Traffic;
  readonly unsupported: string[] = [];
  readonly #world: World;
  readonly #rateLimits = new RateLimits();

  constructor(world: World) {
    this.#world = world;
    this.traffic = new Traffic(world.waits);
  }

  async serve(incoming: IncomingMessage, response: ServerResponse): Promise<void> {
    const [target = '', search] = (incoming.url ?? '').split('?', 2);
    const file = this.#world.files.at(target);
    if (file) {
      response
        .writeHead(200, { 'content-type': file.contentType, 'x-content-type-options': 'nosniff' })
        .end(file.bytes);
      return;
    }
    const { status, body, headers } = API_PREFIX.test(target)
      ? await this.#answer(incoming, decode(target.replace(API_PREFIX, '')), search).catch(answerFor)
      : answerFor(httpError(404));
    if (body === undefined) response.writeHead(status, headers).end();
    else
      response
        .writeHead(status, { ...headers, 'content-type': 'application/json' })
        .end(JSON.stringify(body));
  }

  async #answer(incoming: IncomingMessage, path: string, search: string | undefined): Promise<Answer> {
    const world = this.#world;
    const method = incoming.method ?? 'GET';
    const match = findEndpoint(method, path);
    const needsToken = !NEEDS_NO_TOKEN.test(path);
    let refusal: Answer | undefined;
    const body = await readBody(
      incoming,
      needsToken ? MAX_REQUEST_BYTES : MAX_INTERACTION_REQUEST_BYTES,
    ).catch((error: unknown): Body => {
      refusal = answerFor(error);
      return { json: undefined, uploads: new Map() };
    });
    if (needsToken && incoming.headers.authorization !== `Bot ${world.token}`)
      refusal = answerFor(httpError(401));

    const request: RecordedRequest = {
      method,
      path,
      route: match?.route,
      query: Object.fromEntries(new URLSearchParams(search)),
      body: body.json,
      files: [...body.uploads.values()].map(({ name, data }) => ({ name, size: data.length })),
      time: world.clock.now(),
    };
    const token = match?.param('interaction_token') || match?.param('webhook_token');
    if (token) world.interactions.get(token)?.exchange.recordRequest(request);

    const { hold, failure } = this.traffic.arrived(request) ?? {};
    if (hold?.before) await this.traffic.holding(hold, request);
    const answer = refusal ?? (failure ? injected(failure) : this.#run(request, match, body));
    if (hold && !hold.before) await this.traffic.holding(hold, request);

    request.status = answer.status;
    request.response = answer.body;
    this.traffic.changed();
    world.events.emit('request', request);
    return answer;
  }

  #run(request: RecordedRequest, match: EndpointMatch | undefined, { uploads }: Body): Answer {
    if (!match) {
      const name = `${request.method} ${request.path}`;
      pushRecent(this.unsupported, name, MAX_UNSUPPORTED);
      // Not a 501: discord.js retries a 5xx, and then throws without the message.
      return { status: 404, body: { code: 0, message: `The simulator does not support ${name}.` } };
    }
    const { headers, refusal } = this.#world.options.rateLimits ? this.#rateLimits.take(request) : {};
    if (refusal) return { ...refusal, headers: { ...headers, ...refusal.headers } };
    try {
      const result = match.handler({ world: this.#world, request, param: match.param, uploads });
      if (result instanceof Created) return { status: 201, body: result.body, headers };
      return { status: result === undefined ? 204 : 200, body: result, headers };
    } catch (error) {
      return { ...answerFor(error), headers };
    }
  }
}
