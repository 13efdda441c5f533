import type { Socket } from 'node:net';
import { hideSecrets, isRecord, messageOf } from '@stonyx/internal';
import { WebSocket } from 'ws';
import type { Parts } from '../config/parts.ts';
import { SocketError } from '../errors.ts';
import { Link, socketOptions, type LinkEnd, type LinkOwner } from '../link/link.ts';
import type { NoticeSender } from '../notices/sender.ts';
import { ABILITIES } from '../protocol/abilities.ts';
import type { Received } from '../protocol/encoding.ts';
import {
  AUTH,
  HEARTBEAT,
  isName,
  limitsOf,
  MAX_BYTES_BEFORE_LOGIN,
  type Announcement,
} from '../protocol/login.ts';
import { createWire, offerFor, tokenIdOf } from '../protocol/negotiation.ts';
import { Protocol1 } from '../protocol/protocol-1.ts';
import { closeCodes } from '../protocol/violation.ts';
import type { Invoke } from '../requests/incoming.ts';
import type { RequestOptions } from '../requests/outgoing.ts';
import { Peer } from '../requests/peer.ts';
import type { Worker } from '../worker/worker.ts';
import type { Credentials } from './credentials.ts';
import {
  closedEarly,
  connectFailed,
  explainDialError,
  explainEnd,
  explainStatus,
  explainTokenEnd,
  knowsNoTokens,
  notConnected,
  showAddress,
} from './failures.ts';
import type { TunnelFor } from './proxy.ts';

export interface Login {
  resolve(): void;
  reject(reason?: unknown): void;
}

export interface ClientSessionHost extends Parts, Credentials {
  ca: string | undefined;
  tunnelFor: TunnelFor;
  notices: NoticeSender;
  worker: Pick<Worker, 'invoke' | 'introduce' | 'reviewLogin' | 'linked' | 'unlinked' | 'receiveNotice'>;
}

/** The limit leaves room for the handshake and the WebSocket headers, which the server also counts. */
const MAX_LOGIN_BYTES = MAX_BYTES_BEFORE_LOGIN - 256;

function readGranted(value: unknown): ClientSession['granted'] {
  if (!isRecord(value) || !isName(value.name) || !Array.isArray(value.handlers)) return undefined;
  return { name: value.name, handlers: value.handlers.filter(isName) };
}

/** One attempt to log in at one address and, if it succeeds, the life of that link. */
export class ClientSession implements LinkOwner {
  readonly address: string;
  readonly socket: WebSocket;
  readonly loggedIn: Promise<void>;
  readonly login: Login;
  /** Set once the server has accepted the login, until the link ends. */
  peer: Peer | undefined;
  /** What the server says that this worker's token grants. */
  granted: { name: string; handlers: string[] } | undefined;
  /** Set if the server has revoked the token. No other address is then worth trying. */
  revocation: SocketError | undefined;
  #onEnd: ((end: LinkEnd) => void) | undefined;
  readonly whenEnded = new Promise<LinkEnd>(resolve => (this.#onEnd = resolve));
  /**
   * The same object as `peer`, but set as soon as the socket opens. The server's auth handler may send
   * messages before it answers the login.
   */
  #remote: Peer | undefined;
  #transport: Socket | undefined;
  #isAnswered = false;
  #drain: 'unasked' | 'asked' | 'confirmed' = 'unasked';
  readonly #offered: string[];
  readonly #host: ClientSessionHost;

  constructor(address: string, host: ClientSessionHost) {
    const { settings, ca } = host;
    const tunnel = host.tunnelFor(address);
    this.address = address;
    this.#host = host;
    this.#offered = offerFor(settings, host.token?.id);

    const login: Login = { resolve() {}, reject() {} };
    const timer = setTimeout(() => {
      // If the server has accepted the login, it succeeds even though the app's auth handler is still
      // running.
      if (this.peer) return login.resolve();
      const why = `no login within ${settings.loginTimeout} ms`;
      login.reject(tunnel?.explain(why) ?? connectFailed(address, why));
    }, settings.loginTimeout);
    this.loggedIn = new Promise<void>((resolve, reject) => {
      // The app's auth handler may call `resolve`, which has no effect unless the server accepted the login.
      login.resolve = () => this.peer && resolve();
      login.reject = reject;
    }).finally(() => clearTimeout(timer));
    this.loggedIn.catch(() => {
      this.close();
      tunnel?.abandon();
    });
    this.login = login;

    this.socket = new WebSocket(address, this.#offered, {
      ...socketOptions(settings),
      ...tunnel?.socketOptions,
      ca,
    });
    // The address may hold a password or a token for a proxy. ws keeps it, and the request made from it.
    if (showAddress(address) !== address) hideSecrets(this.socket, ['_url', '_req']);
    this.socket.on('error', error =>
      login.reject(tunnel?.explain(error) ?? explainDialError(address, error)),
    );
    this.socket.once('unexpected-response', (_request, { statusCode = 0 }) => {
      login.reject(
        tunnel?.explain(statusCode) ?? explainStatus(address, statusCode, host.token !== undefined),
      );
    });
    this.socket.once('upgrade', ({ socket: transport }) =>
      this.socket.once('open', () => this.#open(transport)),
    );
  }

  request(name: string, data: unknown, options: RequestOptions | undefined): Promise<unknown> {
    const { peer } = this;
    if (!peer) return Promise.reject(notConnected());
    if (!peer.isLegacy || peer.outgoing.find(name) === undefined)
      return peer.outgoing.request(name, data, options);
    return Promise.reject(
      new SocketError('NOT_SENT', {
        problem: `The server is an older release whose answers carry only a name, and "${name}" is already in flight.`,
        fix: 'Await each request before the next of the same name, or upgrade the server.',
      }),
    );
  }

  /**
   * Whether closing now could lose work. Until the server confirms a drain, a job may still be on its way.
   */
  get isBusy(): boolean {
    return this.peer !== undefined && (this.peer.isBusy || this.#drain === 'asked');
  }

  /**
   * Tells the server about a change in this worker. Older servers have no workers, so they are sent nothing.
   */
  tell(message: { worker: Announcement } | { draining: true }): void {
    if (!this.peer || this.peer.isLegacy) return;
    if ('draining' in message) this.#drain = 'asked';
    this.peer.link.notify(message);
  }

  close(): void {
    this.login.reject(closedEarly());
    if (this.peer) this.peer.link.close(closeCodes.normal);
    else this.socket.terminate();
  }

  ready(): void {
    const { settings, token } = this.#host;
    const message = {
      request: AUTH,
      ...(token ? { proof: token.proof } : { data: { authKey: settings.authKey, ...settings.authData } }),
      limits: limitsOf(settings),
      abilities: ABILITIES,
      offered: this.#offered,
      ...this.#host.worker.introduce(),
    };
    try {
      const link = this.#remote?.link;
      const size = link?.wire.sizeOf(link.encode(message)) ?? 0;
      if (size > MAX_LOGIN_BYTES)
        throw new Error(`It is ${size} bytes, and the limit is ${MAX_LOGIN_BYTES}.`);
      link?.send(message);
    } catch (error) {
      const problem = `The login request, which holds sockets.authData and the handlers' names, cannot be sent. ${messageOf(error)}`;
      this.login.reject(new SocketError('INVALID_DATA', { problem }));
    }
  }

  received(message: Received): void {
    const { request, response } = message;
    if (request === AUTH && !this.#isAnswered) return this.#readLoginReply(message);
    if (request === HEARTBEAT && message.call === undefined) return;

    if (this.#host.worker.receiveNotice(message)) return;
    if (message.noticed !== undefined) return this.#host.notices.answered(message.noticed, message.error);
    if (message.draining === true) this.#drain = 'confirmed';

    const peer = this.#remote;
    const call = peer?.isLegacy && typeof request === 'string' ? peer.outgoing.find(request) : undefined;
    if (call === undefined) peer?.receive(message);
    else peer?.outgoing.resolve(call, response);
  }

  ended(end: LinkEnd): void {
    this.peer = undefined;
    this.#remote?.end(end);
    if (this.#remote) this.#host.worker.unlinked(this.#remote.link);
    if (this.#remote) this.#host.notices.unlinked(this.#remote);
    const { token } = this.#host;
    const failure = token ? explainTokenEnd(this.address, end) : explainEnd(this.address, end);
    if (token && end.code === closeCodes.tokenRevoked) this.revocation = failure;
    this.login.reject(failure);
    this.#onEnd?.(end);
  }

  #open(transport: Socket): void {
    const { socket } = this;
    const { settings, log, keys, token, worker } = this.#host;
    if (token && tokenIdOf(socket.protocol) !== token.id)
      return this.login.reject(knowsNoTokens(this.address));
    const invoke: Invoke = (name, data, job, kind) => worker.invoke(name, data, job, kind);
    this.#transport = transport;
    const wire = createWire({
      role: 'initiator',
      offered: this.#offered,
      chosen: socket.protocol,
      keys,
      tokenPsk: token?.psk,
    });
    socket.removeAllListeners('error');
    const link = new Link({ socket, transport, isClient: true, wire, owner: this, settings, log });
    this.#remote = new Peer({ name: 'the server', link, log, settings, invoke });
    link.start();
  }

  #readLoginReply(reply: Received): void {
    const { response, sessionKey } = reply;
    const peer = this.#remote;
    this.#isAnswered = true;
    const transport = this.#transport;
    if (peer && transport && response) {
      const { link } = peer;
      if (link.wire instanceof Protocol1 && link.wire.isEncrypted) link.wire.useSessionKey(sessionKey);
      peer.adopt(reply);
      if (peer.can('pieces')) link.usePieces();
      this.peer = peer;
      if (this.#host.token) this.granted = readGranted(reply.granted);
      if (!peer.isLegacy)
        this.#host.worker.linked({ socket: this.socket, transport, link }, peer.can('tracking'));
      this.#host.notices.linked(peer);
      link.watch(() => link.trySend(link.encode({ request: HEARTBEAT }), 'now'));
    }
    // The auth handler has no part in a login with a token, at either end.
    const reviewed = this.#host.token ? Promise.resolve() : this.#host.worker.reviewLogin(response);
    if (response) void reviewed.then(() => this.login.resolve());
    else
      this.login.reject(
        explainEnd(this.address, { code: closeCodes.loginRefused, reason: 'its auth handler said no' }),
      );
  }
}
