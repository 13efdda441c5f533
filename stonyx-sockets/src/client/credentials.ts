import type { SocketSettings } from '../config/socket-settings.ts';
import { SocketError } from '../errors.ts';
import { deriveKeys, type Keys } from '../protocol/keys.ts';
import { looksLikeToken, readToken, type TokenKeys } from '../tokens/token.ts';

/** What a client logs in with. One that has a token makes no use of the shared key. */
export interface Credentials {
  /** The encryption keys. The list is empty with a token, and when encryption is off. */
  keys: Keys[];
  token?: TokenKeys | undefined;
}

export async function credentialsOf({ token, authKey, encryption }: SocketSettings): Promise<Credentials> {
  if (token) return { keys: [], token: readToken(token) };
  if (looksLikeToken(authKey)) {
    throw new SocketError('INVALID_TOKEN', {
      problem: 'SOCKET_AUTH_KEY holds a worker token.',
      fix: 'Put it in SOCKET_TOKEN instead.',
    });
  }
  return { keys: encryption ? [await deriveKeys(authKey)] : [] };
}
