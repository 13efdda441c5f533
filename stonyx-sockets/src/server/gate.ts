import { STATUS_CODES, type IncomingMessage, type Server as HttpServer } from 'node:http';
import { isIP, type Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { Server as TlsServer } from 'node:tls';
import { hideSecrets, printable } from '@stonyx/internal';
import { WebSocketServer, type Server as WsServer } from 'ws';
import { isLoopback } from '../config/loopback.ts';
import type { Parts } from '../config/parts.ts';
import { socketOptions } from '../link/link.ts';
import { choose, tokenIdOf } from '../protocol/negotiation.ts';
import type { TokenWatcher } from '../tokens/watcher.ts';
import { Admission, type Denial } from './admission.ts';
import { Connection } from './connection.ts';
import { isBlameless, sharedKeyEntry, tokenEntry, type Entry } from './entry.ts';
import { acceptsDefaultKey } from './listener.ts';

export interface Arrival extends Entry {
  connection: Connection;
  transport: Socket;
  offered: string[];
  chosen: string;
  /** Call this once, when the login has succeeded or the link has ended without one. */
  loginEnded(hasFailed: boolean): void;
}

const QUIET_MS = 10_000;
/** Node keeps these on a TLS server as plain properties, and every connection refers to its server. */
const TLS_SECRETS = ['key', 'passphrase', 'pfx', 'ticketKeys'];

function offerOf(request: IncomingMessage): string[] {
  return request.headers['sec-websocket-protocol']?.split(',').map(name => name.trim()) ?? [];
}

/** Turns HTTP upgrade requests into connections, or refuses them. */
export class Gate {
  readonly wss: WsServer<typeof Connection>;
  #lastId = 0;
  #warnedAt = -Infinity;
  #detach: (() => void) | undefined;
  readonly #admission: Admission;
  readonly #parts: Parts;
  readonly #tokens: TokenWatcher | undefined;
  readonly #onArrival: (arrival: Arrival) => void;

  constructor(parts: Parts, tokens: TokenWatcher | undefined, onArrival: (arrival: Arrival) => void) {
    this.#tokens = tokens;
    this.#parts = parts;
    this.#onArrival = onArrival;
    this.#admission = new Admission(parts.settings);
    this.wss = new WebSocketServer({
      ...socketOptions(parts.settings),
      noServer: true,
      WebSocket: Connection,
      handleProtocols: offered => {
        const chosen = choose([...offered], parts.settings);
        return chosen !== undefined && offered.has(chosen) && chosen;
      },
    }) as WsServer<typeof Connection>;
  }

  /**
   * Starts taking the server's upgrade requests. If `path` is given, requests for other paths are left to the
   * server's other listeners.
   */
  attach(server: HttpServer, path?: string): void {
    const onUpgrade = (request: IncomingMessage, transport: Duplex, head: Buffer): void => {
      if (path === undefined || request.url?.split('?')[0] === path)
        this.#upgrade(request, transport as Socket, head);
      else if (server.listenerCount('upgrade') === 1) this.#deny(transport, 404);
    };
    if (server instanceof TlsServer) hideSecrets(server, TLS_SECRETS);
    server.on('upgrade', onUpgrade);
    this.#detach = () => server.off('upgrade', onUpgrade);
    this.wss.address = () => server.address();
  }

  /** Resolves when every connection has closed. */
  close(): Promise<void> {
    this.#detach?.();
    return new Promise(resolve => this.wss.close(() => resolve()));
  }

  /**
   * Logs a refused connection. Anyone can cause these, so only one in each `QUIET_MS` is a warning, and the
   * rest go to the verbose log.
   */
  reportDenial(address: string, reason: string): void {
    const text = `Refused a connection from ${address}: ${printable(reason)}.`;
    if (performance.now() - this.#warnedAt < QUIET_MS) return this.#parts.log.debug(text);
    this.#warnedAt = performance.now();
    this.#parts.log.warn(text);
  }

  #addressOf({ headers, socket }: IncomingMessage): string {
    // Only the last entry of the header was written by our own proxy. The client can forge the others.
    const forwarded =
      this.#parts.settings.trustProxy && String(headers['x-forwarded-for']).split(',').at(-1)?.trim();
    return forwarded && isIP(forwarded) ? forwarded : (socket.remoteAddress ?? 'a local socket');
  }

  #check(request: IncomingMessage, address: string, hasToken: boolean): Denial | undefined {
    if (!hasToken && acceptsDefaultKey(this.#parts.settings) && isIP(address) && !isLoopback(address)) {
      return { status: 403, reason: 'the default auth key admits only this machine, so set SOCKET_AUTH_KEY' };
    }
    const origin = request.headers.origin ?? request.headers['sec-websocket-origin']?.toString();
    return this.#admission.check(address, origin, Date.now());
  }

  #upgrade(request: IncomingMessage, transport: Socket, head: Buffer): void {
    const address = this.#addressOf(request);
    const refuse = ({ status, reason }: Denial): void => {
      this.reportDenial(address, reason);
      this.#deny(transport, status);
    };
    const offered = offerOf(request);
    const chosen = choose(offered, this.#parts.settings);
    const tokenId = tokenIdOf(chosen);
    const denial = this.#check(request, address, tokenId !== undefined);
    if (denial) return refuse(denial);
    if (!chosen) return refuse({ status: 406, reason: 'it speaks no protocol that sockets.protocol allows' });

    const admit = (entry: Entry): void =>
      this.wss.handleUpgrade(request, transport, head, connection => {
        connection.id = ++this.#lastId;
        connection.ip = address;
        // Without encryption, the bytes that ws has just read hold the auth key as plain text.
        if (!this.#parts.settings.encryption) hideSecrets(connection, ['_receiver']);
        this.#admission.begin(address);
        const loginEnded = (hasFailed: boolean): void =>
          this.#admission.finish(address, hasFailed && !isBlameless(entry), Date.now());
        this.#onArrival({ ...entry, connection, transport, offered, chosen, loginEnded });
        this.wss.emit('connection', connection, request);
      });
    if (tokenId === undefined) return admit(sharedKeyEntry(this.#parts.settings));
    if (!this.#tokens) return admit(tokenEntry('off'));

    // The wait for the list counts as a pending login, and until ws has the socket its errors are ours.
    const drop = (): void => void transport.destroy();
    transport.on('error', drop);
    this.#admission.begin(address);
    void this.#tokens.lookUp(tokenId).then(verdict => {
      this.#admission.finish(address, false, Date.now());
      transport.off('error', drop);
      admit(tokenEntry(verdict));
    });
  }

  #deny(transport: Duplex, status: number): void {
    transport.on('error', () => transport.destroy());
    const response = `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nConnection: close\r\nContent-Length: 0\r\n\r\n`;
    transport.end(response, () => transport.destroy());
  }
}
