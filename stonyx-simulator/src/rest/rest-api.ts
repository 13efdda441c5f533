import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { describeError } from '@stonyx/internal';
import type { Interaction } from '../interactions/interaction.ts';
import { pushRecent } from '../world/recent.ts';
import type { World } from '../world/world.ts';
import { ApiError, UnsupportedError, errorWithCode, httpError } from './api-error.ts';
import { parseBody, readBody, type Body } from './body.ts';
import { RateLimits, tooManyRequests } from './rate-limits.ts';
import { Created, createRouter, type Answer, type EndpointMatch } from './router.ts';
import { routes } from './routes/all.ts';
import { Traffic, type Failure, type RecordedRequest } from './traffic.ts';

/** Versions 9 and 10 differ in nothing that the simulator models, and a path may name no version. */
const API_PREFIX = /^\/api(?:\/v(?:9|10)|(?!\/v\d))(?=\/)/;
const NEEDS_NO_TOKEN = /^\/(interactions\/|webhooks\/\d+\/|gateway$)/;
const MAX_REQUEST_BYTES = 25 * 2 ** 20;
/** For the interactions of a person whose own limit for one file is above the usual limit for a request. */
const MAX_RAISED_REQUEST_BYTES = 128 * 2 ** 20;
const CONNECTION_RESET: Answer = { status: 0 };
const NOT_THE_API: Answer = {
  status: 404,
  body: { code: 0, message: 'The simulator serves only /api/v10, /api/v9 and /api.' },
};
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
  if (error instanceof ApiError)
    return { status: error.status, body: error.body, explanation: error.explanation };
  // This is not a 5xx, because discord.js would retry that and then report it without this text.
  return { status: 400, body: { code: 0, message: `The simulator failed: ${describeError(error)}` } };
}

function injected({ code, status, retryAfter = 100, global = false, reset, afterEffect }: Failure): Answer {
  if (reset) return CONNECTION_RESET;
  if (status === 429) return tooManyRequests(retryAfter, global);
  if (code !== undefined) return answerFor(errorWithCode(code, status));
  return answerFor(httpError(status ?? (afterEffect ? 502 : 500)));
}

function maxRequestBytes(interaction: Interaction | undefined): number {
  const isRaised = interaction && interaction.user.attachmentSizeLimit > MAX_REQUEST_BYTES;
  return isRaised ? MAX_RAISED_REQUEST_BYTES : MAX_REQUEST_BYTES;
}

/** Discord's HTTP API, and the address that attachments are served from. */
export class RestApi {
  readonly traffic: Traffic;
  readonly unsupported: string[] = [];
  readonly #world: World;
  readonly #rateLimits: RateLimits;
  readonly #countedSockets = new WeakSet<Socket>();

  constructor(world: World) {
    this.#world = world;
    this.#rateLimits = new RateLimits(world.clock);
    this.traffic = new Traffic(world.waits);
  }

  async serve(incoming: IncomingMessage, response: ServerResponse): Promise<void> {
    this.#world.beforeRequest?.(incoming);
    const { clock, files, network } = this.#world;
    const { socket } = incoming;
    const [target = '', search] = (incoming.url ?? '').split('?', 2);
    const file = files.at(target);
    if (file) {
      response
        .writeHead(200, { 'content-type': file.contentType, 'x-content-type-options': 'nosniff' })
        .end(file.bytes);
      return;
    }
    if (!this.#countedSockets.has(socket)) this.traffic.counts.connections++;
    this.#countedSockets.add(socket);

    const answer = API_PREFIX.test(target)
      ? await this.#receive(incoming, decode(target.replace(API_PREFIX, '')), search).catch(answerFor)
      : NOT_THE_API;
    if (!answer) {
      this.traffic.counts.aborted++;
      return;
    }
    const headers: OutgoingHttpHeaders = { ...answer.headers, date: new Date(clock.now()).toUTCString() };
    const json = answer.body === undefined ? undefined : JSON.stringify(answer.body);
    if (json !== undefined) {
      headers['content-type'] = 'application/json';
      // Without a length, Node would send the body in chunks, which costs both ends more.
      headers['content-length'] = Buffer.byteLength(json);
    }
    if (!network.isInstant) await network.carryResponse();
    if (answer === CONNECTION_RESET) socket.resetAndDestroy();
    else response.writeHead(answer.status, headers).end(json);
  }

  /** Resolves with undefined when the client gives up before the request has arrived. */
  async #receive(
    incoming: IncomingMessage,
    path: string,
    search: string | undefined,
  ): Promise<Answer | undefined> {
    const world = this.#world;
    const { network } = world;
    const method = incoming.method ?? 'GET';
    const match = findEndpoint(method, path);
    const token = match?.param('interaction_token') || match?.param('webhook_token');
    const interaction = token ? world.interactions.get(token) : undefined;

    const raw = await readBody(incoming, maxRequestBytes(interaction));
    if (!raw) return undefined;
    if (!network.isInstant && !(await network.carryRequest(incoming.socket, raw.size))) return undefined;

    let rejection: Answer | undefined;
    const body = await parseBody(raw, incoming.headers['content-type']).catch((error: unknown): Body => {
      rejection = answerFor(error);
      return { json: undefined, uploads: new Map() };
    });
    const hasBotToken = incoming.headers.authorization === `Bot ${world.token}`;
    if (!hasBotToken && !NEEDS_NO_TOKEN.test(path)) rejection = answerFor(httpError(401));

    const reason = incoming.headers['x-audit-log-reason'];
    const request: RecordedRequest = {
      method,
      path,
      route: match?.route,
      query: Object.fromEntries(new URLSearchParams(search)),
      body: body.json,
      files: [...body.uploads.values()].map(({ name, data }) => ({ name, size: data.length })),
      ...(typeof reason === 'string' && { reason: decode(reason) }),
      hasBotToken,
      time: world.clock.now(),
    };
    interaction?.exchange.recordRequest(request);
    return this.#answer(request, rejection, () => this.#run(request, match, body));
  }

  /** Runs a request that was not rejected, subject to the hold or failure that is set for it. */
  async #answer(request: RecordedRequest, rejection: Answer | undefined, run: () => Answer): Promise<Answer> {
    const { hold, failure } = this.traffic.arrived(request) ?? {};
    if (hold?.before) await this.traffic.holding(hold, request);
    if (failure?.afterEffect && !rejection) request.lostStatus = run().status;
    const answer = rejection ?? (failure ? injected(failure) : run());
    if (hold && !hold.before) await this.traffic.holding(hold, request);

    if (answer.explanation) request.explanation = answer.explanation;
    this.traffic.answered(request, answer);
    this.#world.events.emit('request', request);
    return answer;
  }

  #run(request: RecordedRequest, match: EndpointMatch | undefined, { uploads }: Body): Answer {
    if (!match) return this.#unsupported(request);
    const { headers, tooMany } = this.#world.options.rateLimits ? this.#rateLimits.take(request) : {};
    if (tooMany) return { ...tooMany, headers: { ...headers, ...tooMany.headers } };
    try {
      const world = this.#world;
      const result = match.handler({
        world,
        actor: world.bot,
        reason: request.reason,
        request,
        param: match.param,
        uploads,
      });
      if (result instanceof Created) return { status: 201, body: result.body, headers };
      return { status: result === undefined ? 204 : 200, body: result, headers };
    } catch (error) {
      if (error instanceof UnsupportedError) return this.#unsupported(request, error.message);
      return { ...answerFor(error), headers };
    }
  }

  #unsupported({ method, path }: RecordedRequest, feature?: string): Answer {
    const name = `${feature ? `${feature} in ` : ''}${method} ${path}`;
    pushRecent(this.unsupported, name, MAX_UNSUPPORTED);
    // This is not a 501, because discord.js retries a 5xx and then throws without the message.
    return { status: 404, body: { code: 0, message: `The simulator does not support ${name}.` } };
  }
}
