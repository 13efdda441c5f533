// These are the errors of a failed login. Only CONNECT_FAILED is worth another try.
import { codeOf, messageOf, printable, redact } from '@stonyx/internal';
import { SocketError } from '../errors.ts';
import { describeEnd, type LinkEnd } from '../link/link.ts';
import { closeCodes } from '../protocol/violation.ts';

const STATUS_FIXES: Record<number, string> = {
  403: 'A server with the default auth key admits only its own machine: set SOCKET_AUTH_KEY at both ends.',
  404: 'Check the path in SOCKET_ADDRESS.',
  426: 'A proxy in front of the server must pass on the Upgrade and Connection headers.',
  429: 'Too many logins from this address have failed. It is admitted again within a minute.',
  503: 'The server is busy.',
};
const TRY_TLS = 'If the server uses TLS, start SOCKET_ADDRESS with wss://.';
/** A proxy answers plain HTTP on its TLS port with 400, and on its plain port often with a redirect. */
const WANTS_TLS = [301, 302, 307, 308, 400];
const MATCH_SETTINGS = 'Give both ends the same SOCKET_PROTOCOL and SOCKET_ENCRYPTION.';

export function isWorthRetrying(error: unknown): boolean {
  return error instanceof SocketError && error.code === 'CONNECT_FAILED';
}

/**
 * Returns an address that is safe to log. Its query is removed, because that may hold a token for a proxy.
 */
export function showAddress(address: string): string {
  return redact(address.replace(/\?.*/s, ''));
}

export function connectFailed(address: string, why: string, fix?: string): SocketError {
  return new SocketError('CONNECT_FAILED', {
    problem: `Could not connect to ${showAddress(address)} (${why}).`,
    fix,
  });
}

function usesTls(address: string): boolean {
  return /^wss:/i.test(address);
}

function fixForDialError(address: string, why: string): string {
  if (/CERT|SIGNATURE/.test(why))
    return 'Check the certificate of the server, or name the authority that signed it in SOCKET_TLS_CA.';
  if (usesTls(address) && /^(EPROTO|ERR_SSL_)/.test(why))
    return 'That port does not seem to speak TLS. Start SOCKET_ADDRESS with ws://, or give the server a certificate or a proxy.';
  const check = 'Check that the server is running, and that SOCKET_ADDRESS names it.';
  // A TLS server hangs up on plain HTTP, or answers with bytes that are not HTTP.
  return !usesTls(address) && /^(ECONNRESET|HPE_)/.test(why) ? `${TRY_TLS} ${check}` : check;
}

export function explainDialError(address: string, error: unknown): SocketError {
  const why = printable(String(codeOf(error) ?? messageOf(error)));
  return connectFailed(address, why, fixForDialError(address, why));
}

export function knowsNoTokens(address: string): SocketError {
  return new SocketError('PROTOCOL_MISMATCH', {
    problem: `${showAddress(address)} runs a release that has no worker tokens.`,
    fix: 'Upgrade the server, or replace SOCKET_TOKEN with its SOCKET_AUTH_KEY.',
  });
}

export function explainStatus(address: string, status: number, hasToken: boolean): SocketError {
  if (!usesTls(address) && WANTS_TLS.includes(status))
    return connectFailed(address, `HTTP ${status}`, TRY_TLS);
  if (status !== 406) return connectFailed(address, `HTTP ${status}`, STATUS_FIXES[status]);
  if (hasToken) return knowsNoTokens(address);
  return new SocketError('PROTOCOL_MISMATCH', {
    problem: `${showAddress(address)} speaks no protocol that this client allows.`,
    fix: MATCH_SETTINGS,
  });
}

export function explainEnd(address: string, end: LinkEnd): SocketError {
  const server = showAddress(address);
  switch (end.code) {
    case closeCodes.wrongKey:
      return new SocketError('WRONG_KEY', {
        problem: `${server} refused the login: this client has the wrong auth key.`,
        fix: 'Set SOCKET_AUTH_KEY to the key that the server uses.',
      });
    case closeCodes.loginRefused:
      return new SocketError('LOGIN_REFUSED', {
        problem: `${server} refused the login (${describeEnd(end)}).`,
        // A reason that names a setting says what to do.
        fix: end.reason.includes('SOCKET_')
          ? undefined
          : 'Check SOCKET_AUTH_KEY and sockets.authData against what its auth handler expects.',
      });
    case closeCodes.protocolMismatch:
      return new SocketError('PROTOCOL_MISMATCH', {
        problem: `${server} and this client disagree on the protocol (${describeEnd(end)}).`,
        fix: MATCH_SETTINGS,
      });
    case closeCodes.unstated:
      return connectFailed(
        address,
        'it closed the link during the login',
        'An older server does that when SOCKET_AUTH_KEY or SOCKET_ENCRYPTION differs, or SOCKET_PROTOCOL is 2.',
      );
    default:
      return connectFailed(address, `the link ended during the login: ${describeEnd(end)}`);
  }
}

/** Works like `explainEnd`, for a client that has a token. */
export function explainTokenEnd(address: string, end: LinkEnd): SocketError {
  const server = showAddress(address);
  switch (end.code) {
    case closeCodes.tokenRevoked:
      return new SocketError('TOKEN_REFUSED', {
        problem: `${server} has revoked this worker's token.`,
        fix: 'Ask its owner for a new one.',
      });
    case closeCodes.tokenRefused:
    case closeCodes.wrongKey:
      return new SocketError('TOKEN_REFUSED', {
        problem: `${server} refused this worker's token (${describeEnd(end)}).`,
        fix: 'Check that SOCKET_ADDRESS names the server that made it, or ask for a new one.',
      });
    case closeCodes.loginRefused:
      return new SocketError('LOGIN_REFUSED', {
        problem: `${server} refused the login (${describeEnd(end)}).`,
      });
    default:
      return connectFailed(address, `the link ended during the login: ${describeEnd(end)}`);
  }
}

export function notConnected(): SocketError {
  return new SocketError('NOT_SENT', {
    problem: 'The client is not connected to a server.',
    fix: 'Await client.init() first, and try again after a lost link has come back.',
  });
}

export function closedEarly(): SocketError {
  return new SocketError('CANCELLED', { problem: 'The client was closed before it had logged in.' });
}
