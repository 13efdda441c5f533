import type { Logger } from '@stonyx/internal';
import { ShardClientUtil, type APIApplication, type Client, type REST } from 'discord.js';
import type { Settings } from '../../runtime/config.ts';
import type { Placement, Scope } from './placement.ts';
import { Registrar, type Change, type ScopeReport } from './registrar.ts';

const MAX_LISTED = 10;
const SCOPES_AT_ONCE = 8;

function listed(changes: Change[]): string {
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

/** A server on another process's shard, or in an outage, cannot be tested, and would lose its commands. */
function isKnownTo(client: Client, scope: Scope): boolean {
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
  /** Makes processes that share a token take turns. */
  inTurn = (work: () => Promise<void>): Promise<void> => work();
  application: APIApplication | undefined;
  readonly #settings: Settings;
  readonly #log: Logger;
  /** What this run has created, by server. If its file goes, as in a rename while it is being written, it goes too. */
  readonly #created = new Map<string | undefined, Set<string>>();
  #isClosed = false;

  constructor(settings: Settings, log: Logger) {
    this.#settings = settings;
    this.#log = log;
  }

  /** Without a client it covers the scopes that the settings name. */
  async run(placement: Placement, rest: REST, client?: Client, onlyIn?: string): Promise<void> {
    const { sync, prune } = this.#settings;
    if (!sync || !this.application) return;

    const registrar = new Registrar(rest, this.application, placement);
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
    await this.inTurn(async () => {
      await Promise.all(Array.from({ length: SCOPES_AT_ONCE }, work));
    });
  }

  close(): void {
    this.#isClosed = true;
  }
}
