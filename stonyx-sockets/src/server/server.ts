import { diagnostics, hideSecrets, printable } from '@stonyx/internal';
import type { Server as WsServer } from 'ws';
import type { PartsSource } from '../config/parts.ts';
import { acceptedKeys } from '../config/settings.ts';
import { SocketError } from '../errors.ts';
import type { HandlerInstance } from '../handlers/instances.ts';
import { Registry } from '../handlers/registry.ts';
import type { CallArguments, HandlerName, ResultOf } from '../handlers/types.ts';
import type { Jobs } from '../jobs/jobs.ts';
import type { DispatchOptions, GatherOptions, WorkerInfo, WorkerOutcome } from '../jobs/types.ts';
import type { LinkEnd } from '../link/link.ts';
import { isAcceptedKey } from '../protocol/keys.ts';
import { callHook } from '../requests/hooks.ts';

import type { RequestOptions } from '../requests/outgoing.ts';
import type { Connection } from './connection.ts';
import { checkBroadcast, pushFor } from './push.ts';
import { Service, type ListenOptions } from './service.ts';
import { Session } from './session.ts';

type Name = HandlerName<'client'>;

function notStarted(): SocketError {
  return new SocketError('NOT_STARTED', {
    problem: 'The socket server is not running.',
    fix: 'Await server.init() first, or set SOCKET_ROLE=server.',
  });
}

/** The socket server, with no tie to a host. */
export class Server {
  /** The clients that have logged in, by id. */
  clientMap = new Map<number | string, Connection>();
  encryptionEnabled = false;
  /** The key that seals the login under protocol 1. */
  globalKey: Buffer | null = null;
  onClientDisconnect: ((client: Connection, code: number, reason: string) => unknown) | null = null;

  #service: Service | undefined;
  #starting: Promise<void> | undefined;
  #closing: Promise<unknown> = Promise.resolve();
  readonly #registry = new Registry('server', this);
  readonly #source: PartsSource;

  constructor(source: PartsSource) {
    this.#source = source;
    hideSecrets(this, ['globalKey']);
  }

  get handlers(): Record<string, HandlerInstance> {
    return this.#registry.byName;
  }

  set handlers(handlers: Record<string, HandlerInstance>) {
    this.#registry.byName = handlers;
  }

  get wss(): WsServer<typeof Connection> | null {
    return this.#service?.gate.wss ?? null;
  }

  /** The port in use, which is how to learn the one that `port: 0` chose. */
  get port(): number | undefined {
    return this.#service?.port;
  }

  /** @internal For the Discord relay. */
  get jobs(): Jobs | undefined {
    return this.#service?.jobs;
  }

  /** Loads the handlers and listens. Calling it again changes nothing. */
  init(options: ListenOptions = {}): Promise<void> {
    if (this.#starting) return this.#starting;
    const starting: Promise<void> = this.#start(options).then(
      async service => {
        if (this.#starting !== starting) return service.close();
        this.#service = service;
        diagnostics.module.publish({ module: 'sockets', state: 'ready', port: service.port });
      },
      (error: unknown) => {
        if (this.#starting === starting) this.#starting = undefined;
        throw error;
      },
    );
    return (this.#starting = starting);
  }

  /** Whether this is `authKey` or one of `previousAuthKeys`, compared in constant time. */
  acceptsKey(key: unknown): boolean {
    return this.#service !== undefined && isAcceptedKey(key, acceptedKeys(this.#service.parts.settings));
  }

  /** Runs `client()` there without waiting for it. Does nothing for an unknown id. */
  sendTo(clientId: number | string, request: string, data?: unknown): void {
    const session = this.#sessionOf(clientId);
    session?.send(pushFor(session.peer, request, data));
  }

  /** Like `sendTo`, for the first client whose `meta[key]` is `value`. Returns whether there was one. */
  sendToByMeta(key: string, value: unknown, request: string, data?: unknown): boolean {
    for (const session of this.#service?.sessions ?? []) {
      const meta = session.connection.meta as Connection['meta'] | undefined;
      if (meta?.[key] !== value) continue;
      session.send(pushFor(session.peer, request, data));
      return true;
    }
    return false;
  }

  /** Like `sendTo`, for every client that has logged in. One whose send buffer is full misses it. */
  broadcast(request: string, data?: unknown): void {
    if (!this.#service) return;
    checkBroadcast(request, data, this.#service.parts.settings.maxMessageBytes);
    this.#service.jobs.broadcast(request, data);
  }

  /** Runs `client()` on that client, and resolves with what it returns. */
  request<const Called extends Name>(
    clientId: number | string,
    name: Called,
    ...rest: CallArguments<Called, 'client', RequestOptions>
  ): Promise<ResultOf<Called, 'client'>>;
  request(
    clientId: number | string,
    name: string,
    data?: unknown,
    options?: RequestOptions,
  ): Promise<unknown> {
    const peer = this.#sessionOf(clientId)?.peer;
    if (peer && !peer.isLegacy) return peer.outgoing.request(name, data, options);
    if (!this.#service) return Promise.reject(notStarted());
    const explanation = peer
      ? {
          problem: `Client ${clientId} runs a release that cannot answer requests.`,
          fix: 'Use sendTo, or upgrade it.',
        }
      : { problem: `No client with the id ${printable(String(clientId))} is connected.` };
    return Promise.reject(new SocketError('NOT_SENT', explanation));
  }

  /** Runs `client()` on the least busy worker that has the handler and matches `where`. */
  dispatch<const Called extends Name>(
    name: Called,
    ...rest: CallArguments<Called, 'client', DispatchOptions>
  ): Promise<ResultOf<Called, 'client'>>;
  dispatch(name: string, data?: unknown, options?: DispatchOptions): Promise<unknown> {
    return this.jobs?.dispatch(name, data, options) ?? Promise.reject(notStarted());
  }

  /** Runs `client()` on every matching worker, and resolves with one outcome for each. */
  gather<const Called extends Name>(
    name: Called,
    ...rest: CallArguments<Called, 'client', GatherOptions>
  ): Promise<WorkerOutcome<ResultOf<Called, 'client'>>[]>;
  gather(name: string, data?: unknown, options?: GatherOptions): Promise<WorkerOutcome<unknown>[]> {
    return this.jobs?.gather(name, data, options) ?? Promise.reject(notStarted());
  }

  workers(): Promise<WorkerInfo[]> {
    return this.jobs?.workers() ?? Promise.reject(notStarted());
  }

  /** Refuses new jobs, lets running jobs and requests finish for up to `drainTimeout`, then closes. */
  async drain(): Promise<void> {
    const service = this.#service;
    await service?.drain();
    if (service === this.#service) await this.close();
  }

  /** Closes every link and frees the port at once. The promise is for the last goodbyes. */
  async close(): Promise<void> {
    const [service, starting] = [this.#service, this.#starting];
    this.#service = this.#starting = undefined;
    this.#closing = Promise.allSettled([this.#closing, service ? service.close() : starting]);
    this.clientMap.clear();
    await this.#closing;
  }

  /** Closes, and forgets the handlers and the hook. */
  reset(): Promise<void> {
    this.onClientDisconnect = null;
    const closed = this.close();
    this.#registry.clear();
    return closed;
  }

  async #start(options: ListenOptions): Promise<Service> {
    await this.#closing;
    const parts = typeof this.#source === 'function' ? await this.#source() : this.#source;
    const forget = (client: Connection): void => {
      if (this.clientMap.get(client.id) === client) this.clientMap.delete(client.id);
    };
    const disconnected = (client: Connection, { code, reason }: LinkEnd): void => {
      forget(client);
      callHook('onClientDisconnect', parts.log, () => this.onClientDisconnect?.(client, code, reason));
    };
    const connected = (client: Connection): void => void this.clientMap.set(client.id, client);
    const service = await Service.start(
      parts,
      { registry: this.#registry, connected, disconnected, forget },
      options,
    );
    this.encryptionEnabled = parts.settings.encryption;
    this.globalKey = service.keys[0]?.globalKey ?? null;
    return service;
  }

  /** Goes through `clientMap`, where an app may have filed a client under a key of its own. */
  #sessionOf(clientId: number | string): Session | undefined {
    const connection = this.clientMap.get(clientId);
    return connection && Session.of(connection);
  }
}
