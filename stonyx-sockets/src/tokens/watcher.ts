import { EventEmitter } from 'node:events';
import { codeOf, messageOf, repeat, withDeadline, type Logger } from '@stonyx/internal';
import type { Parts } from '../config/parts.ts';
import { nameKey, unreadableList, type TokenList, type TokenRecord } from './list.ts';
import { openTokenStore, type Revisions, type TokenStore } from './store.ts';
import { findUnmovedTokens } from './unmoved.ts';

/** Servers look at the list this often. Nobody notifies them, so there is no notification to lose. */
const LOOK_INTERVAL_MS = 500;

export type TokenVerdict = TokenRecord | 'unknown' | 'revoked' | 'unavailable';

/** A server's copy of the list of tokens. While the list cannot be read, the copy stays as it was. */
export class TokenWatcher extends EventEmitter<{ changed: []; asked: [] }> {
  readonly store: TokenStore;
  #byId = new Map<string, TokenRecord>();
  #names = new Set<string>();
  /** The list forgets its oldest revoked tokens, and a restored backup may lack some. This set keeps them. */
  readonly #revokedIds = new Set<string>();
  /** These were in the list once, and left it with no revocation, as when Redis comes back empty. */
  readonly #lostIds = new Set<string>();
  #revokedNames = new Set<string>();
  #unmovedIds = new Set<string>();
  #revisions: Revisions = { list: undefined, question: undefined };
  #isReadable = true;
  #hasWarned = false;
  #latestLook: Promise<void> = Promise.resolve();
  #nextLook: Promise<void> | undefined;
  #stopLooking: (() => void) | undefined;
  #isClosed = false;
  readonly #patienceMs: number;
  readonly #log: Logger;

  static async start(parts: Parts): Promise<TokenWatcher> {
    const { settings, log } = parts;
    const unmoved = await findUnmovedTokens(settings);
    if (unmoved) log.warn(unmoved.warning);
    const watcher = new TokenWatcher(await openTokenStore(settings), parts);
    const onError = (error: unknown): void => log.error('A change of the tokens was not applied.', error);
    watcher.#unmovedIds = new Set(unmoved?.ids);
    await watcher.#refresh();
    watcher.#stopLooking = repeat(LOOK_INTERVAL_MS, () => watcher.#refresh(), onError, { keepsAlive: false });
    return watcher;
  }

  private constructor(store: TokenStore, { settings, log }: Parts) {
    super();
    this.store = store;
    this.#patienceMs = settings.loginTimeout / 2;
    this.#log = log;
  }

  /** Whether anyone has run a worker command for this app. Until then, the server writes nothing to the store. */
  get isInUse(): boolean {
    return this.#revisions.list !== undefined || this.#revisions.question !== undefined;
  }

  /** Judges by the list as it is now, so a token works as soon as it is added. It never rejects. */
  async lookUp(id: string): Promise<TokenVerdict> {
    const looked = this.#refresh().then(
      () => this.#isReadable,
      () => false,
    );
    const isCurrent = await withDeadline(looked, this.#patienceMs, () => false);
    if (this.isRevoked(id)) return 'revoked';
    if (!isCurrent) return 'unavailable';
    return this.#byId.get(id) ?? (this.#unmovedIds.has(id) ? 'unavailable' : 'unknown');
  }

  /** The token as the list had it at the latest look. */
  find(id: string): TokenRecord | undefined {
    return this.#byId.get(id);
  }

  /** Says why a token may no longer be used. A lost one works again if its list is restored. */
  whyWithdrawn(id: string | undefined): 'revoked' | 'lost' | undefined {
    if (id === undefined || this.#byId.has(id)) return undefined;
    if (this.#revokedIds.has(id)) return 'revoked';
    return this.#lostIds.has(id) ? 'lost' : undefined;
  }

  isRevoked(id: string | undefined): boolean {
    return this.whyWithdrawn(id) !== undefined;
  }

  hasName(name: string): boolean {
    return this.#names.has(nameKey(name));
  }

  /** Whether the name had a token, and has none now. */
  isRevokedName(name: string): boolean {
    return this.#revokedNames.has(nameKey(name)) && !this.hasName(name);
  }

  close(): void {
    this.#isClosed = true;
    this.#stopLooking?.();
    this.store.close();
  }

  /** Resolves after a look that began after this call. Callers that wait at the same time share one. */
  #refresh(): Promise<void> {
    const look = (): Promise<void> => {
      this.#nextLook = undefined;
      return (this.#latestLook = this.#look());
    };
    return (this.#nextLook ??= this.#latestLook.then(look, look));
  }

  async #look(): Promise<void> {
    const { list: knownList, question: knownQuestion } = this.#revisions;
    try {
      const { list, question } = await this.store.revisions();
      this.#revisions.question = question;
      if (list !== knownList) this.#adopt((await this.store.read()) ?? this.#failAsGone());
      this.#revisions.list = list;
      if (this.#hasWarned) this.#log.info('The list of tokens can be read again.');
      this.#hasWarned = false;
      this.#isReadable = true;
    } catch (error) {
      this.#isReadable = false;
      this.#warnOnce(error);
    }
    if (this.#isClosed) return;
    if (this.#revisions.list !== knownList) this.emit('changed');
    if (this.#revisions.question !== knownQuestion) this.emit('asked');
  }

  #warnOnce(error: unknown): void {
    // The jobs' connection reports an outage of Redis.
    if (this.#hasWarned || this.#isClosed || codeOf(error) === 'REDIS_UNAVAILABLE') return;
    this.#hasWarned = true;
    this.#log.warn(`${messageOf(error)} Meanwhile links stay up, and logins with a token wait.`);
  }

  /** A volume that was unmounted, or a Redis that restarted empty, must not send every worker away for good. */
  #failAsGone(): never {
    throw unreadableList(this.store.place, 'has disappeared', 'Restore it, or add the workers again.');
  }

  #adopt({ tokens, revoked }: TokenList): void {
    for (const { id } of revoked) this.#revokedIds.add(id);
    for (const id of this.#byId.keys()) this.#lostIds.add(id);
    this.#byId = new Map(tokens.map(token => [token.id, token]));
    this.#names = new Set(tokens.map(token => nameKey(token.name)));
    this.#revokedNames = new Set(revoked.map(token => nameKey(token.name)));
  }
}
