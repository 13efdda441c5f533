import { withDeadline, type Logger } from '@stonyx/internal';
import { ShardClientUtil, type Client } from 'discord.js';
import { describeWait } from '../../core/describe-wait.ts';
import { ignore } from '../../core/ignore.ts';
import { listed, logChanges } from './log-report.ts';
import type { RegistrationScope } from './placement.ts';
import { PostponedScopes } from './postponed.ts';
import { describeScope, type Registrar } from './registrar.ts';
import type { RegistrationConfig } from './registration-config.ts';

/** Makes processes that share a token take turns. It rejects if no turn can be had. */
type InTurn = (work: () => Promise<void>) => Promise<void>;

const SCOPES_AT_ONCE = 8;
/** The bot stops waiting for registration when no scope has finished for this long, or after the total. */
const STALL_MS = 6000;
const MAX_WAIT_MS = 30_000;
/** Looking for copies costs a request for each server, at every boot. */
const MAX_SERVERS_SEARCHED = 20;
const SEARCH_WAIT_MS = 1000;

/**
 * We know nothing of a server that is on another process's shard or in an outage. Syncing it would delete
 * its commands.
 */
function isKnownTo(client: Client | undefined, scope: RegistrationScope): boolean {
  if (!scope || !client) return true;
  const { shards, shardCount = 1 } = client.options;
  const isOurs = [shards].flat().includes(ShardClientUtil.shardIdForGuildId(scope.id, shardCount));
  return isOurs && client.guilds.cache.get(scope.id)?.available !== false;
}

/**
 * The registration that a running bot does by itself. If it fails or is slow, the bot says so and runs on,
 * since the commands that Discord already has still work.
 */
export class AutoSync {
  readonly #inTurn: InTurn;
  readonly #config: RegistrationConfig;
  readonly #log: Logger;
  /**
   * The commands that this process created, by server. Each is removed again if its file is deleted or
   * renamed.
   */
  readonly #created = new Map<string | undefined, Set<string>>();
  /** The last sync that was begun in each scope. The next one follows it, so an old write never lands last. */
  readonly #underWay = new Map<string | undefined, Promise<void>>();
  readonly #postponed = new PostponedScopes(scopes => void this.#syncAll(new Set(scopes)));
  /** The newest. Work that was delayed uses it, and so registers the files as they are by then. */
  #registrar: Registrar | undefined;
  #hasGlobalCommands = false;
  #isClosed = false;

  constructor(config: RegistrationConfig, log: Logger, inTurn: InTurn = work => work()) {
    this.#inTurn = inTurn;
    this.#config = config;
    this.#log = log;
  }

  /**
   * Resolves when the commands are registered, or when that has been left to go on in the background.
   * Without a client, it covers only the scopes that the config and the files name.
   */
  async run(registrar: Registrar, client?: Client, onlyIn?: string): Promise<void> {
    if (!this.#config.sync) return;
    this.#registrar = registrar;
    const unfinished = new Set(
      registrar
        .scopes([...(client?.guilds.cache.values() ?? [])])
        .filter(scope => (onlyIn === undefined || scope?.id === onlyIn) && isKnownTo(client, scope)),
    );
    if (unfinished.size === 0) return;

    const finished = this.#syncAll(unfinished).then(() => true);
    for (let waitedMs = STALL_MS; !this.#isClosed; waitedMs += STALL_MS) {
      const before = unfinished.size;
      if (await withDeadline(finished, STALL_MS, () => false)) return;
      if (unfinished.size === before || waitedMs >= MAX_WAIT_MS) break;
    }
    if (this.#isClosed || unfinished.size === 0) return;
    this.#log.warn(
      `Commands are still waiting to be registered ${listed([...unfinished].map(describeScope))}. The bot runs meanwhile, with those that Discord already has.`,
    );
  }

  /** Looks in the other servers for copies of global commands, which a development server is left with. */
  async findCopies(registrar: Registrar, client: Client): Promise<void> {
    // Until the global commands are registered, the copies are all that a server has.
    if (!this.#hasGlobalCommands) return;
    const search = async (): Promise<void> => {
      const guilds = [...client.guilds.cache.values()];
      for (const guild of registrar.mayHoldCopies(guilds, MAX_SERVERS_SEARCHED)) {
        if (this.#isClosed) return;
        const report = await registrar.sync(guild, { prune: this.#config.prune, copiesOnly: true });
        if (!this.#isClosed) logChanges(report, guild.id, this.#log);
      }
    };
    await withDeadline(search(), SEARCH_WAIT_MS, ignore);
  }

  close(): void {
    this.#isClosed = true;
    this.#postponed.close();
  }

  /** Removes each scope from the set as it finishes. */
  async #syncAll(unfinished: Set<RegistrationScope>): Promise<void> {
    const waiting = [...unfinished];
    const work = async (): Promise<void> => {
      for (let scope = waiting.shift(); scope !== undefined; scope = waiting.shift()) {
        await this.#syncInOrder(scope);
        unfinished.delete(scope);
      }
    };
    try {
      await this.#inTurn(async () => {
        await Promise.all(Array.from({ length: SCOPES_AT_ONCE }, work));
      });
    } catch (error) {
      if (this.#isClosed) return;
      this.#log.error(
        'This process did not get its turn to register the commands, and will try again.',
        error,
      );
      for (const scope of unfinished)
        if (this.#postponed.rateLimitOn(scope) === undefined) this.#postponed.add(scope, undefined);
    }
  }

  async #syncInOrder(scope: RegistrationScope): Promise<void> {
    const earlier = this.#underWay.get(scope?.id) ?? Promise.resolve();
    const syncing = earlier.then(() => this.#sync(scope));
    this.#underWay.set(scope?.id, syncing);
    await syncing;
    if (this.#underWay.get(scope?.id) === syncing) this.#underWay.delete(scope?.id);
  }

  async #sync(scope: RegistrationScope): Promise<void> {
    if (this.#isClosed || !this.#registrar) return;
    const rateLimitMs = this.#postponed.rateLimitOn(scope);
    if (rateLimitMs !== undefined) return this.#logRateLimit(scope, rateLimitMs);

    const created = this.#created.get(scope?.id) ?? new Set<string>();
    const report = await this.#registrar.sync(scope, { prune: this.#config.prune || created });
    if (this.#isClosed) return;
    const { changes, error, retry } = report;
    if (error && retry) {
      const waitMs = this.#postponed.add(scope, retry.askedForMs);
      if (retry.askedForMs !== undefined) return this.#logRateLimit(scope, waitMs);
      return this.#log.error(`${error.message}\nThe bot tries again in ${describeWait(waitMs)}.`);
    }

    this.#postponed.delete(scope);
    if (error) return this.#log.error(error.message);
    if (!scope) this.#hasGlobalCommands = true;
    for (const { action, name } of changes)
      if (action === 'create') this.#created.set(scope?.id, created.add(name));
    logChanges(report, scope?.id, this.#log);
  }

  #logRateLimit(scope: RegistrationScope, waitMs: number): void {
    this.#log.warn(
      `Commands must wait ${describeWait(waitMs)} to be registered ${describeScope(scope)}, because of Discord's rate limit. The bot runs meanwhile, with those that Discord already has.`,
    );
  }
}
