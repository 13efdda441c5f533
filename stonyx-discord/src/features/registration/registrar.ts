import { createHash } from 'node:crypto';
import { codeOf, messageOf } from '@stonyx/internal';
import {
  ApplicationCommandType,
  DiscordAPIError,
  RateLimitError,
  RESTJSONErrorCodes,
  Routes,
  type APIApplication,
  type REST,
} from 'discord.js';
import type { GuildSummary } from '../../commands/definition/define.ts';
import { withDescendants } from '../../commands/definition/node.ts';
import { describeWait } from '../../core/describe-wait.ts';
import { DiscordError } from '../../core/errors.ts';
import { changedFields, writable } from './difference.ts';
import { COMMAND_TYPES, type Payload } from './payload.ts';
import { isRegisteredAs, type Placement, type RegistrationScope, type Wanted } from './placement.ts';

export interface CommandChange {
  /**
   * Two kinds are registered and kept, though they do not belong here: a `stale` command has no file, and a
   * `copy` is a global command that a server has too.
   */
  action: 'create' | 'update' | 'delete' | 'stale' | 'copy';
  name: string;
  /** As it is shown: `/ping`. */
  command: string;
  fields?: string[];
}

export interface ScopeReport {
  /** "globally" or "in server ...". */
  where: string;
  changes: CommandChange[];
  /** Stands for what the files gave, if that could be compared with what Discord has. */
  fingerprint?: string;
  /** Why single commands were left as Discord has them. The others were registered. */
  skipped?: DiscordError[];
  error?: DiscordError;
  /** Set if the error may pass. After a rate limit, it has the wait that Discord asked for. */
  retry?: { askedForMs: number | undefined };
}

export interface RegistrationOptions {
  /** Deletes the commands that belong to no file: all of them, or those with these names. */
  prune: boolean | ReadonlySet<string>;
  dryRun?: boolean;
  /** Leaves every other command as it is. */
  names?: readonly string[];
  /** Leaves everything but copies of global commands as it is. */
  copiesOnly?: boolean;
}

export function describeScope(scope: RegistrationScope): string {
  return scope ? `in server ${scope.id}` : 'globally';
}

/** The kinds of install that the application allows. A command that names none gets them all. */
export function installsOf(application: APIApplication): number[] {
  return Object.keys(application.integration_types_config ?? { 0: {} }).map(Number);
}

function waitAskedFor(error: unknown): number | undefined {
  return error instanceof RateLimitError ? error.retryAfter : undefined;
}

export function rateLimited(scope: RegistrationScope, waitMs: number): DiscordError {
  return registrationFailed(scope, new Error(`Discord's rate limit lasts another ${describeWait(waitMs)}.`));
}

export function registrationFailed(scope: RegistrationScope, error: unknown): DiscordError {
  const waitMs = waitAskedFor(error);
  if (waitMs !== undefined) return rateLimited(scope, waitMs);
  const isAbsent = codeOf(error) === RESTJSONErrorCodes.MissingAccess;
  return new DiscordError('REGISTRATION_FAILED', {
    problem: `Commands could not be registered ${describeScope(scope)}: ${messageOf(error)}`,
    fix: isAbsent
      ? '\nCheck the id, and invite the bot there with the link from "stonyx doctor".'
      : undefined,
  });
}

export function needsWrite({ action }: CommandChange): boolean {
  return action !== 'stale' && action !== 'copy';
}

function fingerprintOf({ payloads, failures }: Wanted): string {
  const failed = failures.map(({ node, error }) => [node.label, messageOf(error)]);
  return createHash('sha256')
    .update(JSON.stringify([payloads, failed]))
    .digest('base64');
}

function skippedIn(
  scope: RegistrationScope,
  { failures }: Wanted,
  { names }: RegistrationOptions,
): DiscordError[] {
  return failures
    .filter(({ node }) => !names || names.includes(node.name))
    .map(
      ({ node, error }) =>
        new DiscordError('REGISTRATION_FAILED', {
          problem: `${node.label} (${node.file}) could not be registered ${describeScope(scope)}: ${messageOf(error)}`,
          fix: '\nCorrect its guilds or guildOptions. The other commands are not affected.',
        }),
    );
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

  /** What Discord will accept, but the app's author would want to change. */
  get advice(): string[] {
    return this.#placement.commands
      .flatMap(withDescendants)
      .flatMap(({ file, sets }) => sets.flat().flatMap(({ advice }) => (advice ? `${file}: ${advice}` : [])));
  }

  /** Every scope that may hold a command, given the servers that the bot is in. */
  scopes(guilds: readonly GuildSummary[]): RegistrationScope[] {
    const { includesGlobal, isPerGuild, namedGuilds } = this.#placement;
    const byId = new Map(guilds.map(guild => [guild.id, guild]));
    const ids = new Set([...namedGuilds, ...(isPerGuild ? byId.keys() : [])]);
    return [...(includesGlobal ? [null] : []), ...[...ids].map(id => byId.get(id) ?? { id, name: '' })];
  }

  /**
   * The servers that `scopes` leaves out, and that may hold copies of the global commands. If there are more
   * than `limit`, it gives only the development server.
   */
  mayHoldCopies(guilds: readonly GuildSummary[], limit: number): GuildSummary[] {
    const { globalCommands, devGuildId } = this.#placement;
    if (globalCommands.length === 0) return [];
    const covered = new Set(this.scopes(guilds).map(scope => scope?.id));
    const others = guilds.filter(({ id }) => !covered.has(id));
    return others.length > limit ? others.filter(({ id }) => id === devGuildId) : others;
  }

  /** What Discord has in one scope. */
  async read(scope: RegistrationScope): Promise<Payload[]> {
    const query = new URLSearchParams({ with_localizations: 'true' });
    return (await this.#rest.get(this.#routeOf(scope), { query })) as Payload[];
  }

  /** Never rejects: a scope that fails says so in its report. */
  async sync(scope: RegistrationScope, options: RegistrationOptions): Promise<ScopeReport> {
    let wanted: Wanted | undefined;
    try {
      wanted = await this.#placement.wantedIn(scope);
      const { body, changes } = this.#plan(wanted, await this.read(scope), scope, options);
      if (!options.dryRun && changes.some(needsWrite)) await this.#rest.put(this.#routeOf(scope), { body });
      const skipped = skippedIn(scope, wanted, options);
      return { where: describeScope(scope), changes, skipped, fingerprint: fingerprintOf(wanted) };
    } catch (error) {
      // Trying again cannot mend the app's own files, or a request that Discord has refused.
      const mayPass = wanted !== undefined && !(error instanceof DiscordAPIError);
      const retry = mayPass ? { askedForMs: waitAskedFor(error) } : undefined;
      return { where: describeScope(scope), changes: [], error: registrationFailed(scope, error), retry };
    }
  }

  /** Whether the files still give what a report's fingerprint stands for. It asks nothing of Discord. */
  async isUnchanged(scope: RegistrationScope, fingerprint: string | undefined): Promise<boolean> {
    // If this fails, the sync that follows reports it.
    return this.#placement.wantedIn(scope).then(
      wanted => fingerprintOf(wanted) === fingerprint,
      () => false,
    );
  }

  #routeOf(scope: RegistrationScope): `/${string}` {
    const { id } = this.#application;
    return scope ? Routes.applicationGuildCommands(id, scope.id) : Routes.applicationCommands(id);
  }

  #plan(
    { payloads, failures }: Wanted,
    stored: Payload[],
    scope: RegistrationScope,
    { prune, names, copiesOnly }: RegistrationOptions,
  ): { body: Payload[]; changes: CommandChange[] } {
    const { globalCommands } = this.#placement;
    const isCopy = (payload: Payload): boolean =>
      scope !== null && globalCommands.some(node => isRegisteredAs(node, payload));
    const isChosen = (payload: Payload): boolean =>
      (!names || names.includes(payload.name)) &&
      (!copiesOnly || isCopy(payload)) &&
      !failures.some(({ node }) => isRegisteredAs(node, payload));
    const installs = installsOf(this.#application);
    const body = payloads.filter(isChosen);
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
      const kept = isCopy(old) ? 'copy' : 'stale';
      if (!isLeftAlone) changes.push(changeTo(old, isDeleted ? 'delete' : kept));
    }
    return { body, changes };
  }
}
