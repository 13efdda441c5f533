// This file decides, from a connection's protocol alone, with what it may log in.
import type { SocketSettings } from '../config/socket-settings.ts';
import type { LinkEnd } from '../link/link.ts';
import { closeCodes } from '../protocol/violation.ts';
import type { TokenRecord } from '../tokens/list.ts';
import type { TokenVerdict } from '../tokens/watcher.ts';

export interface Entry {
  /** The token that the connection has yet to prove. Without one, it uses the shared key. */
  token?: TokenRecord;
  /** The link is closed with this as soon as it is open. */
  refusal?: LinkEnd;
}

const TOKENS_ONLY: LinkEnd = {
  code: closeCodes.loginRefused,
  reason: 'this server does not accept the shared key, so a worker needs a SOCKET_TOKEN',
};
export const TOKEN_REFUSALS = {
  revoked: { code: closeCodes.tokenRevoked, reason: 'the token was revoked' },
  lost: {
    code: closeCodes.tryAgainLater,
    reason: 'the server has lost this token, so ask its owner to restore it or to send a new one',
  },
  unknown: { code: closeCodes.tokenRefused, reason: 'the token is unknown' },
  unavailable: { code: closeCodes.tryAgainLater, reason: 'the server cannot check the token at the moment' },
  off: { code: closeCodes.tokenRefused, reason: 'SOCKET_ACCEPT_TOKENS is off on the server' },
};

export function sharedKeyEntry({ acceptSharedKey }: SocketSettings): Entry {
  return acceptSharedKey ? {} : { refusal: TOKENS_ONLY };
}

export function tokenEntry(verdict: TokenVerdict | 'off'): Entry {
  return typeof verdict === 'string' ? { refusal: TOKEN_REFUSALS[verdict] } : { token: verdict };
}

/** These refusals come before any key is tried. Counting them would lock out good workers at the same address. */
export function isBlameless({ refusal }: Entry): boolean {
  return refusal === TOKENS_ONLY || refusal?.code === closeCodes.tryAgainLater;
}
