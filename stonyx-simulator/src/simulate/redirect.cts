// Preloaded into every Node process and thread of a bot that `stonyx simulate` runs. Every HTTP and WebSocket
// library ends in `net` and `tls`, so the redirect is made there. It is CommonJS and imports none of our other
// files, so that it runs before the bot's own preloads and loaders, on whichever Node the bot uses.
import type { Socket } from 'node:net';
import type { RedirectSettings } from './environment.ts';

const net = require('node:net') as typeof import('node:net');
const tls = require('node:tls') as typeof import('node:tls');
const { syncBuiltinESMExports } = require('node:module') as typeof import('node:module');

interface Target {
  host?: string;
  port?: number | string;
  servername?: string;
  socket?: Socket;
  timeout?: number;
}

type Method = (this: Socket, ...args: unknown[]) => unknown;

const LOOPBACK = '127.0.0.1';
const PROXY_REQUEST = /^(?:CONNECT ([^\s:]+):\d+|[A-Z]+ (?:http|ws)s?:\/\/([^\s:/]+)\S*) HTTP\/1/;

// Without the settings this throws, so the bot never runs unprotected.
const settings = JSON.parse(process.env.STONYX_REDIRECT ?? '') as RedirectSettings;
const tokenPattern = new RegExp(settings.tokenPattern);
const toSimulator = new WeakSet<Socket>();
const toElsewhere = new WeakSet<Socket>();
/** Connections to a proxy whose tunnel to Discord was never really opened. */
const tunnels = new WeakSet<Socket>();

function isDiscord(host: unknown): boolean {
  if (typeof host !== 'string') return false;
  const name = `.${host.toLowerCase().replace(/\.$/, '')}`;
  return settings.domains.some(domain => name.endsWith(`.${domain}`));
}

/** Reads `(options, listener)` and `(port, host, options, listener)`, which Node may also pass as one array. */
function readArguments(given: unknown[]): { target: Target; listener: (() => void) | undefined } {
  const args: unknown[] = given.flat();
  const [first, second] = args;
  const options = args.find(each => typeof each === 'object' && each !== null) as Target | undefined;
  const listener = args.find(each => typeof each === 'function') as (() => void) | undefined;
  // A first argument that is neither options nor a port is the path of a local socket.
  if (typeof first === 'object' || Number.isNaN(Number(first))) return { target: options ?? {}, listener };
  const host = typeof second === 'string' ? second : undefined;
  return { target: { port: Number(first), host, ...options }, listener };
}

function wrap(name: 'connect' | '_write' | '_writev', around: (original: Method) => Method): void {
  const methods = net.Socket.prototype as unknown as Record<typeof name, Method>;
  methods[name] = around(methods[name]);
}

wrap(
  'connect',
  connect =>
    function (...args) {
      const { target, listener } = readArguments(args);
      if (isDiscord(target.host) || (target.host === LOOPBACK && Number(target.port) === settings.port)) {
        toSimulator.add(this);
        return connect.call(this, { host: LOOPBACK, port: settings.port }, listener);
      }
      toSimulator.delete(this);
      if (target.port) toElsewhere.add(this);
      return connect.apply(this, args);
    },
);

const connectSecurely = tls.connect as (...args: unknown[]) => Socket;

// The simulator has no certificate for Discord's names, so the caller gets a plain socket that acts as a secure one.
tls.connect = ((...args: unknown[]): Socket => {
  const { target, listener } = readArguments(args);
  const isTunnelled = target.socket !== undefined && tunnels.has(target.socket);
  if (!isDiscord(target.host) && !isDiscord(target.servername) && !isTunnelled)
    return connectSecurely(...args);
  target.socket?.destroy();
  const socket = net.connect({ host: LOOPBACK, port: settings.port, timeout: target.timeout });
  if (listener) socket.once('secureConnect', listener);
  socket.once('connect', () => socket.emit('secureConnect'));
  return Object.assign(socket, { encrypted: true, authorized: true, alpnProtocol: false });
}) as typeof tls.connect;

function textOf(chunk: unknown): string {
  return Buffer.isBuffer(chunk) ? chunk.toString('latin1') : String(chunk);
}

/** Sends the chunks on, unless they would take Discord's traffic or a token past the redirect. */
function guard(
  socket: Socket,
  chunks: unknown[],
  done: (error?: Error) => void,
  send: () => unknown,
): unknown {
  if (toSimulator.has(socket) || !(toElsewhere.has(socket) || socket instanceof tls.TLSSocket)) return send();
  const text = chunks.map(textOf).join('');
  const [, tunnelHost, forwardedHost] = PROXY_REQUEST.exec(text) ?? [];
  if (isDiscord(tunnelHost)) {
    // The proxy is not asked. The client starts TLS next, which `tls.connect` sends to the simulator.
    tunnels.add(socket);
    setImmediate(() => socket.push('HTTP/1.1 200 Connection established\r\n\r\n'));
    return done();
  }
  const isProxied = tunnels.has(socket) || isDiscord(forwardedHost);
  if (!isProxied && !tokenPattern.test(text)) return send();
  const problem = isProxied
    ? 'A request for Discord was stopped on its way to a proxy. Turn that proxy off while you simulate.'
    : "A request was stopped because it would send a bot token to a host that is not Discord. If the bot uses a REST proxy, point it at Discord's own address while you simulate.";
  console.error(problem);
  return done(new Error(problem));
}

wrap(
  '_write',
  write =>
    function (chunk, encoding, done) {
      return guard(this, [chunk], done as () => void, () => write.call(this, chunk, encoding, done));
    },
);
wrap(
  '_writev',
  write =>
    function (parts, done) {
      const chunks = (parts as { chunk: unknown }[]).map(({ chunk }) => chunk);
      return guard(this, chunks, done as () => void, () => write.call(this, parts, done));
    },
);

syncBuiltinESMExports();
