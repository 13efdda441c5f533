// A token is "stonyx", its version, "_", and then in hex: a public id, a secret, and a checksum of all that.
import { createHash, createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import { SocketError } from '../errors.ts';

const PREFIX = 'stonyx1_';
const ID_DIGITS = 16;
const SECRET_DIGITS = 64;
const CHECKSUM_DIGITS = 8;
const TOKEN_LENGTH = PREFIX.length + ID_DIGITS + SECRET_DIGITS + CHECKSUM_DIGITS;
const ANY_VERSION = /^stonyx(\d{1,3})_/i;

/** What a worker derives from its token. */
export interface TokenKeys {
  id: string;
  /** The pre-shared key of the handshake. */
  psk: Buffer;
  /** It is sent inside the encrypted login. The server stores only its hash, so a copy of the list cannot log in. */
  proof: string;
}

function sha256(text: string): string {
  return createHash('sha256').update(text).digest('hex');
}

function checksumOf(body: string): string {
  return sha256(body).slice(0, CHECKSUM_DIGITS);
}

function invalid(problem: string, fix?: string): SocketError {
  return new SocketError('INVALID_TOKEN', {
    problem: `SOCKET_TOKEN ${problem}.`,
    fix: fix ?? 'Copy the whole line that "stonyx worker:add" printed, or ask for a new token.',
  });
}

export function isTokenId(value: unknown): value is string {
  return typeof value === 'string' && value.length === ID_DIGITS && /^[\da-f]+$/.test(value);
}

export function looksLikeToken(text: string): boolean {
  return ANY_VERSION.test(text);
}

export function createToken(): string {
  const body = PREFIX + randomBytes((ID_DIGITS + SECRET_DIGITS) / 2).toString('hex');
  return body + checksumOf(body);
}

/** Removes what comes with a pasted token: spaces, line breaks, invisible characters, quotes and the variable's name. */
export function tidyToken(text: string): string {
  const bare = text.replace(/[\s\p{Cf}"'`‘’“”]/gu, '').replace(/^((export|set|\$env:)?SOCKET_TOKEN=)+/i, '');
  // An empty setting would count as unset, and the worker would then try the shared key.
  return bare || text;
}

/** Throws `INVALID_TOKEN`, with a message that repeats no part of the text. */
export function readToken(text: string): TokenKeys {
  const token = text.toLowerCase();
  const version = ANY_VERSION.exec(token)?.[1];
  if (version === undefined) throw invalid(`is not a worker token, which starts with "${PREFIX}"`);
  if (!token.startsWith(PREFIX))
    throw invalid(`has version ${version}, and this release reads version 1`, 'Upgrade this worker.');
  if (token.length !== TOKEN_LENGTH) {
    const fault = token.length < TOKEN_LENGTH ? 'is cut short' : 'is too long';
    throw invalid(`${fault}: it has ${token.length} characters, and a token has ${TOKEN_LENGTH}`);
  }
  const body = token.slice(0, -CHECKSUM_DIGITS);
  const id = body.slice(PREFIX.length, PREFIX.length + ID_DIGITS);
  if (!isTokenId(id) || !token.endsWith(checksumOf(body))) throw invalid('has a mistyped character');

  const derive = (purpose: string): Buffer => createHmac('sha256', body).update(purpose).digest();
  return { id, psk: derive('stonyx.token psk'), proof: derive('stonyx.token proof').toString('hex') };
}

export function hashOfProof(proof: string): string {
  return sha256(proof);
}

export function isProofOf(proof: unknown, proofHash: string): boolean {
  return typeof proof === 'string' && timingSafeEqual(Buffer.from(sha256(proof)), Buffer.from(proofHash));
}
