import { readFileSync } from 'node:fs';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { messageOf } from '@stonyx/internal';
import { WebSocketServer, type WebSocket } from 'ws';
import type { Supervisor } from '../app/supervisor.ts';
import type { Exchange } from '../interactions/exchange.ts';
import { listenOnLoopback } from '../loopback.ts';
import { hideTokens } from '../simulate/tokens.ts';
import type { Simulator } from '../simulator.ts';
import { pushRecent } from '../world/recent.ts';
import { requestForm } from './action-forms.ts';
import { inspectorView } from './inspector-view.ts';
import type { ServerMessage } from './view.ts';
import { PageSession } from './page-session.ts';

const USUAL_PORT = 2668;
const MAX_PAGES = 16;
const MAX_ACTION_BYTES = 32 * 2 ** 20;
const MAX_UNREAD_BYTES = 2 ** 20;
const MAX_TRACES = 50;
const REDRAW_MS = 30;
const ASSETS = new Map([
  ['/', ['index.html', 'text/html; charset=utf-8']],
  ['/page.js', ['page.js', 'text/javascript; charset=utf-8']],
  ['/page.css', ['page.css', 'text/css; charset=utf-8']],
  ['/icon.svg', ['icon.svg', 'image/svg+xml']],
]);
const SAFETY_HEADERS = {
  'content-security-policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  'cross-origin-resource-policy': 'same-origin',
  'x-content-type-options': 'nosniff',
  'referrer-policy': 'no-referrer',
};

/** Serves the playground's page on loopback, and keeps each open page up to date over a WebSocket. */
export class Playground {
  readonly #simulator: Simulator;
  readonly #supervisor: Supervisor;
  readonly #server = createServer((request, response) => this.#serve(request, response));
  readonly #pages = new Map<WebSocket, PageSession>();
  readonly #exchanges: Exchange[] = [];
  #port = 0;
  #redraw: NodeJS.Timeout | undefined;

  constructor(simulator: Simulator, supervisor: Supervisor) {
    this.#simulator = simulator;
    this.#supervisor = supervisor;
    const changed = (): void => this.#changed();
    supervisor.activity.on('change', changed);
    simulator.on('message', changed);
    simulator.on('channel', changed);
    simulator.on('request', changed);
    simulator.on('exchange', exchange => {
      if (exchange.kind !== 'autocomplete') pushRecent(this.#exchanges, exchange, MAX_TRACES);
      changed();
    });
    new WebSocketServer({
      server: this.#server,
      path: '/live',
      maxPayload: MAX_ACTION_BYTES,
      verifyClient: ({ req }, answer) =>
        answer(
          this.#isFromOurPage(req) && req.headers.origin !== undefined && this.#pages.size < MAX_PAGES,
          403,
        ),
    })
      // The WebSocket server repeats the HTTP server's errors, and `listen` already reports those.
      .on('error', () => {})
      .on('connection', socket => this.#admit(socket));
  }

  /** With no port, it takes the usual one if that is free. Resolves with the page's address. */
  async listen(port: number | undefined): Promise<string> {
    this.#port = await listenOnLoopback(this.#server, port ?? USUAL_PORT).catch((error: unknown) => {
      if (port !== undefined) throw error;
      return listenOnLoopback(this.#server, 0);
    });
    return `http://127.0.0.1:${this.#port}`;
  }

  close(): void {
    clearTimeout(this.#redraw);
    for (const socket of this.#pages.keys()) socket.terminate();
    this.#server.close().closeAllConnections();
  }

  /** The Host check stops a name that was pointed at loopback; the Origin check stops other sites' pages. */
  #isFromOurPage({ headers: { host, origin } }: IncomingMessage): boolean {
    const isLocal = ['127.0.0.1', 'localhost'].some(name => host === `${name}:${this.#port}`);
    return isLocal && (origin === undefined || origin === `http://${host}`);
  }

  #serve(request: IncomingMessage, response: ServerResponse): void {
    const send = (status: number, type: string, body: Buffer | string, headers?: object): void => {
      response.writeHead(status, { ...SAFETY_HEADERS, 'content-type': type, ...headers }).end(body);
    };
    if (!this.#isFromOurPage(request))
      return send(403, 'text/plain', `Open http://127.0.0.1:${this.#port} instead.`);

    const [path = ''] = (request.url ?? '').split('?');
    const file = this.#simulator.world.files.at(path);
    if (file) {
      const isImage = file.contentType.startsWith('image/');
      return send(200, file.contentType, file.bytes, isImage ? {} : { 'content-disposition': 'attachment' });
    }
    const [name, type] = ASSETS.get(path) ?? [];
    if (!name || !type) return send(404, 'text/plain', 'Not found.');
    try {
      send(200, type, readFileSync(new URL(`../page/${name}`, import.meta.url)), {
        'cache-control': 'no-cache',
      });
    } catch (error) {
      send(
        500,
        'text/plain',
        `The playground has not been built (${messageOf(error)}). Run "npm run build".`,
      );
    }
  }

  #admit(socket: WebSocket): void {
    const page = new PageSession(this.#simulator, this.#supervisor);
    this.#pages.set(socket, page);
    socket.on('error', () => socket.terminate());
    socket.on('close', () => this.#pages.delete(socket));
    socket.on('message', (data: Buffer) => {
      this.#answer(socket, page, data.toString()).catch(() => socket.close(1008, 'That is not an action.'));
    });
    this.#changed();
  }

  async #answer(socket: WebSocket, page: PageSession, text: string): Promise<void> {
    const { id, action } = requestForm.parse(JSON.parse(text));
    const result = await page.act(action).catch((error: unknown) => ({ error: messageOf(error) }));
    this.#send(socket, { id, result });
    this.#changed();
  }

  /** Under `stonyx simulate` a bot has its real token, and may echo it. */
  #send(socket: WebSocket, message: ServerMessage): void {
    socket.send(hideTokens(JSON.stringify(message)));
  }

  #changed(): void {
    if (this.#pages.size === 0) return;
    this.#redraw ??= setTimeout(() => {
      this.#redraw = undefined;
      const inspector = inspectorView(this.#simulator, this.#supervisor, this.#exchanges);
      for (const [socket, page] of this.#pages) {
        // A page that is behind skips views, and gets the newest when it has caught up.
        if (socket.bufferedAmount > MAX_UNREAD_BYTES) this.#changed();
        else this.#send(socket, { view: { ...page.view(), ...inspector } });
      }
    }, REDRAW_MS).unref();
  }
}
