import { randomBytes } from 'node:crypto';
import type { Socket } from 'node:net';
import { isDeepStrictEqual } from 'node:util';
import { isRecord, messageOf, printable } from '@stonyx/internal';
import type { Parts } from '../config/parts.ts';
import { SocketError } from '../errors.ts';
import type { HandlerRegistry } from '../handlers/registry.ts';
import { withValidInput } from '../handlers/schema.ts';
import type { HandlerInstance } from '../handlers/instances.ts';
import type { Jobs } from '../jobs/jobs.ts';
import { isUneventful, Link, type LinkEnd, type LinkOwner } from '../link/link.ts';
import type { Received } from '../protocol/encoding.ts';
import { KEY_BYTES } from '../protocol/gcm.ts';
import { isAcceptedKey, type Keys } from '../protocol/keys.ts';
import {
  AUTH,
  HEARTBEAT,
  invalidField,
  limitsOf,
  MAX_BYTES_BEFORE_LOGIN,
  readLimits,
} from '../protocol/login.ts';
import { choose, createWire } from '../protocol/negotiation.ts';
import { Protocol1 } from '../protocol/protocol-1.ts';
import { isTooDeep } from '../protocol/values.ts';
import { closeCodes, Violation } from '../protocol/violation.ts';
import type { CutResults } from '../requests/cut-results.ts';
import { isThenable } from '../requests/hooks.ts';
import type { CallKind } from '../requests/incoming.ts';
import { RunningJob } from '../requests/job.ts';
import { resultOf } from '../requests/live/write-all.ts';
import type { RequestOptions } from '../requests/outgoing.ts';
import { Peer, type Message } from '../requests/peer.ts';
import { RequestRejection } from '../requests/rejection.ts';
import type { TokenRecord } from '../tokens/list.ts';
import { isProofOf } from '../tokens/token.ts';
import type { TokenWatcher } from '../tokens/watcher.ts';
import { controls, type Connection, type ConnectionControls } from './connection.ts';
import { TOKEN_REFUSALS } from './entry.ts';
import type { Arrival } from './gate.ts';
import { WorkerRegistration } from './worker-registration.ts';

/** What the sessions of one server share. */
export interface ServerSessionHost extends Parts {
  keys: Keys[];
  registry: HandlerRegistry;
  jobs: Jobs;
  tokens: TokenWatcher | undefined;
  cutResults: CutResults;
  isDraining(): boolean;
  loggedIn(session: ServerSession): void;
  ended(session: ServerSession, end: LinkEnd): void;
  /** Called when the auth handler finishes after its connection has already ended. */
  abandoned(connection: Connection): void;
}

function notGranted(name: string): RequestRejection {
  return new RequestRejection('UNKNOWN_HANDLER', {
    problem: `The worker's token does not grant the handler "${printable(name, 100)}".`,
    fix: 'Add it with "stonyx worker:grant <name> --handlers".',
  });
}

/** The server's side of one connection, from its login to its end. */
export class ServerSession implements LinkOwner, ConnectionControls {
  readonly connection: Connection;
  readonly transport: Socket;
  readonly link: Link;
  readonly peer: Peer;
  isLoggedIn = false;
  #hasAskedToLogIn = false;
  #canSend = false;
  #registration: WorkerRegistration | undefined;
  /** Removes the deadline and the size limit of the login. It is undefined once it has been called. */
  #endLogin: ((hasFailed: boolean) => void) | undefined;
  readonly #chosen: string;
  #token: TokenRecord | undefined;
  #granted: ReadonlySet<string> | undefined;
  readonly #host: ServerSessionHost;

  static of(connection: Connection): ServerSession | undefined {
    const session = controls.get(connection);
    return session instanceof ServerSession ? session : undefined;
  }

  constructor(arrival: Arrival, host: ServerSessionHost) {
    const { connection, transport, offered, chosen, token } = arrival;
    const { settings, log, keys } = host;
    const tokenPsk = token && Buffer.from(token.psk, 'hex');
    const wire = createWire({ role: 'responder', offered, chosen, keys, tokenPsk });
    this.#token = token;
    this.#granted = token && new Set(token.handlers);
    this.#host = host;
    this.#chosen = chosen;
    this.connection = connection;
    this.transport = transport;
    this.link = new Link({
      socket: connection,
      transport,
      isClient: false,
      wire,
      owner: this,
      settings,
      log,
    });
    this.peer = new Peer({
      name: `client ${connection.id}`,
      link: this.link,
      log,
      settings,
      cutResults: host.cutResults,
      invoke: (name, data, job, kind) => this.#invoke(name, data, job, kind),
      onResult: (name, result) => this.#sendResult(name, result),
    });
    controls.set(connection, this);
    this.link.start();
    this.#beginLogin(arrival);
  }

  /** How the link must end, if its token may no longer be used. */
  get tokenRefusal(): LinkEnd | undefined {
    const why = this.#host.tokens?.whyWithdrawn(this.#token?.id);
    return why && TOKEN_REFUSALS[why];
  }

  /** Takes on the token's present grant, if that has been changed. */
  followGrant(): void {
    const before = this.#token;
    const token = before && this.#host.tokens?.find(before.id);
    if (!token || isDeepStrictEqual(token, before)) return;
    this.#token = token;
    this.#granted = new Set(token.handlers);
    if (!this.isLoggedIn) return;
    const { connection } = this;
    const own = Object.entries(connection.meta ?? {}).filter(([key]) => !Object.hasOwn(before.labels, key));
    connection.meta = { ...Object.fromEntries(own), ...token.labels };
    this.#registration?.regrant(token);
  }

  /** Whether anything of that name may pass between the server and this client, in either direction. */
  mayUse(handler: string): boolean {
    return this.#granted?.has(handler) ?? true;
  }

  request(name: string, data: unknown, options: RequestOptions | undefined): Promise<unknown> {
    if (this.mayUse(name) || typeof name !== 'string') return this.peer.outgoing.request(name, data, options);
    return Promise.reject(new SocketError('UNKNOWN_HANDLER', notGranted(name)));
  }

  send(message: Message): void {
    if (isRecord(message) && typeof message.request === 'string' && !this.mayUse(message.request)) {
      return this.#host.log.debug(
        `"${printable(message.request)}" was not sent to ${this.peer.name}, whose token does not grant it.`,
      );
    }
    if (this.#canSend && this.link.isOpen) this.peer.send(message);
  }

  close(code: number | undefined, reason: string): void {
    const isRefusedLogin = code === undefined && this.#hasAskedToLogIn && !this.isLoggedIn;
    if (isRefusedLogin) this.link.close(closeCodes.loginRefused, 'the auth handler refused it');
    else this.link.close(code, reason);
  }

  terminate(): void {
    this.link.terminate();
  }

  ready(): void {
    this.#canSend = true;
  }

  received(message: Received): void {
    if (!this.isLoggedIn) return this.#receiveBeforeLogin(message);
    if (message.request === HEARTBEAT && message.call === undefined) {
      this.link.trySend(this.link.encode({ request: HEARTBEAT, response: true }), 'now');
    } else if (message.notice !== undefined && this.#registration && this.peer.can('notices')) {
      this.#registration.notice(message);
    } else if (message.worker !== undefined && this.#registration) {
      this.#registration.update(message.worker);
    } else if (message.draining === true && this.#registration) {
      this.#registration.drain();
    } else if (message.freed !== undefined && this.#registration && this.peer.can('tracking')) {
      this.#registration.freed(message.freed);
    } else {
      this.peer.receive(message);
    }
  }

  ended(end: LinkEnd): void {
    // A peer that connects and leaves without trying to log in, such as a health check, does not count as a
    // failed login.
    const isFailedLogin = this.#hasAskedToLogIn || !isUneventful(end);
    this.#endLogin?.(isFailedLogin);
    this.#registration?.leave(end);
    this.peer.end(end);
    this.#host.ended(this, end);
  }

  #beginLogin(arrival: Arrival): void {
    const { transport } = arrival;
    const { loginTimeout, maxMessageBytes } = this.#host.settings;
    const timer = setTimeout(
      () => this.link.close(closeCodes.loginTimeout, 'no login in time'),
      loginTimeout,
    );
    // ws cannot use a lower size limit before the login, so the raw bytes are counted here. This also cuts
    // off a peer that keeps sending after its login was refused.
    let bytes = 0;
    const count = (chunk: Buffer): void => {
      bytes += chunk.length;
      if (bytes > MAX_BYTES_BEFORE_LOGIN) this.link.terminate('too much data before login');
    };
    transport.prependListener('data', count);

    this.#endLogin = hasFailed => {
      this.#endLogin = undefined;
      clearTimeout(timer);
      if (this.isLoggedIn) transport.off('data', count);
      this.link.maxIncomingBytes = maxMessageBytes;
      arrival.loginEnded(hasFailed);
    };
    this.link.maxIncomingBytes = MAX_BYTES_BEFORE_LOGIN;
  }

  #receiveBeforeLogin(message: Received): void {
    const { registry } = this.#host;
    const { request } = message;
    if (request === AUTH && !this.#hasAskedToLogIn) return this.#logIn(message);
    const handler = typeof request === 'string' && request !== AUTH ? registry.find(request) : undefined;
    if (this.#token || !handler || !registry.traitsOf(handler).skipAuth)
      throw new Violation('log in first', closeCodes.loginRefused);
    this.peer.receive(message);
  }

  #logIn(message: Received): void {
    const { registry, settings, jobs } = this.#host;
    this.#hasAskedToLogIn = true;
    if (isTooDeep(message)) throw invalidField('the login', 'nested less deeply');
    // The client repeats its protocol offer inside the encrypted login. A mismatch means that somebody on the
    // network changed the offer to force an older protocol.
    if (Array.isArray(message.offered) && choose(message.offered, settings) !== this.#chosen) {
      throw new Violation('the protocol offer was changed on the way', closeCodes.protocolMismatch);
    }
    const isWorker = message.worker !== undefined && message.worker !== null;
    // A login with no limits comes from an older release, unless it announces a worker.
    const limits = readLimits(message.limits ?? (isWorker ? {} : undefined), limitsOf(settings));
    this.peer.adopt({ ...message, limits });
    const registration = isWorker ? new WorkerRegistration(this, jobs, message, this.#token) : undefined;
    if (this.#token) return this.#logInWithToken(this.#token, message.proof, registration);

    const hasPreviousKey = this.#hasPreviousKey(message.data);
    const finish = (response: unknown): void => {
      this.#finishLogin(response, registration);
      if (this.isLoggedIn && hasPreviousKey) this.#warnOfPreviousKey();
    };
    try {
      const handler = registry.find(AUTH);
      const response = handler && this.#run(handler, message.data, new RunningJob());
      if (isThenable(response))
        Promise.resolve(response)
          .then(finish)
          .catch(error => this.#failLogin(error));
      else finish(response);
    } catch (error) {
      this.#failLogin(error);
    }
  }

  /** A link without encryption shows its key only in the login. */
  #hasPreviousKey(data: unknown): boolean {
    const { authKey, previousAuthKeys } = this.#host.settings;
    const sent = isRecord(data) ? data.authKey : undefined;
    const isSent = isAcceptedKey(sent, previousAuthKeys) && !isAcceptedKey(sent, [authKey]);
    return isSent || this.link.wire.keyIndex > 0;
  }

  #warnOfPreviousKey(): void {
    const { workerName, id, ip } = this.connection;
    this.#host.log.warn(
      `${printable(workerName ?? `Client ${id}`)} at ${ip} logged in with a previous key. Give it the new SOCKET_AUTH_KEY before you remove SOCKET_PREVIOUS_AUTH_KEYS.`,
    );
  }

  /** The token is the whole login, so the app's `auth` handler is not asked. */
  #logInWithToken(token: TokenRecord, proof: unknown, registration: WorkerRegistration | undefined): void {
    if (!isProofOf(proof, token.proofHash))
      throw new Violation('the proof of the token is wrong', closeCodes.tokenRefused);
    if (this.tokenRefusal) return this.link.cutOff(this.tokenRefusal);
    this.connection.meta = { ...token.labels, name: token.name };
    this.#finishLogin(true, registration);
  }

  #failLogin(error: unknown): void {
    if (!this.link.isOpen) this.#host.abandoned(this.connection);
    if (error instanceof RequestRejection)
      return this.link.close(closeCodes.loginRefused, 'invalid login data');
    this.#host.log.error('The auth handler failed.', error);
    this.link.close(closeCodes.serverError, 'the auth handler failed');
  }

  #finishLogin(response: unknown, registration: WorkerRegistration | undefined): void {
    if (!this.link.isOpen) return this.#host.abandoned(this.connection);
    if (!response) {
      this.#sendResult(AUTH, response);
      return this.close(undefined, '');
    }

    const token = this.#token;
    const name = registration?.settleName() ?? token?.name;
    if (!token && name !== undefined && this.#host.tokens?.hasName(name)) {
      this.#host.log.warn(
        `Refused a worker at ${this.connection.ip} that has the shared key and calls itself ${printable(name)}, which is a token's name.`,
      );
      return this.link.close(
        closeCodes.loginRefused,
        'that name belongs to a token, so set SOCKET_TOKEN or another SOCKET_NAME',
      );
    }

    const { wire } = this.link;
    const needsKey = wire instanceof Protocol1 && wire.isEncrypted;
    const sessionKey = needsKey ? randomBytes(KEY_BYTES).toString('base64') : undefined;
    const limits = this.peer.isLegacy ? undefined : limitsOf(this.#host.settings);
    const abilities = this.peer.abilities.length > 0 ? this.peer.abilities : undefined;
    const granted = token && { name: token.name, handlers: token.handlers };
    this.link.send({ request: AUTH, response, sessionKey, limits, abilities, granted });
    if (needsKey) wire.useSessionKey(sessionKey);
    if (this.peer.can('pieces')) this.link.usePieces();

    this.isLoggedIn = true;
    this.connection.__authenticated = true;
    this.connection.workerName = name;
    this.connection.workerLogin = token ? 'token' : 'shared key';
    this.#endLogin?.(false);
    this.link.watch();
    this.#registration = registration;
    this.#host.loggedIn(this);
    registration?.join();
  }

  #run(handler: HandlerInstance, data: unknown, job: RunningJob): unknown {
    const { schema } = this.#host.registry.traitsOf(handler);
    if (!schema) return resultOf(handler.server?.(data, this.connection, job), job);
    return withValidInput(schema, data, input =>
      resultOf(handler.server?.(input, this.connection, job), job),
    );
  }

  #invoke(name: string, data: unknown, job: RunningJob, kind: CallKind): unknown {
    if (kind !== 'message' && this.#host.isDraining()) {
      throw new RequestRejection('NOT_SENT', { problem: 'The server is shutting down.' });
    }
    // Messages that were waiting for their turn when the token was revoked do not run.
    if (!this.mayUse(name) || this.tokenRefusal) throw notGranted(name);
    const handler = this.#host.registry.require(name);
    if (this.isLoggedIn) return this.#run(handler, data, job);
    return (async () => this.#run(handler, data, job))().catch((error: unknown) => {
      if (error instanceof RequestRejection) throw error;
      // A peer that has not logged in must not see the handler's error message.
      throw new Error('The handler threw.', { cause: error });
    });
  }

  #sendResult(request: string, response: unknown): void {
    try {
      if (response !== undefined && response !== null) this.send({ request, response });
    } catch (error) {
      this.#host.log.warn(
        `The result of "${printable(request)}" was not sent to ${this.peer.name}. ${messageOf(error)}`,
      );
    }
  }
}
