// The two ends agree on a protocol through the WebSocket subprotocol header.
import type { HandshakeRole } from './handshake.ts';
import type { Keys } from './keys.ts';
import { Protocol1 } from './protocol-1.ts';
import { Protocol2 } from './protocol-2.ts';
import type { Wire } from './wire.ts';

const PROTOCOL_1 = 'stonyx.1';
export const PROTOCOL_2 = 'stonyx.2';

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
export function offerFor(preference: Preference): string[] {
  if (!speaks2(preference)) return [];
  return preference.protocol === '2' ? [PROTOCOL_2] : [PROTOCOL_1, PROTOCOL_2];
}

/** The server's choice, or undefined when the two ends share no protocol. */
export function choose(offered: readonly unknown[], preference: Preference): string | undefined {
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
}

export function createWire({ role, offered, chosen, keys }: Agreement): Wire {
  if (chosen !== PROTOCOL_2) return new Protocol1(keys.map(({ globalKey }) => globalKey));
  const prologue = Buffer.from(`${offered.join(',')};${chosen}`);
  return new Protocol2({ role, psks: keys.map(({ psk }) => psk), prologue });
}
