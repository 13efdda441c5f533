import { existsSync } from 'node:fs';
import type { SocketSettings } from '../config/socket-settings.ts';
import { FileTokenStore } from './file-store.ts';
import { EMPTY_LIST, findToken, goneList, type Grant, type TokenList } from './list.ts';
import { findOtherList } from './other-list.ts';

/** Each value changes whenever its subject does, and is undefined while that does not exist. */
export interface Revisions {
  list: string | undefined;
  question: string | undefined;
}

/**
 * Where servers and the CLI meet: a folder, or Redis. It holds the list of tokens, the CLI's latest question
 * about who is online, and a server's latest report on that. A method that fails throws `TOKENS_UNAVAILABLE`,
 * or `REDIS_UNAVAILABLE` during an outage.
 */
export interface TokenStore {
  /** Names the list's place in messages. */
  readonly place: string;
  /** The file on this machine that only its owner may read: the list, or the spare key of the list in Redis. */
  readonly secretPath: string;
  /** Its cost does not depend on the size of the list. */
  revisions(): Promise<Revisions>;
  /** Resolves with undefined if there is no list. */
  read(): Promise<TokenList | undefined>;
  /** Applies a change to the latest list, durably. `change` may run more than once. A list that cannot be read is left as it is. */
  update(change: (list: TokenList) => TokenList): Promise<void>;
  ask(): Promise<void>;
  readReport(): Promise<string | undefined>;
  writeReport(text: string): Promise<void>;
  close(): void;
}

export async function openTokenStore(settings: SocketSettings): Promise<TokenStore> {
  if (!settings.redisUrl) return new FileTokenStore(settings.tokenDir);
  const { RedisTokenStore } = await import('./redis-store.ts');
  return RedisTokenStore.open(settings, settings.redisUrl);
}

export async function withTokenStore<Result>(
  settings: SocketSettings,
  use: (store: TokenStore) => Promise<Result>,
): Promise<Result> {
  const store = await openTokenStore(settings);
  return use(store).finally(() => store.close());
}

/** Whether this machine has seen a list there. The spare key outlasts a Redis that comes back empty. */
export function hasHadList(store: TokenStore): boolean {
  return existsSync(store.secretPath);
}

export async function isListGone(store: TokenStore): Promise<boolean> {
  return hasHadList(store) && (await store.revisions()).list === undefined;
}

/** Opens the store for a command. It first warns, on stderr, if the tokens that the user means may not be there. */
export async function withCheckedStore<Result>(
  settings: SocketSettings,
  use: (store: TokenStore) => Promise<Result>,
): Promise<Result> {
  const other = await findOtherList(settings);
  if (other) console.error(`Warning: ${other.warning}`);
  return withTokenStore(settings, async store => {
    if (await isListGone(store)) console.error(`Warning: ${goneList(store.place).message}`);
    return use(store);
  });
}

/** For a command, reads what the token of that name grants. If there is none, the error suggests the nearest name. */
export async function readGrant(settings: SocketSettings, workerName: string): Promise<Grant> {
  const list = await withCheckedStore(settings, store => store.read());
  const { name, handlers, labels } = findToken(list ?? EMPTY_LIST, workerName);
  return { name, handlers, labels };
}
