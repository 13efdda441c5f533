import { isRecord } from '@stonyx/internal';
import { SocketError } from '../errors.ts';
import { closeCodes } from '../protocol/violation.ts';
import type { Connection } from '../server/connection.ts';
import { Handler } from './handler.ts';

/**
 * A complete `auth` handler. It admits a client that sends `authKey` or one of `previousAuthKeys`.
 *
 * @example
 * // socket-handlers/auth.ts
 * export { AuthHandler as default } from '@stonyx/sockets';
 */
export class AuthHandler extends Handler {
  server(data: unknown, client: Connection): unknown {
    if (isRecord(data) && this._serverRef.acceptsKey(data.authKey)) return true;
    return client.close(closeCodes.wrongKey, 'wrong key');
  }
}

export function authHandlerMissing(handlerDir: string): SocketError {
  return new SocketError('AUTH_HANDLER_MISSING', {
    problem: `${handlerDir} has no "auth" handler with a server() method.`,
    fix: `Add auth.ts there, holding: export { AuthHandler as default } from '@stonyx/sockets';`,
  });
}
