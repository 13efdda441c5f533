import type { Logger } from '@stonyx/internal';
import { ShardClientUtil, type APIApplication, type Client, type REST } from 'discord.js';
import type { RegistrationConfig } from './registration-config.ts';
import type { Placement, RegistrationScope } from './placement.ts';
import { Registrar, type CommandChange, type ScopeReport } from './registrar.ts';

/** Makes processes that share a token take turns. */
type InTurn = (work: () => Promise<void>) => Promise<void>;

const MAX_LISTED = 10;
const SCOPES_AT_ONCE = 8;

function listed(changes: CommandChange[]): string {
  const names = changes
    .slice(0, MAX_LISTED)
    .map(change => change.command)
    .join(', ');
  return changes.length > MAX_LISTED ? `${names} and ${changes.length - MAX_LISTED} more` : names;
}

function logReport({ where, changes, error }: ScopeReport, log: Logger): void {
  if (error) return log.error(error.message);
  const verbs = { create: 'Registered', update: 'Updated', delete: 'Removed' };
  for (const [action, verb] of Object.entries(verbs)) {
    const done = changes.filter(change => change.action === action);
    if (done.length > 0) log.info(`${verb} ${listed(done)} ${where}.`);
  }
  const stale = changes.filter(change => change.action === 'stale');
  if (stale.length === 0) return;
  log.warn(
    `Discord lists ${listed(stale)} ${where}, and no file belongs there. "stonyx discord:deploy --prune" removes them.`,
  );
}

/**
 * We know nothing of a server that is on another process's shard or in an outage. Syncing it would delete
 * its commands.
 */
function isKnownTo(client: Client, scope: RegistrationScope): boolean {
  if (!scope) return true;
  const { shards, shardCount = 1 } = client.options;
  const isOurs = [shards].flat().includes(ShardClientUtil.shardIdForGuildId(scope.id, shardCount));
  return isOurs && client.guilds.cache.get(scope.id)?.available !== false;
}

/**
 * The registration that a running bot does by itself. A failure is logged and the bot runs on, since the
 * commands that Discord already has still work.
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
  #isClosed = false;

  constructor(config: RegistrationConfig, log: Logger, inTurn: InTurn = work => work()) {
    this.#inTurn = inTurn;
    this.#config = config;
    this.#log = log;
  }

  /** Without a client, it covers only the scopes that the config and the files name. */
  async run(
    placement: Placement,
    application: APIApplication,
    rest: REST,
    client?: Client,
    onlyIn?: string,
  ): Promise<void> {
    const { sync, prune } = this.#config;
    if (!sync) return;

    const registrar = new Registrar(rest, application, placement);
    const waiting = registrar
      .scopes([...(client?.guilds.cache.values() ?? [])])
      .filter(
        scope => (onlyIn === undefined || scope?.id === onlyIn) && (!client || isKnownTo(client, scope)),
      );
    if (waiting.length === 0) return;
    const work = async (): Promise<void> => {
      for (let scope = waiting.shift(); scope !== undefined && !this.#isClosed; scope = waiting.shift()) {
        const created = this.#created.get(scope?.id) ?? new Set<string>();
        const report = await registrar.sync(scope, { prune: prune || created });
        for (const { action, name } of report.changes)
          if (action === 'create') this.#created.set(scope?.id, created.add(name));
        logReport(report, this.#log);
      }
    };
    await this.#inTurn(async () => {
      await Promise.all(Array.from({ length: SCOPES_AT_ONCE }, work));
    });
  }

  close(): void {
    this.#isClosed = true;
  }
}
