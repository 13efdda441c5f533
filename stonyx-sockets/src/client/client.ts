import { codeOf, diagnostics, hideSecrets, messageOf, printable, type Logger } from '@stonyx/internal';
import type { WebSocket } from 'ws';
import type { Parts, PartsSource } from '../config/parts.ts';
import { addressesOf, hasDefaultBackoff, readSettings } from '../config/socket-settings.ts';
import { readPem } from '../config/tls.ts';
import type { HandlerInstance } from '../handlers/instances.ts';
import { HandlerRegistry } from '../handlers/registry.ts';
import type { CallArguments, HandlerName, ResultOf } from '../handlers/types.ts';
import { describeEnd } from '../link/link.ts';
import { NoticeSender } from '../notices/sender.ts';
import { callHook } from '../requests/hooks.ts';
import { waitUntilIdle } from '../requests/idle.ts';
import type { RequestOptions } from '../requests/outgoing.ts';
import type { Message } from '../requests/peer.ts';
import { Worker } from '../worker/worker.ts';
import { delayCeiling, reconnectDelay } from './backoff.ts';
import { credentialsOf } from './credentials.ts';
import { Dialer } from './dialer.ts';
import { closedEarly, notConnected, showAddress } from './failures.ts';
import { findProxies } from './proxy.ts';
import { ClientSession, type Login, type ClientSessionHost } from './session.ts';

interface ClientRun extends Parts {
  worker: Worker;
  dialer: Dialer;
}

/** After this many failed attempts in a row, a failure is logged only once in `FAILURE_LOG_INTERVAL_MS`. */
const FAILURES_ALWAYS_LOGGED = 5;
const FAILURE_LOG_INTERVAL_MS = 60_000;

function warnOfUnusedGrant(granted: string[], own: string[], log: Logger): void {
  if (own.length === 0 || own.some(name => granted.includes(name))) return;
  log.warn(
    `This worker will get no jobs: it has ${printable(own.join(', '))}, and its token grants ${printable(granted.join(', '))}. The server's owner can change that with "stonyx worker:grant".`,
  );
}

function warnOfIgnoredSettings(grantedName: string, { settings, log }: Parts): void {
  const ignored = [
    ...(settings.name !== undefined && settings.name !== grantedName ? ['name (SOCKET_NAME)'] : []),
    ...(Object.keys(settings.labels).length > 0 ? ['labels (SOCKET_LABELS)'] : []),
  ];
  if (ignored.length === 0) return;
  log.warn(
    `The token fixes the name and labels, so this worker ignores its own ${ignored.join(' and ')}. The server's owner sets labels with "stonyx worker:grant".`,
  );
}

/**
 * The socket client itself. It does not depend on a host: `SocketClient` gives it the host's config and
 * logger.
 */
export class Client {
  encryptionEnabled = false;
  /** The key that encrypts the login under protocol 1. It is hidden when the client is printed. */
  globalKey: Buffer | null = null;
  /** The number of attempts to reconnect since the last login. */
  reconnectCount = 0;
  /** The `client()` method of the `auth` handler may use this to resolve or reject `init()`. */
  promise: Login | null = null;
  onDisconnect: ((code: number, reason: string) => unknown) | null = null;
  onReconnecting: ((attempt: number, delay: number) => unknown) | null = null;
  onReconnected: (() => unknown) | null = null;
  /** Called when the client stops trying, because its attempts ran out or the server refused its login. */
  onReconnectFailed: (() => unknown) | null = null;
  /**
   * @internal Called instead of logging an error when the client stops trying, so that `stonyx worker` can
   * exit.
   */
  onGaveUp: ((cause: unknown) => void) | undefined;

  #run: ClientRun | undefined;
  #starting: Promise<ClientRun> | undefined;
  /** This is undefined until the client is first started. */
  #log: Logger | undefined;
  #hasWarnedOfLoss = false;
  /** It outlives `close()`, so that a drain after a final refusal still waits for its programs to end. */
  #latestWorker: Worker | undefined;
  readonly #registry = new HandlerRegistry('client', this);
  readonly #notices = new NoticeSender();
  readonly #source: PartsSource;

  constructor(source: PartsSource) {
    this.#source = source;
    hideSecrets(this, ['globalKey', 'sessionKey']);
  }

  get handlers(): Record<string, HandlerInstance> {
    return this.#registry.byName;
  }

  set handlers(handlers: Record<string, HandlerInstance>) {
    this.#registry.byName = handlers;
  }

  get socket(): WebSocket | null {
    return this.#run?.dialer.session?.socket ?? null;
  }

  /** A secret that only the two ends of the current link share. It is null without encryption. */
  get sessionKey(): Buffer | null {
    return this.#run?.dialer.session?.peer?.link.wire.sessionKey ?? null;
  }

  /**
   * Loads the handlers and logs in. Calling it again changes nothing. If the server cannot be reached, it
   * rejects with `CONNECT_FAILED` and the client goes on trying until `close()`.
   *
   * @example
   * const client = new SocketClient();
   * client.onDisconnect = code => console.log(`The link ended with code ${code}.`);
   * await client.init();
   */
  init(): Promise<void> {
    return this.connect();
  }

  async connect(): Promise<void> {
    const run = await this.#start();
    if (run !== this.#run) throw closedEarly();
    return run.dialer.connect();
  }

  /**
   * Drops the link, if there is one, and logs in again at once. It rejects if that fails, but you need not
   * await it, because the log and the hooks report the failure too.
   */
  reconnect(): Promise<void> {
    const allowUnhandled = (): void => void attempt.catch(() => {});
    const attempt: Promise<void> = this.#start().then(
      run => {
        allowUnhandled();
        if (run !== this.#run) throw closedEarly();
        return run.dialer.reconnect();
      },
      (error: unknown) => {
        // Nothing else reports an invalid setting or handler, so that rejection must not be hidden.
        if (codeOf(error) === 'CANCELLED') allowUnhandled();
        throw error;
      },
    );
    return attempt;
  }

  /** Returns the milliseconds to wait before the current attempt to reconnect. */
  getReconnectDelay(): number {
    return reconnectDelay(this.reconnectCount, this.#run?.settings ?? readSettings({}), Math.random());
  }

  /**
   * Runs a handler's `server()` on the server, without waiting for it. If that returns a value, the same
   * handler's `client()` receives it here. While the link is down the message is dropped with a warning, so
   * use `request` for a message that must not be lost.
   *
   * @example
   * client.send({ request: 'status', data: { load: 0.4 } });
   */
  send(message: Message): void {
    const peer = this.#run?.dialer.session?.peer;
    if (peer?.link.isOpen) return peer.send(message);
    if (!this.#log) throw notConnected();
    if (this.#hasWarnedOfLoss) return;
    this.#hasWarnedOfLoss = true;
    this.#log.warn(
      `The link is down, so send() drops messages, starting with "${printable(String(message?.request))}".`,
    );
  }

  /**
   * Runs a handler's `server()` on the server, and resolves with what it returns.
   *
   * @example
   * const price = await client.request('price', { item: 'tea' }, { timeout: 5000 });
   */
  request<const Called extends HandlerName<'server'>>(
    name: Called,
    ...rest: CallArguments<Called, 'server', RequestOptions>
  ): Promise<ResultOf<Called, 'server'>>;
  request(name: string, data?: unknown, options?: RequestOptions): Promise<unknown> {
    return this.#run?.dialer.session?.request(name, data, options) ?? Promise.reject(notConnected());
  }

  /**
   * Tells the server about something outside any job. The bot hears it as the event `workerNotice`, and a
   * server as `onNotice`. It waits up to an hour for the link, and resolves once the server has the notice.
   *
   * @example
   * await client.notify('player-joined', { player: 'mina' });
   */
  notify(name: string, data?: unknown): Promise<void> {
    return this.#starting ? this.#notices.send(name, data) : Promise.reject(notConnected());
  }

  /**
   * Stops taking jobs, gives running ones up to `drainTimeout` to finish, and then closes.
   *
   * @example
   * process.once('SIGTERM', () => void client.drain());
   */
  async drain(): Promise<void> {
    const run = this.#run;
    if (run) {
      const { worker, dialer, settings, log } = run;
      const isBusy = (): boolean =>
        this.#run === run && (worker.owesAnswers || this.#notices.isBusy || dialer.session?.isBusy === true);
      if (isBusy()) log.info(`Shutting down. Running jobs have up to ${settings.drainTimeout} ms to end.`);
      worker.isDraining = true;
      dialer.session?.tell({ draining: true });
      await waitUntilIdle(isBusy, performance.now() + settings.drainTimeout);
    }
    if (this.#run === run) this.close();
    await Promise.all([(run?.worker ?? this.#latestWorker)?.stopped(), this.#registry.python?.stopped()]);
  }

  /** Closes the link, aborts running jobs and stops reconnecting. Call `init()` to start again. */
  close(): void {
    const run = this.#run;
    this.#run = undefined;
    this.#starting = undefined;
    this.#registry.stopWatching();
    this.#notices.close();
    run?.dialer.stop();
    run?.worker.stop();
    this.#registry.python?.stop();
  }

  /** Closes the client, and removes its handlers and hooks. */
  reset(): void {
    this.onDisconnect = null;
    this.onReconnecting = null;
    this.onReconnected = null;
    this.onReconnectFailed = null;
    this.close();
    this.#registry.clear();
    this.promise = null;
    this.reconnectCount = 0;
  }

  #start(): Promise<ClientRun> {
    if (this.#starting) return this.#starting;
    const isCurrent = (): boolean => this.#starting === starting;
    const starting: Promise<ClientRun> = this.#prepare(isCurrent).catch((error: unknown) => {
      if (isCurrent()) {
        this.#starting = undefined;
        this.#notices.close();
      }
      throw error;
    });
    this.#starting = starting;
    return starting;
  }

  async #prepare(isCurrent: () => boolean): Promise<ClientRun> {
    const parts = typeof this.#source === 'function' ? await this.#source() : this.#source;
    const { settings } = parts;
    const ca = readPem(settings, 'tlsCa');
    const [credentials, tunnelFor] = await Promise.all([
      credentialsOf(settings),
      findProxies(addressesOf(settings), parts.log),
      this.#registry.load(parts, {}),
    ]);
    if (!isCurrent()) throw closedEarly();

    const worker = new Worker(parts, this.#registry);
    this.#latestWorker = worker;
    const reloaded = (): void => {
      worker.reloaded();
      this.#run?.dialer.session?.tell({ worker: worker.announcement });
    };
    this.#registry.watch(parts, { reloaded });
    this.#log = parts.log;
    this.encryptionEnabled = settings.encryption || credentials.token !== undefined;
    this.globalKey = credentials.keys[0]?.globalKey ?? null;
    this.reconnectCount = 0;
    const host: ClientSessionHost = {
      ...parts,
      ...credentials,
      ca,
      tunnelFor,
      notices: this.#notices,
      worker,
    };
    this.#run = { ...parts, worker, dialer: this.#createDialer(host, worker) };
    return this.#run;
  }

  #createDialer(host: ClientSessionHost, worker: Worker): Dialer {
    const { settings, log } = host;
    // Only a worker process reports the client's state. In other processes, the server reports the module's
    // state.
    const publish = (state: 'ready' | 'unready'): void => {
      if (settings.role === 'client') diagnostics.module.publish({ module: 'sockets', state });
    };
    let loggedAt = -Infinity;
    // The first login counts as a reconnection if the server was down at the start.
    let hasLoggedIn = false;
    return new Dialer(this, addressesOf(settings), settings.maxReconnectAttempts, {
      open: address => {
        const session = new ClientSession(address, host);
        this.promise = session.login;
        return session;
      },
      delay: () => {
        const isWorker = worker.takesJobs && (worker.isKnown || settings.role === 'client');
        const state = { holdsJobs: worker.holdsJobs, isExpected: isWorker && hasDefaultBackoff(settings) };
        return Math.min(this.getReconnectDelay(), delayCeiling(state, Math.random()));
      },
      connected: (session, isReconnect) => {
        this.#hasWarnedOfLoss = false;
        if (worker.isDraining) session.tell({ draining: true });
        const { name, handlers } = worker.announcement;
        const { address, granted } = session;
        log.info(`Connected to ${showAddress(address)} as ${granted?.name ?? name}.`);
        if (granted && !hasLoggedIn) {
          warnOfIgnoredSettings(granted.name, host);
          warnOfUnusedGrant(granted.handlers, handlers, log);
        }
        hasLoggedIn = true;
        publish('ready');
        if (isReconnect) callHook('onReconnected', log, () => this.onReconnected?.());
      },
      disconnected: ({ address }, end, isDeliberate) => {
        if (!isDeliberate) log.warn(`Lost the link to ${showAddress(address)} (${describeEnd(end)}).`);
        publish('unready');
        callHook('onDisconnect', log, () => this.onDisconnect?.(end.code, end.reason));
      },
      retrying: (attempt, delay, cause) => {
        const isDue =
          attempt <= FAILURES_ALWAYS_LOGGED || performance.now() - loggedAt >= FAILURE_LOG_INTERVAL_MS;
        if (cause && isDue) {
          loggedAt = performance.now();
          log.warn(`${messageOf(cause)} Trying again in ${(delay / 1000).toFixed(1)} s.`);
        }
        callHook('onReconnecting', log, () => this.onReconnecting?.(attempt, delay));
      },
      gaveUp: (cause, isAwaited) => {
        this.close();
        if (this.onGaveUp) this.onGaveUp(cause);
        else if (!isAwaited) log.error('The socket client has stopped.', cause);
        if (!isAwaited) callHook('onReconnectFailed', log, () => this.onReconnectFailed?.());
      },
    });
  }
}
