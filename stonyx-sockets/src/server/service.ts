import type { Server as HttpServer } from 'node:http';
import { diagnostics, printable } from '@stonyx/internal';
import type { Parts } from '../config/parts.ts';
import { acceptedKeys } from '../config/socket-settings.ts';
import { authHandlerMissing } from '../handlers/auth-handler.ts';
import type { HandlerRegistry, HandlerRegistryHooks } from '../handlers/registry.ts';
import { Jobs } from '../jobs/jobs.ts';
import { describeEnd, isUneventful, type LinkEnd } from '../link/link.ts';
import { valueCodec } from '../protocol/frames.ts';
import { CutResults } from '../requests/cut-results.ts';
import { deriveKeys, type Keys } from '../protocol/keys.ts';
import { AUTH } from '../protocol/login.ts';
import { closeCodes } from '../protocol/violation.ts';
import { waitUntilIdle } from '../requests/idle.ts';
import { tokenIdIn } from '../tokens/identity.ts';
import { Reporter } from '../tokens/reporter.ts';
import { TokenWatcher } from '../tokens/watcher.ts';
import type { Connection } from './connection.ts';
import { Gate } from './gate.ts';
import { listen } from './listener.ts';
import { pushToAll } from './push.ts';
import { ServerSession, type ServerSessionHost } from './session.ts';

export interface ListenOptions {
  /** The app's own HTTP or HTTPS server. The socket server shares it instead of opening `sockets.port`. */
  server?: HttpServer;
  /** Accepts connections only on this path, such as `/workers`. */
  path?: string;
}

export interface ServiceOwner {
  registry: HandlerRegistry;
  connected(connection: Connection): void;
  disconnected(connection: Connection, end: LinkEnd): void;
  forget(connection: Connection): void;
  /** Lists the clients that a broadcast reaches. */
  recipients(): Iterable<Connection>;
}

/** Holds everything that a server runs between one `init()` and the following `close()`. */
export class Service {
  readonly parts: Parts;
  readonly keys: Keys[];
  readonly jobs: Jobs;
  readonly gate: Gate;
  /** The sessions that have logged in. */
  readonly sessions = new Set<ServerSession>();
  #isDraining = false;
  #ownServer: HttpServer | undefined;
  readonly #pending = new Set<ServerSession>();
  readonly #owner: ServiceOwner;
  readonly #tokens: TokenWatcher | undefined;
  #reporter: Reporter | undefined;
  /** The sessions with the shared key that were found to have a token's name. */
  readonly #namesakes = new WeakSet<ServerSession>();

  /** Starts the service. If that fails, nothing is left running. */
  static async start(parts: Parts, owner: ServiceOwner, options: ListenOptions): Promise<Service> {
    const { settings, log } = parts;
    const hooks: HandlerRegistryHooks = {
      check(names) {
        if (settings.acceptSharedKey && !names.includes(AUTH)) throw authHandlerMissing(settings.handlerDir);
      },
    };
    const secrets = acceptedKeys(settings);
    const [keys] = await Promise.all([
      Promise.all(settings.encryption ? secrets.map(deriveKeys) : []),
      owner.registry.load(parts, hooks),
    ]);

    let tokens: TokenWatcher | undefined;
    const jobs = await Jobs.start({
      settings,
      log,
      secrets,
      maxMessageBytes: settings.maxMessageBytes,
      codec: valueCodec,
      deliverBroadcast: (request, data) => pushToAll(owner.recipients(), request, data, log),
      revocations: {
        hasWorker: ({ instance }) => tokens?.isRevoked(tokenIdIn(instance)) ?? false,
        hasName: name => tokens?.isRevokedName(name) ?? false,
      },
    });
    try {
      if (settings.acceptTokens) tokens = await TokenWatcher.start(parts);
    } catch (error) {
      await jobs.close();
      throw error;
    }
    const service = new Service(parts, owner, keys, jobs, tokens);
    try {
      await service.#open(options);
      owner.registry.watch(parts, hooks);
      if (tokens) service.#reporter = new Reporter(tokens, jobs, log);
    } catch (error) {
      await service.close();
      throw error;
    }

    return service;
  }

  private constructor(
    parts: Parts,
    owner: ServiceOwner,
    keys: Keys[],
    jobs: Jobs,
    tokens: TokenWatcher | undefined,
  ) {
    this.#tokens = tokens;
    this.parts = parts;
    this.keys = keys;
    this.jobs = jobs;
    this.#owner = owner;
    const host: ServerSessionHost = {
      ...parts,
      keys,
      jobs,
      tokens,
      registry: owner.registry,
      cutResults: new CutResults(parts.settings.maxMessageBytes),
      isDraining: () => this.#isDraining,
      loggedIn: session => this.#loggedIn(session),
      ended: (session, end) => this.#ended(session, end),
      abandoned: connection => owner.forget(connection),
    };
    this.gate = new Gate(parts, tokens, arrival => {
      const session = new ServerSession(arrival, host);
      this.#pending.add(session);
      if (arrival.refusal) session.link.cutOff(arrival.refusal);
    });
    tokens?.on('changed', () => this.#applyTokens());
    this.#applyTokens();
  }

  get port(): number | undefined {
    const address = this.gate.wss.address();
    return typeof address === 'object' ? address?.port : undefined;
  }

  /** Requests are refused only once the jobs have ended, because a running job may depend on them. */
  async drain(): Promise<void> {
    const deadline = performance.now() + this.parts.settings.drainTimeout;
    await this.jobs.drain();
    this.#isDraining = true;
    const isBusy = ({ peer }: ServerSession): boolean => peer.isBusy || peer.outgoing.size > 0;
    await waitUntilIdle(() => [...this.sessions].some(isBusy), deadline);
  }

  /** Frees the port at once, and resolves when all links have closed. */
  async close(): Promise<void> {
    this.#owner.registry.stopWatching();
    this.#ownServer?.close();
    this.#ownServer?.closeAllConnections();
    const closed = this.gate.close();
    const reported = Promise.resolve(this.#reporter?.close()).then(() => this.#tokens?.close());
    // The jobs close first, so that workers are told what to stop and do not count as having gone offline.
    const jobsClosed = this.jobs.close();
    for (const { link } of [...this.#pending, ...this.sessions]) {
      link.close(closeCodes.goingAway, 'the server is stopping');
    }
    diagnostics.module.publish({ module: 'sockets', state: 'unready' });
    await Promise.all([closed, jobsClosed, reported]);
  }

  async #open({ server, path }: ListenOptions): Promise<void> {
    if (server) return this.gate.attach(server, path);
    const own = await listen(this.parts);
    this.#ownServer = own.server;
    this.#capConnections();
    this.gate.attach(own.server, path);
    this.parts.log.info(`Listening on ${own.url}${path ?? ''}.`);
  }

  /**
   * Limits the number of open sockets. The gate cannot do that, because it never sees a socket that sends no
   * upgrade request.
   */
  #capConnections(): void {
    const spare = Math.max(2 * this.parts.settings.maxPendingLogins, 64);
    if (this.#ownServer) this.#ownServer.maxConnections = this.sessions.size + spare;
  }

  #applyTokens(): void {
    for (const session of [...this.#pending, ...this.sessions]) {
      const { workerName: name, workerLogin } = session.connection;
      if (session.tokenRefusal) session.link.cutOff(session.tokenRefusal);
      else session.followGrant();
      const isNamesake = workerLogin === 'shared key' && name !== undefined && this.#tokens?.hasName(name);
      if (!isNamesake || this.#namesakes.has(session)) continue;
      this.#namesakes.add(session);
      this.parts.log.warn(
        `${printable(name)} is online with the shared key, and that name now has a token. Its next login needs the token.`,
      );
    }
    this.jobs.dropRevoked();
  }

  #loggedIn(session: ServerSession): void {
    const { connection } = session;
    this.#pending.delete(session);
    this.sessions.add(session);
    this.#capConnections();
    this.parts.log.debug(`Client ${connection.id} logged in from ${connection.ip}.`);
    this.#owner.connected(connection);
  }

  #ended(session: ServerSession, end: LinkEnd): void {
    const { connection, peer } = session;
    const { log } = this.parts;
    this.#pending.delete(session);
    this.sessions.delete(session);
    this.#capConnections();

    if (isUneventful(end)) {
      log.debug(`The link to ${peer.name} ended (${describeEnd(end)}).`);
    } else if (session.isLoggedIn) log.warn(`The link to ${peer.name} ended (${describeEnd(end)}).`);
    else this.gate.reportDenial(connection.ip, end.reason);
    this.#owner.disconnected(connection, end);
  }
}
