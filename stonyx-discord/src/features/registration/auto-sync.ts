import { ignore, printable, withDeadline, type Logger } from '@stonyx/internal';
import { ShardClientUtil, type Client } from 'discord.js';
import { describeWait } from '../../core/describe-wait.ts';
import { DiscordError } from '../../core/errors.ts';
import { ChangedServers } from './changed-servers.ts';
import { listed, logChanges } from './log-report.ts';
import type { RegistrationScope } from './placement.ts';
import { PostponedScopes } from './postponed.ts';
import { describeScope, rateLimited, registrationFailed, type Registrar } from './registrar.ts';
import type { RegistrationConfig } from './registration-config.ts';

/** Makes processes that share a token take turns. It rejects if no turn can be had. */
type InTurn = (work: () => Promise<void>) => Promise<void>;

/** Why a scope is not registered, or undefined if it is. */
type Failure = DiscordError | undefined;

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
  readonly #underWay = new Map<string | undefined, Promise<Failure>>();
  /** The syncs that have yet to read the files. Whoever else asks for that scope shares the one that waits. */
  readonly #queued = new Map<string | undefined, Promise<Failure>>();
  /** What each scope is known to hold. A scope has no entry while it is being synced. */
  readonly #fingerprints = new Map<string | undefined, string | undefined>();
  readonly #advised = new Set<string>();
  readonly #changed = new ChangedServers(guildIds => this.#syncChanged(guildIds));
  readonly #postponed = new PostponedScopes(scopes => void this.#syncAll(new Set(scopes)));
  /** The newest. Work that was delayed uses it, and so registers the files as they are by then. */
  #registrar: Registrar | undefined;
  #client: Client | undefined;
  /** The app asked for a sync before the bot had logged in. */
  #isAskedFor = false;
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
    this.#registrar = registrar;
    this.#client = client;
    if (!this.#config.sync && !this.#isAskedFor) return;
    this.#isAskedFor = false;
    for (const advice of registrar.advice) {
      if (!this.#advised.has(advice)) this.#log.warn(advice);
      this.#advised.add(advice);
    }
    const unfinished = new Set(this.#scopes(onlyIn === undefined ? undefined : [onlyIn]));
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

  /** Registers because the app asks, even with `discord.sync` off. It rejects with the first failure. */
  async now(guildId?: string): Promise<void> {
    if (!this.#registrar) {
      // Waiting for the login would never end if `onClient` is the caller.
      this.#isAskedFor = true;
      return;
    }
    if (guildId !== undefined && !this.#client?.guilds.cache.get(guildId)?.available)
      throw new DiscordError('REGISTRATION_FAILED', {
        problem: `This process has no server with the id "${printable(String(guildId))}", or that server is in an outage.`,
        fix: 'Pass the id of a server that the bot is in, in the process that runs its shard.',
      });
    const failure = await this.#syncAll(new Set(this.#scopes(guildId === undefined ? undefined : [guildId])));
    if (failure) throw failure;
  }

  /** A server's settings have changed, and `guilds` or `guildOptions` may read them. */
  serverChanged(guildId: string): void {
    if (this.#config.sync) this.#changed.add(guildId);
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
    this.#changed.close();
  }

  /** The scopes that this process answers for: all of them, or those of these servers. */
  #scopes(guildIds?: string[]): RegistrationScope[] {
    const client = this.#client;
    const only = guildIds && new Set<string | undefined>(guildIds);
    return (this.#registrar?.scopes([...(client?.guilds.cache.values() ?? [])]) ?? []).filter(
      scope => (!only || only.has(scope?.id)) && isKnownTo(client, scope),
    );
  }

  /** Gives the servers whose commands had changed. The others cost no request. */
  async #syncChanged(guildIds: string[]): Promise<string[]> {
    const changed: RegistrationScope[] = [];
    for (const scope of this.#scopes(guildIds)) {
      const isUnchanged = await this.#registrar?.isUnchanged(scope, this.#fingerprints.get(scope?.id));
      if (!isUnchanged) changed.push(scope);
    }
    await this.#syncAll(new Set(changed));
    return changed.flatMap(scope => scope?.id ?? []);
  }

  /** Removes each scope from the set as it finishes. Failures are logged, and the first is returned. */
  async #syncAll(unfinished: Set<RegistrationScope>): Promise<Failure> {
    if (this.#isClosed || unfinished.size === 0) return undefined;
    const waiting = [...unfinished];
    let firstFailure: Failure;
    const work = async (): Promise<void> => {
      for (let scope = waiting.shift(); scope !== undefined; scope = waiting.shift()) {
        const failure = await this.#syncInOrder(scope);
        firstFailure ??= failure;
        unfinished.delete(scope);
      }
    };
    try {
      await this.#inTurn(async () => {
        await Promise.all(Array.from({ length: SCOPES_AT_ONCE }, work));
      });
      return firstFailure;
    } catch (error) {
      if (this.#isClosed) return undefined;
      this.#log.error(
        'This process did not get its turn to register the commands, and will try again.',
        error,
      );
      for (const scope of unfinished)
        if (this.#postponed.rateLimitOn(scope) === undefined) this.#postponed.add(scope, undefined);
      return registrationFailed([...unfinished][0] ?? null, error);
    }
  }

  async #syncInOrder(scope: RegistrationScope): Promise<Failure> {
    const queued = this.#queued.get(scope?.id);
    if (queued) return queued;
    const earlier = this.#underWay.get(scope?.id) ?? Promise.resolve();
    const syncing = earlier.then(() => {
      this.#queued.delete(scope?.id);
      return this.#sync(scope);
    });
    this.#queued.set(scope?.id, syncing);
    this.#underWay.set(scope?.id, syncing);
    const failure = await syncing;
    if (this.#underWay.get(scope?.id) === syncing) this.#underWay.delete(scope?.id);
    return failure;
  }

  async #sync(scope: RegistrationScope): Promise<Failure> {
    if (this.#isClosed || !this.#registrar) return undefined;
    const rateLimitMs = this.#postponed.rateLimitOn(scope);
    if (rateLimitMs !== undefined) {
      this.#logRateLimit(scope, rateLimitMs);
      return rateLimited(scope, rateLimitMs);
    }

    this.#fingerprints.delete(scope?.id);
    const created = this.#created.get(scope?.id) ?? new Set<string>();
    const report = await this.#registrar.sync(scope, { prune: this.#config.prune || created });
    const { changes, skipped = [], error, retry } = report;
    if (this.#isClosed) return error;
    if (error && retry) {
      const waitMs = this.#postponed.add(scope, retry.askedForMs);
      if (retry.askedForMs !== undefined) this.#logRateLimit(scope, waitMs);
      else this.#log.error(`${error.message}\nThe bot tries again in ${describeWait(waitMs)}.`);
      return error;
    }

    this.#postponed.delete(scope);
    if (error) {
      this.#log.error(error.message);
      return error;
    }
    this.#fingerprints.set(scope?.id, report.fingerprint);
    if (!scope) this.#hasGlobalCommands = true;
    for (const { action, name } of changes)
      if (action === 'create') this.#created.set(scope?.id, created.add(name));
    logChanges(report, scope?.id, this.#log);
    for (const { message } of skipped) this.#log.error(message);
    return skipped[0];
  }

  #logRateLimit(scope: RegistrationScope, waitMs: number): void {
    this.#log.warn(
      `Commands must wait ${describeWait(waitMs)} to be registered ${describeScope(scope)}, because of Discord's rate limit. The bot runs meanwhile, with those that Discord already has.`,
    );
  }
}
