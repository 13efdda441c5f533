// The list of tokens as plain data, and the changes that can be made to it. This file does no I/O.
import { didYouMean, isRecord, printable } from '@stonyx/internal';
import { SocketError } from '../errors.ts';
import {
  AUTH,
  HEARTBEAT,
  isCount,
  isLabels,
  isName,
  MAX_HANDLERS,
  MAX_NAME_LENGTH,
} from '../protocol/login.ts';
import { hashOfProof, isTokenId, readToken } from './token.ts';

const VERSION = 1;
export const MAX_TOKENS = 1000;
/** Past this many, the oldest revoked token is refused as unknown, and no longer as revoked. */
export const MAX_REVOKED = 1000;
const MAX_WORKER_NAME_LENGTH = 64;
const WORKER_NAME = /^[a-z\d][\w.-]*$/i;

/** What the server fixes for the holder of a token. */
export interface Grant {
  name: string;
  handlers: string[];
  labels: Record<string, string>;
}

export interface TokenRecord extends Grant {
  id: string;
  /** The handshake's key, in hex. */
  psk: string;
  proofHash: string;
  addedAt: number;
}

export interface RevokedToken {
  id: string;
  name: string;
  revokedAt: number;
}

export interface TokenList {
  tokens: TokenRecord[];
  /** The oldest comes first. */
  revoked: RevokedToken[];
}

export const EMPTY_LIST: TokenList = { tokens: [], revoked: [] };

/** Names that differ only in case count as one, so that neither can pass for the other. */
export function nameKey(name: string): string {
  return name.toLowerCase();
}

export function namesOf(tokens: TokenRecord[]): string {
  return tokens.map(token => token.name).join(', ');
}

function isKey(value: unknown): boolean {
  return typeof value === 'string' && /^[\da-f]{64}$/.test(value);
}

function isTokenRecord(value: unknown): value is TokenRecord {
  if (!isRecord(value)) return false;
  const { id, name, handlers, labels, psk, proofHash, addedAt } = value;
  const isGrant = isName(name) && Array.isArray(handlers) && handlers.every(isName) && isLabels(labels);
  return isGrant && isTokenId(id) && isKey(psk) && isKey(proofHash) && isCount(addedAt, 0);
}

function isRevokedToken(value: unknown): value is RevokedToken {
  return isRecord(value) && isTokenId(value.id) && isName(value.name) && isCount(value.revokedAt, 0);
}

export function unreadableList(place: string, why: string, fix: string): SocketError {
  return new SocketError('TOKENS_UNAVAILABLE', { problem: `The list of tokens in ${place} ${why}.`, fix });
}

export function goneList(place: string): SocketError {
  return unreadableList(
    place,
    'has disappeared',
    'Restore it from a backup, or send every worker a new token. "stonyx worker:add" starts a new list, which ends the links of all earlier tokens.',
  );
}

/** The errors quote nothing from the text, because it holds keys. */
export function parseList(text: string, place: string): TokenList {
  const damaged = (why: string): SocketError =>
    unreadableList(
      place,
      `is damaged (${why})`,
      'Restore it from a backup, or remove it and add the workers again.',
    );
  let list: unknown;
  try {
    list = JSON.parse(text.replace(/^\ufeff/, ''));
  } catch {
    throw damaged('it is not JSON');
  }
  if (!isRecord(list) || !isCount(list.version, 1)) throw damaged('it has no version');
  if (list.version !== VERSION) {
    const why = `has format ${list.version}, and this release reads format ${VERSION}`;
    throw unreadableList(place, why, 'Run the release that wrote it.');
  }
  const { tokens, revoked } = list;
  if (!Array.isArray(tokens) || !tokens.every(isTokenRecord)) throw damaged('a token is not valid');
  if (!Array.isArray(revoked) || !revoked.every(isRevokedToken))
    throw damaged('a revoked token is not valid');
  return { tokens, revoked };
}

export function formatList({ tokens, revoked }: TokenList): string {
  return `${JSON.stringify({ version: VERSION, tokens, revoked }, null, 2)}\n`;
}

function refused(problem: string, fix?: string): SocketError {
  return new SocketError('INVALID_ARGUMENT', { problem, fix });
}

export function checkGrant({ name, handlers, labels }: Grant): void {
  if (!WORKER_NAME.test(name) || name.length > MAX_WORKER_NAME_LENGTH) {
    throw refused(
      `"${printable(name, MAX_NAME_LENGTH)}" cannot be a worker's name.`,
      `Use up to ${MAX_WORKER_NAME_LENGTH} letters from A to Z, digits, ".", "_" and "-", and start with a letter or a digit.`,
    );
  }
  if (handlers.length > MAX_HANDLERS || !handlers.every(isName))
    throw refused(
      `A token takes up to ${MAX_HANDLERS} handlers, with names of up to ${MAX_NAME_LENGTH} characters.`,
    );
  const reserved = handlers.find(handler => handler === AUTH || handler === HEARTBEAT);
  if (reserved)
    throw refused(`"${reserved}" cannot be granted.`, 'Leave it out: a token worker does not need it.');
  if (Object.hasOwn(labels, 'name'))
    throw refused('A label cannot be called "name".', "In where, that key matches the worker's name.");
}

function named<Item extends { name: string }>(items: Item[], name: string): Item | undefined {
  return items.find(item => nameKey(item.name) === nameKey(name));
}

/** Throws if no token has that name. */
export function findToken({ tokens, revoked }: TokenList, name: string): TokenRecord {
  const record = named(tokens, name);
  if (record) return record;
  const shown = printable(name, MAX_NAME_LENGTH);
  if (named(revoked, name)) throw refused(`The token of "${shown}" has already been revoked.`);
  const names = tokens.map(token => token.name);
  throw refused(
    `No worker token has the name "${shown}".`,
    didYouMean(name, names) ?? '"stonyx worker:list" shows the tokens, and "stonyx worker:add" makes one.',
  );
}

function withRecord(list: TokenList, record: TokenRecord): TokenList {
  const taken = named(list.tokens, record.name)?.name;
  if (taken) {
    throw refused(
      `"${taken}" already has a token.`,
      `Change what it may run with "stonyx worker:grant ${taken}". For a new token, run "stonyx worker:revoke ${taken}" first.`,
    );
  }
  if (list.tokens.length >= MAX_TOKENS)
    throw refused(`There are ${MAX_TOKENS} tokens, which is the limit.`, 'Revoke those that are not in use.');
  return { ...list, tokens: [...list.tokens, record] };
}

export function withToken(list: TokenList, grant: Grant, token: string, now: number): TokenList {
  checkGrant(grant);
  const { id, psk, proof } = readToken(token);
  return withRecord(list, {
    ...grant,
    id,
    psk: psk.toString('hex'),
    proofHash: hashOfProof(proof),
    addedAt: now,
  });
}

/** Changes what a token grants. The token itself stays as it is. */
export function withGrant(
  list: TokenList,
  workerName: string,
  changes: Partial<Omit<Grant, 'name'>>,
): TokenList {
  const changed = { ...findToken(list, workerName), ...changes };
  checkGrant(changed);
  return { ...list, tokens: list.tokens.map(token => (token.id === changed.id ? changed : token)) };
}

export function withoutToken(list: TokenList, workerName: string, now: number): TokenList {
  const { id, name } = findToken(list, workerName);
  return {
    tokens: list.tokens.filter(token => token.id !== id),
    revoked: [...list.revoked, { id, name, revokedAt: now }].slice(-MAX_REVOKED),
  };
}

export interface Merger {
  list: TokenList;
  added: TokenRecord[];
  /** These were left out, because another token has the name. */
  clashes: TokenRecord[];
}

/**
 * Adds the tokens of `other`. One that either list has revoked stays revoked. One that both have keeps its grant
 * in `list`, so that an old copy cannot widen it.
 */
export function mergedLists(list: TokenList, other: TokenList): Merger {
  const revoked = new Map([...other.revoked, ...list.revoked].map(token => [token.id, token]));
  const oldestFirst = [...revoked.values()].sort((a, b) => a.revokedAt - b.revokedAt);
  const kept = list.tokens.filter(token => !revoked.has(token.id));
  const fresh = other.tokens.filter(({ id }) => !revoked.has(id) && !kept.some(token => token.id === id));
  const added = fresh.filter(token => !named(kept, token.name));
  return {
    list: added.reduce(withRecord, { tokens: kept, revoked: oldestFirst.slice(-MAX_REVOKED) }),
    added,
    clashes: fresh.filter(token => named(kept, token.name)),
  };
}
