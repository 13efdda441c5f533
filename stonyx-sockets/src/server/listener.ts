// This file creates the HTTP server that is used when the app does not pass in its own.
import { once } from 'node:events';
import { createServer, type RequestListener, type Server as HttpServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { codeOf, messageOf } from '@stonyx/internal';
import { isLoopback } from '../config/loopback.ts';
import type { Parts } from '../config/parts.ts';
import { acceptedKeys, DEFAULT_AUTH_KEY, type SocketSettings } from '../config/socket-settings.ts';
import { readPem } from '../config/tls.ts';
import { SocketError } from '../errors.ts';

/**
 * Whether the default auth key is accepted. Anyone can guess that key, so only this machine may then connect.
 */
export function acceptsDefaultKey(settings: SocketSettings): boolean {
  return settings.acceptSharedKey && acceptedKeys(settings).includes(DEFAULT_AUTH_KEY);
}

const refuseHttp: RequestListener = (_request, response) => {
  response.writeHead(426, { Connection: 'close', 'Content-Type': 'text/plain' });
  response.end('This port takes WebSocket connections.\n');
};

export function createHttpServer(settings: SocketSettings): HttpServer {
  const { loginTimeout } = settings;
  const options = {
    headersTimeout: loginTimeout,
    requestTimeout: loginTimeout,
    connectionsCheckingInterval: Math.ceil(loginTimeout / 10),
  };
  const cert = readPem(settings, 'tlsCert');
  const key = readPem(settings, 'tlsKey');
  if (!cert) return createServer(options, refuseHttp);
  try {
    return createTlsServer({ ...options, cert, key, handshakeTimeout: loginTimeout }, refuseHttp);
  } catch (error) {
    throw new SocketError('INVALID_CERTIFICATE', {
      problem: `${settings.tlsCert} and ${settings.tlsKey} cannot be used (${messageOf(error)}).`,
      fix: 'Set SOCKET_TLS_CERT to a certificate, and SOCKET_TLS_KEY to its unencrypted private key.',
    });
  }
}

function explain(error: unknown, port: number, host: string | undefined): SocketError {
  if (codeOf(error) === 'EADDRINUSE') {
    return new SocketError('PORT_IN_USE', {
      problem: `Port ${port} is already in use.`,
      fix: 'Stop the program that holds it, or set SOCKET_PORT to another port.',
    });
  }
  return new SocketError('LISTEN_FAILED', {
    problem: `The socket server cannot listen on ${host ?? 'all addresses'}, port ${port} (${messageOf(error)}).`,
    fix: 'Set SOCKET_HOST to an address of this machine, and SOCKET_PORT to a port that this user may open.',
  });
}

/** Resolves once the server is listening. */
export async function listen({ settings, log }: Parts): Promise<{ server: HttpServer; url: string }> {
  const isConfined = acceptsDefaultKey(settings) && !isLoopback(settings.host ?? '');
  const host = isConfined ? '127.0.0.1' : settings.host;
  const server = createHttpServer(settings);
  try {
    await once(server.listen({ port: settings.port, host }), 'listening');
  } catch (error) {
    throw explain(error, settings.port, host);
  }
  server.on('error', error => log.error('The socket server could not accept a connection.', error));
  if (isConfined) {
    log.warn(
      'The auth key is the default one, so only this machine can connect. Set SOCKET_AUTH_KEY to admit others.',
    );
  }

  const { address, family, port } = server.address() as AddressInfo;
  const shownHost = family === 'IPv6' ? `[${address}]` : address;
  return { server, url: `${settings.tlsCert ? 'wss' : 'ws'}://${shownHost}:${port}` };
}
