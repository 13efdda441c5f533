// The two ends agree on a protocol through the WebSocket subprotocol header.
import type { HandshakeRole } from './handshake.ts';
import type { Keys } from './keys.ts';
import { Protocol1 } from './protocol-1.ts';
import { Protocol2 } from './protocol-2.ts';
import type { Wire } from './wire.ts';

const PROTOCOL_1 = 'stonyx.1';
export const PROTOCOL_2 = 'stonyx.2';
/** Protocol 2 with a token's key. The token's id follows, and so becomes part of the handshake's prologue. */
const WITH_TOKEN = 'stonyx.2.token.';

export interface Preference {
  protocol: 'auto' | '1' | '2';
  encryption: boolean;
}

function speaks2({ protocol, encryption }: Preference): boolean {
  return encryption && protocol !== '1';
}

/**
 * Returns the protocols that a client offers. Protocol 1 comes first, because an older server always accepts
 * the first offer.
 */
export function offerFor(preference: Preference, tokenId?: string): string[] {
  // A server that knows no tokens picks the first. The client then leaves, and can say what is wrong.
  if (tokenId) return [PROTOCOL_2, WITH_TOKEN + tokenId];
  if (!speaks2(preference)) return [];
  return preference.protocol === '2' ? [PROTOCOL_2] : [PROTOCOL_1, PROTOCOL_2];
}

/** The id of the token that a protocol names, if it names one. */
export function tokenIdOf(protocol: unknown): string | undefined {
  return typeof protocol === 'string' && protocol.startsWith(WITH_TOKEN)
    ? protocol.slice(WITH_TOKEN.length)
    : undefined;
}

/** The server's choice, or undefined when the two ends share no protocol. */
export function choose(offered: readonly unknown[], preference: Preference): string | undefined {
  // A token's link is always encrypted, whatever the settings for the shared key say.
  const tokenId = offered.map(tokenIdOf).find(id => id !== undefined);
  if (tokenId !== undefined) return WITH_TOKEN + tokenId;
  if (offered.includes(PROTOCOL_2) && speaks2(preference)) return PROTOCOL_2;
  const offers1 = offered.includes(PROTOCOL_1) || !offered.includes(PROTOCOL_2);
  return offers1 && preference.protocol !== '2' ? PROTOCOL_1 : undefined;
}

export interface Agreement {
  role: HandshakeRole;
  offered: readonly string[];
  chosen: string;
  /** The encryption keys. The list is empty when encryption is off. */
  keys: readonly Keys[];
  /** On a token's link, this key is the only one. */
  tokenPsk?: Buffer | undefined;
}

export function createWire({ role, offered, chosen, keys, tokenPsk }: Agreement): Wire {
  const prologue = Buffer.from(`${offered.join(',')};${chosen}`);
  if (tokenIdOf(chosen) !== undefined)
    return new Protocol2({ role, psks: tokenPsk ? [tokenPsk] : [], prologue });
  if (chosen !== PROTOCOL_2) return new Protocol1(keys.map(({ globalKey }) => globalKey));
  return new Protocol2({ role, psks: keys.map(({ psk }) => psk), prologue });
}
