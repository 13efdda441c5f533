import { EventEmitter } from 'node:events';
import { codeOf, messageOf, repeat, withDeadline, type Logger } from '@stonyx/internal';
import type { Parts } from '../config/parts.ts';
import type { SocketSettings } from '../config/socket-settings.ts';
import { goneList, nameKey, namesOf, unreadableList, type TokenList, type TokenRecord } from './list.ts';
import { findOtherList, type OtherList } from './other-list.ts';
import { hasHadList, openTokenStore, type Revisions, type TokenStore } from './store.ts';

/** Servers look at the list this often. Nobody notifies them, so there is no notification to lose. */
const LOOK_INTERVAL_MS = 500;

export type TokenVerdict = TokenRecord | 'unknown' | 'revoked' | 'lost' | 'unavailable';

/** A server's copy of the list of tokens. While the list cannot be read, the copy stays as it was. */
export class TokenWatcher extends EventEmitter<{ changed: []; asked: [] }> {
  readonly store: TokenStore;
  #byId = new Map<string, TokenRecord>();
  #names = new Set<string>();
  /** The list forgets its oldest revoked tokens, and a restored backup may lack some. This set keeps them. */
  readonly #revokedIds = new Set<string>();
  /** One of these that leaves the list with no revocation is lost, as when Redis comes back empty. */
  readonly #seenIds = new Set<string>();
  #revokedNames = new Set<string>();
  #otherList: OtherList | undefined;
  #revisions: Revisions = { list: undefined, question: undefined };
  #isReadable = true;
  #hasWarned = false;
  #latestLook: Promise<void> = Promise.resolve();
  #nextLook: Promise<void> | undefined;
  #stopLooking: (() => void) | undefined;
  #isClosed = false;
  readonly #hadListAtStart: boolean;
  readonly #settings: SocketSettings;
  readonly #log: Logger;

  static async start(parts: Parts): Promise<TokenWatcher> {
    const { settings, log } = parts;
    const other = await findOtherList(settings);
    if (other) log.warn(other.warning);
    const watcher = new TokenWatcher(await openTokenStore(settings), parts);
    const onError = (error: unknown): void => log.error('A change of the tokens was not applied.', error);
    watcher.#otherList = other;
    await watcher.#refresh();
    watcher.#stopLooking = repeat(LOOK_INTERVAL_MS, () => watcher.#refresh(), onError, { keepsAlive: false });
    return watcher;
  }

  private constructor(store: TokenStore, { settings, log }: Parts) {
    super();
    this.store = store;
    this.#hadListAtStart = hasHadList(store);
    this.#settings = settings;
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
    const isCurrent = await withDeadline(looked, this.#settings.loginTimeout / 2, () => false);
    const why = this.whyWithdrawn(id);
    if (why) return why;
    if (!isCurrent) return 'unavailable';
    return this.#byId.get(id) ?? (this.#otherList?.mayHold(id) ? 'unavailable' : 'unknown');
  }

  /** The token as the list had it at the latest look. */
  find(id: string): TokenRecord | undefined {
    return this.#byId.get(id);
  }

  /** Says why a token may no longer be used. A lost one works again if its list is restored. */
  whyWithdrawn(id: string | undefined): 'revoked' | 'lost' | undefined {
    if (id === undefined) return undefined;
    if (this.#revokedIds.has(id)) return 'revoked';
    return this.#seenIds.has(id) && !this.#byId.has(id) ? 'lost' : undefined;
  }

  isRevoked(id: string | undefined): boolean {
    return this.whyWithdrawn(id) === 'revoked';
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
      const isGone = list === undefined && this.#hadListAtStart;
      if (isGone || list !== knownList) this.#adopt((await this.store.read()) ?? (await this.#failAsGone()));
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
  async #failAsGone(): Promise<never> {
    const { place } = this.store;
    if (this.#settings.redisUrl || !(await findOtherList(this.#settings))) throw goneList(place);
    throw unreadableList(place, 'has moved to Redis', 'Set SOCKET_REDIS_URL, and restart this server.');
  }

  #adopt({ tokens, revoked }: TokenList): void {
    for (const { id } of revoked) this.#revokedIds.add(id);
    for (const { id } of tokens) this.#seenIds.add(id);
    const before = [...this.#byId.values()];
    const revived = tokens.filter(({ id }) => this.#revokedIds.has(id) && !this.#byId.has(id));
    this.#byId = new Map(tokens.map(token => [token.id, token]));
    const lost = before.filter(({ id }) => this.whyWithdrawn(id) === 'lost');
    this.#warnOfChanges(lost, revived);
    this.#names = new Set(tokens.map(token => nameKey(token.name)));
    this.#revokedNames = new Set(revoked.map(token => nameKey(token.name)));
  }

  #warnOfChanges(lost: TokenRecord[], revived: TokenRecord[]): void {
    const list = `The list of tokens in ${this.store.place}`;
    if (lost.length > 0) {
      this.#log.warn(
        `${list} has lost the tokens of: ${namesOf(lost)}. Their links end, and those workers keep trying until this server restarts. Restore the list, or send each a new token from "stonyx worker:add".`,
      );
    }
    if (revived.length > 0) {
      this.#log.warn(
        `${list} has brought back the revoked tokens of: ${namesOf(revived)}. This server refuses them only until it restarts, so run "stonyx worker:revoke" for each again.`,
      );
    }
  }
}
