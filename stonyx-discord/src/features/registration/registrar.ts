import { codeOf, messageOf } from '@stonyx/internal';
import {
  ApplicationCommandType,
  RESTJSONErrorCodes,
  Routes,
  type APIApplication,
  type REST,
} from 'discord.js';
import type { GuildSummary } from '../../commands/definition/define.ts';
import { DiscordError } from '../../core/errors.ts';
import { changedFields, writable } from './difference.ts';
import { COMMAND_TYPES, type Payload } from './payload.ts';
import type { Placement, RegistrationScope } from './placement.ts';

export interface CommandChange {
  /** `stale` is registered, belongs to no file here, and is kept. */
  action: 'create' | 'update' | 'delete' | 'stale';
  name: string;
  /** As it is shown: `/ping`. */
  command: string;
  fields?: string[];
}

export interface ScopeReport {
  /** "globally" or "in server ...". */
  where: string;
  changes: CommandChange[];
  error?: DiscordError;
}

export interface SyncOptions {
  /** Deletes the commands that belong to no file: all of them, or those with these names. */
  prune: boolean | ReadonlySet<string>;
  dryRun?: boolean;
  /** Leaves every other command as it is. */
  names?: readonly string[];
}

const isSame = (a: Payload, b: Payload): boolean => a.type === b.type && a.name === b.name;

function changeTo(
  { type, name }: Payload,
  action: CommandChange['action'],
  fields?: string[],
): CommandChange {
  return { action, name, command: type === COMMAND_TYPES.slash ? `/${name}` : `"${name}"`, fields };
}

/** Brings Discord's commands into line with the files: one read for each scope, and one write if it differs. */
export class Registrar {
  readonly #rest: REST;
  readonly #application: APIApplication;
  readonly #placement: Placement;

  constructor(rest: REST, application: APIApplication, placement: Placement) {
    this.#rest = rest;
    this.#application = application;
    this.#placement = placement;
  }

  /** Every scope that may hold a command, given the servers that the bot is in. */
  scopes(guilds: readonly GuildSummary[]): RegistrationScope[] {
    const { includesGlobal, isPerGuild, namedGuilds } = this.#placement;
    const byId = new Map(guilds.map(guild => [guild.id, guild]));
    const ids = new Set([...namedGuilds, ...(isPerGuild ? byId.keys() : [])]);
    return [...(includesGlobal ? [null] : []), ...[...ids].map(id => byId.get(id) ?? { id, name: '' })];
  }

  /** Never rejects: a scope that fails says so in its report. */
  async sync(scope: RegistrationScope, options: SyncOptions): Promise<ScopeReport> {
    const where = scope ? `in server ${scope.id}` : 'globally';
    const { id } = this.#application;
    const route = scope ? Routes.applicationGuildCommands(id, scope.id) : Routes.applicationCommands(id);
    try {
      const wanted = await this.#placement.payloadsFor(scope);
      const query = new URLSearchParams({ with_localizations: 'true' });
      const stored = (await this.#rest.get(route, { query })) as Payload[];
      const { body, changes } = this.#plan(wanted, stored, scope, options);
      if (!options.dryRun && changes.some(change => change.action !== 'stale'))
        await this.#rest.put(route, { body });
      return { where, changes };
    } catch (error) {
      const isAbsent = codeOf(error) === RESTJSONErrorCodes.MissingAccess;
      const problem = `Commands could not be registered ${where}: ${messageOf(error)}`;
      const fix = isAbsent
        ? '\nCheck the id, and invite the bot there with the link from "stonyx doctor".'
        : undefined;
      return { where, changes: [], error: new DiscordError('REGISTRATION_FAILED', { problem, fix }) };
    }
  }

  #plan(
    wanted: Payload[],
    stored: Payload[],
    scope: RegistrationScope,
    { prune, names }: SyncOptions,
  ): { body: Payload[]; changes: CommandChange[] } {
    const isChosen = ({ name }: Payload): boolean => !names || names.includes(name);
    const installs = Object.keys(this.#application.integration_types_config ?? { 0: {} }).map(Number);
    const body = wanted.filter(isChosen);
    const changes = body.flatMap((payload): CommandChange[] => {
      const old = stored.find(each => isSame(each, payload));
      if (!old) return [changeTo(payload, 'create')];
      const fields = changedFields(payload, old, scope ? undefined : installs);
      return fields.length > 0 ? [changeTo(payload, 'update', fields)] : [];
    });

    for (const old of stored.filter(each => !body.some(payload => isSame(each, payload)))) {
      // Discord makes the entry point of an Activity itself, and refuses a write that leaves it out.
      const isLeftAlone = !isChosen(old) || old.type === Number(ApplicationCommandType.PrimaryEntryPoint);
      const isPruned = typeof prune === 'boolean' ? prune : prune.has(old.name);
      const isDeleted = !isLeftAlone && (isPruned || (scope !== null && this.#placement.decides(old)));
      if (!isDeleted) body.push(writable(old));
      if (!isLeftAlone) changes.push(changeTo(old, isDeleted ? 'delete' : 'stale'));
    }
    return { body, changes };
  }
}
