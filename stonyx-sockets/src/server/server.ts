import { diagnostics, hideSecrets, printable } from '@stonyx/internal';
import type { Server as WsServer } from 'ws';
import type { PartsSource } from '../config/parts.ts';
import { acceptedKeys } from '../config/socket-settings.ts';
import { SocketError } from '../errors.ts';
import type { HandlerInstance } from '../handlers/instances.ts';
import { HandlerRegistry } from '../handlers/registry.ts';
import type { CallArguments, HandlerName, ResultOf } from '../handlers/types.ts';
import type { Jobs } from '../jobs/jobs.ts';
import type {
  DispatchOptions,
  GatherOptions,
  KnownWorker,
  WorkerInfo,
  WorkerOutcome,
} from '../jobs/types.ts';
import type { LinkEnd } from '../link/link.ts';
import type { WorkerNotice } from '../notices/notice.ts';
import { isAcceptedKey } from '../protocol/keys.ts';
import { callHook } from '../requests/hooks.ts';
import type { RequestOptions } from '../requests/outgoing.ts';
import type { Connection } from './connection.ts';
import { checkBroadcast, pushTo, recipientsIn } from './push.ts';
import { Service, type ListenOptions } from './service.ts';
import { ServerSession } from './session.ts';

type Name = HandlerName<'client'>;

function notStarted(): SocketError {
  return new SocketError('NOT_STARTED', {
    problem: 'The socket server is not running.',
    fix: 'Await server.init() first, or set SOCKET_ROLE=server.',
  });
}

/**
 * The socket server itself. It does not depend on a host: `SocketServer` gives it the host's config and
 * logger.
 */
export class Server {
  /** The clients that have logged in, by id. Remove one, and messages no longer reach it. */
  clientMap = new Map<number | string, Connection>();
  encryptionEnabled = false;
  /** The key that encrypts the login under protocol 1. It is hidden when the server is printed. */
  globalKey: Buffer | null = null;
  onClientDisconnect: ((client: Connection, code: number, reason: string) => unknown) | null = null;
  /** Hears what workers say with `notify`. With Redis, one of the servers that listen gets each notice. */
  onNotice: ((notice: WorkerNotice) => unknown) | null = null;

  #service: Service | undefined;
  #starting: Promise<void> | undefined;
  #closing: Promise<unknown> = Promise.resolve();
  readonly #registry = new HandlerRegistry('server', this);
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

  /** The port that the server listens on. With `port: 0`, this is the one that the system chose. */
  get port(): number | undefined {
    return this.#service?.port;
  }

  /** @internal Whether `init()` has been called, even if the server is not listening yet. */
  get wasStarted(): boolean {
    return this.#starting !== undefined;
  }

  /** @internal The Discord relay dispatches and follows its jobs through this. */
  get jobs(): Jobs | undefined {
    return this.#service?.jobs;
  }

  /**
   * Loads the handlers and starts listening. Calling it again changes nothing.
   *
   * @example
   * // Share the app's own HTTP server, instead of opening sockets.port.
   * await new SocketServer().init({ server: httpServer, path: '/workers' });
   */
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
    this.#starting = starting;
    return starting;
  }

  /** Whether this is `authKey` or one of `previousAuthKeys`, compared in constant time. */
  acceptsKey(key: unknown): boolean {
    return this.#service !== undefined && isAcceptedKey(key, acceptedKeys(this.#service.parts.settings));
  }

  /**
   * Runs a handler's `client()` on one client, without waiting for it. It does nothing if no client has that
   * id.
   *
   * @example
   * server.sendTo(clientId, 'notice', 'The shop closes soon.');
   */
  sendTo(clientId: number | string, request: string, data?: unknown): void {
    const client = this.clientMap.get(clientId);
    if (client) pushTo(client, request, data);
  }

  /**
   * Works like `sendTo`, for the first client whose `meta[key]` is `value`. Returns whether there was such a
   * client.
   *
   * @example
   * server.sendToByMeta('team', 'red', 'notice', 'It is your turn.');
   */
  sendToByMeta(key: string, value: unknown, request: string, data?: unknown): boolean {
    for (const client of recipientsIn(this.clientMap)) {
      const meta = client.meta as Connection['meta'] | undefined;
      if (meta?.[key] !== value || ServerSession.of(client)?.mayUse(request) === false) continue;
      pushTo(client, request, data);
      return true;
    }
    return false;
  }

  /**
   * Works like `sendTo`, for every logged-in client in `clientMap`. A client whose send buffer is full misses
   * the message, and so does a worker whose token does not grant that name.
   *
   * @example
   * server.broadcast('notice', 'The shop closes soon.');
   */
  broadcast(request: string, data?: unknown): void {
    if (!this.#service) {
      for (const client of recipientsIn(this.clientMap)) pushTo(client, request, data);
      return;
    }
    checkBroadcast(request, data, this.#service.parts.settings.maxMessageBytes);
    this.#service.jobs.broadcast(request, data);
  }

  /**
   * Runs a handler's `client()` on one client, and resolves with what it returns.
   *
   * @example
   * const uptime = await server.request(clientId, 'uptime');
   */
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
    const session = this.#sessionOf(clientId);
    if (session && !session.peer.isLegacy) return session.request(name, data, options);
    if (!this.#service) return Promise.reject(notStarted());
    const explanation = session
      ? {
          problem: `Client ${clientId} runs a release that cannot answer requests.`,
          fix: 'Use sendTo, or upgrade it.',
        }
      : { problem: `No client with the id ${printable(String(clientId))} is connected.` };
    return Promise.reject(new SocketError('NOT_SENT', explanation));
  }

  /**
   * Runs a handler's `client()` on the least busy worker that has the handler and matches `where`, and
   * resolves with what it returns. The job waits in a queue while all such workers are busy, and fails with
   * `NO_WORKER` if there is none, unless it has `waitForWorker`.
   *
   * @example
   * const image = await server.dispatch('resize', { width: 200 }, {
   *   where: { gpu: true },
   *   attempts: 2, // Only for a job that is safe to run twice.
   *   onProgress: progress => console.log(progress),
   * });
   */
  dispatch<const Called extends Name>(
    name: Called,
    ...rest: CallArguments<Called, 'client', DispatchOptions>
  ): Promise<ResultOf<Called, 'client'>>;
  dispatch(name: string, data?: unknown, options?: DispatchOptions): Promise<unknown> {
    return this.jobs?.dispatch(name, data, options) ?? Promise.reject(notStarted());
  }

  /**
   * Runs a handler's `client()` on every matching worker, and resolves with one outcome for each. A worker
   * that fails does not make it reject.
   *
   * @example
   * for (const outcome of await server.gather('uptime')) {
   *   console.log(outcome.worker, outcome.ok ? outcome.value : outcome.error.code);
   * }
   */
  gather<const Called extends Name>(
    name: Called,
    ...rest: CallArguments<Called, 'client', GatherOptions>
  ): Promise<WorkerOutcome<ResultOf<Called, 'client'>>[]>;
  gather(name: string, data?: unknown, options?: GatherOptions): Promise<WorkerOutcome<unknown>[]> {
    return this.jobs?.gather(name, data, options) ?? Promise.reject(notStarted());
  }

  /**
   * Lists the workers that are online. With Redis, the list includes the workers of other servers. With
   * `offline`, it also includes those that the server remembers, and each entry has `online` and `lastSeen`.
   *
   * @example
   * const idle = (await server.workers()).filter(worker => worker.running === 0);
   * const away = (await server.workers({ offline: true })).filter(worker => !worker.online);
   */
  workers(options: { offline: true }): Promise<KnownWorker[]>;
  workers(options?: { offline?: boolean }): Promise<WorkerInfo[]>;
  workers(options?: { offline?: boolean }): Promise<WorkerInfo[]> {
    return this.jobs?.workers(options) ?? Promise.reject(notStarted());
  }

  /**
   * Refuses new jobs, gives running jobs and requests up to `drainTimeout` to finish, and then closes.
   *
   * @example
   * process.once('SIGTERM', () => void server.drain());
   */
  async drain(): Promise<void> {
    const service = this.#service;
    await service?.drain();
    if (service === this.#service) await this.close();
  }

  /**
   * Starts closing every link, and frees the port at once. The promise resolves when all the links have
   * closed.
   */
  async close(): Promise<void> {
    const service = this.#service;
    const starting = this.#starting;
    this.#service = undefined;
    this.#starting = undefined;
    this.#closing = Promise.allSettled([this.#closing, service ? service.close() : starting]);
    this.clientMap.clear();
    await this.#closing;
  }

  /** Closes the server, and removes its handlers and hooks. */
  reset(): Promise<void> {
    this.onClientDisconnect = null;
    this.onNotice = null;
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
      {
        registry: this.#registry,
        connected,
        disconnected,
        forget,
        recipients: () => recipientsIn(this.clientMap),
      },
      options,
    );
    service.jobs.notices.listen({
      state: () => (this.onNotice ? 'ready' : 'absent'),
      hear: notice => this.onNotice?.(notice),
    });
    this.encryptionEnabled = parts.settings.encryption;
    this.globalKey = service.keys[0]?.globalKey ?? null;
    return service;
  }

  /** Looks the client up in `clientMap`, because an app may have added it there under a key of its own. */
  #sessionOf(clientId: number | string): ServerSession | undefined {
    const connection = this.clientMap.get(clientId);
    return connection && ServerSession.of(connection);
  }
}
