import { recordingLogger } from '../../../test/support/recording-logger.ts';
import { Client } from '../../src/client/client.ts';
import { readSettings } from '../../src/config/socket-settings.ts';
import { AuthHandler } from '../../src/handlers/auth-handler.ts';
import { Server } from '../../src/server/server.ts';
import { startProxy } from './proxy.ts';

export const authKey = 'a key for tests only';

const cleanUps: (() => unknown)[] = [];

/** Has `closeAll` call this. */
export function closeLater(close: () => unknown) {
  cleanUps.push(close);
}

/** Closes everything that these helpers started, newest first. */
export async function closeAll() {
  for (const close of cleanUps.splice(0).reverse()) await close();
}

/** A handler may be given as a class, or as an object of methods with `skipAuth` and `schema` beside them. */
function toClasses(handlers) {
  const toClass = ({ skipAuth, schema, ...methods }) => {
    const Made = class {};
    Object.assign(Made.prototype, methods);
    return Object.assign(Made, { skipAuth, schema });
  };
  const entries = Object.entries<never>(handlers);
  return Object.fromEntries(
    entries.map(([name, value]) => [name, typeof value === 'function' ? value : toClass(value)]),
  );
}

/** With `handlers` null, they are read from `settings.handlerDir`. */
export function makeServer(handlers: object | null = {}, settings = {}) {
  const log = recordingLogger();
  const server = new Server({
    log,
    settings: readSettings({ port: 0, host: '127.0.0.1', authKey, ...settings }),
    handlers: handlers ? toClasses({ auth: AuthHandler, ...handlers }) : undefined,
  });
  closeLater(() => server.close());
  return Object.assign(server, { log });
}

export function makeClient({ port }: { port?: number }, handlers: object | null = {}, settings = {}) {
  const log = recordingLogger();
  const client = new Client({
    log,
    settings: readSettings({ address: `ws://127.0.0.1:${port}`, authKey, ...settings }),
    handlers: handlers ? toClasses(handlers) : undefined,
  });
  closeLater(() => client.close());
  return Object.assign(client, { log });
}

export async function startServer(...args: Parameters<typeof makeServer>) {
  const server = makeServer(...args);
  await server.init();
  return server;
}

export async function startClient(...args: Parameters<typeof makeClient>) {
  const client = makeClient(...args);
  await client.init();
  return client;
}

/** A promise, with its `resolve` and `reject` on it. */
export function deferred<Value = unknown>() {
  let settlers!: { resolve: (value?: Value) => void; reject: (error: unknown) => void };
  const promise = new Promise<Value>((resolve, reject) => (settlers = { resolve: resolve as never, reject }));
  return Object.assign(promise, settlers);
}

/** Resolves with the arguments of the next call of an assignable hook, such as `onDisconnect`. */
export function nextCall(owner, hook: string) {
  return new Promise<unknown[]>(resolve => (owner[hook] = (...args) => resolve(args)));
}

/** Resolves with the error of a promise that must reject. */
export function failureOf(promise: Promise<unknown>) {
  return promise.then(
    value =>
      Promise.reject(new Error(`Expected a failure, and got ${JSON.stringify(value)?.slice(0, 200)}.`)),
    error => error,
  );
}

export function whenAborted(signal: AbortSignal) {
  return new Promise<never>(resolve => {
    if (signal.aborted) resolve(signal.reason as never);
    signal.addEventListener('abort', () => resolve(signal.reason as never));
  });
}

/** A proxy in front of a server, closed by `closeAll`. */
export async function proxyFor({ port }: { port?: number }) {
  const proxy = await startProxy(port!);
  closeLater(() => proxy.close());
  return proxy;
}

/** Reconnects at once, where a client would wait up to a second for its jitter. */
export function hurry<Hurried extends Client>(client: Hurried) {
  client.getReconnectDelay = () => 1;
  return client;
}
