import { withDeadline } from '@stonyx/internal';
import type { GuildSummary } from '../../commands/definition/define.ts';
import { optionSetsIn, withDescendants, type CommandNode } from '../../commands/definition/node.ts';
import { installNumbers, isOfferedIn, scopeFields } from '../../commands/definition/scope.ts';
import { activeDevGuild } from '../../commands/command-config.ts';
import type { RegistrationConfig } from './registration-config.ts';
import { describeWait } from '../../core/describe-wait.ts';
import { invalidDefinition } from '../../core/errors.ts';
import { checkCommand } from './check.ts';
import { COMMAND_TYPES, type Payload } from './payload.ts';

/** Where commands are registered: one server, or null for everywhere. */
export type RegistrationScope = GuildSummary | null;

/** What the files give for one scope. */
export interface Wanted {
  payloads: Payload[];
  /** The commands whose `guilds` or `guildOptions` failed there, or gave what Discord would refuse. */
  failures: { node: CommandNode; error: unknown }[];
}

const APP_FUNCTIONS_MS = 30_000;
const MAX_PER_SCOPE = { slash: 100, user: 15, message: 15 };

export function isRegisteredAs(node: CommandNode, { type, name }: Payload): boolean {
  return COMMAND_TYPES[node.type] === type && node.name === name;
}

function hasGuildOptions(node: CommandNode): boolean {
  return withDescendants(node).some(each => each.guildOptions);
}

/** Decides which commands belong in which scope. */
export class Placement {
  readonly commands: readonly CommandNode[];
  readonly #config: RegistrationConfig;

  constructor(commands: readonly CommandNode[], config: RegistrationConfig) {
    this.commands = commands.filter(node => node.isSlash);
    this.#config = config;
  }

  /** Whether every server has to be looked at. */
  get isPerGuild(): boolean {
    return this.commands.some(node => this.#homeOf(node) === 'each');
  }

  /** Whether registration calls any of the app's own functions. */
  get callsApp(): boolean {
    return this.commands.some(
      node => hasGuildOptions(node) || typeof node.draft.settings.guilds === 'function',
    );
  }

  /** The servers that the files and settings name. */
  get namedGuilds(): string[] {
    const { serverId, guilds } = this.#config;
    const devGuild = activeDevGuild(this.#config);
    const homes = this.commands.map(node => this.#homeOf(node)).filter(home => typeof home !== 'string');
    return devGuild ? [devGuild] : [...new Set([...homes.flat(), ...guilds, serverId].filter(Boolean))];
  }

  /** With a development guild the global commands are left alone, since they may be production's. */
  get includesGlobal(): boolean {
    return activeDevGuild(this.#config) === undefined;
  }

  /** The commands that belong everywhere. */
  get globalCommands(): CommandNode[] {
    return this.commands.filter(node => this.#homeOf(node) === 'global');
  }

  /** The development server, even in production, where it may still hold what was tried there. */
  get devGuildId(): string | undefined {
    return this.#config.devGuildId;
  }

  /** The kinds of install that a global command is offered to. Undefined leaves it to the application. */
  installsOf({ draft }: CommandNode): number[] | undefined {
    return scopeFields(draft).integration_types ?? installNumbers(this.#config.integrationTypes);
  }

  /** Applies those of Discord's rules that need no connection, so that a mistake stops the boot. */
  check(): void {
    for (const node of this.commands) checkCommand(node);
    const isIn = (node: CommandNode, id: string): boolean => [this.#homeOf(node)].flat().includes(id);
    for (const id of ['global', ...this.namedGuilds])
      checkCounts(this.commands.filter(node => isIn(node, id)));
  }

  async wantedIn(scope: RegistrationScope): Promise<Wanted> {
    const build = async (node: CommandNode): Promise<Payload | undefined> =>
      (await this.#belongs(node, scope)) ? payloadIn(node, scope, this.installsOf(node)) : undefined;
    const tooSlow = (): never => {
      throw new Error(`Its guilds or guildOptions function took over ${describeWait(APP_FUNCTIONS_MS)}.`);
    };
    const results = await Promise.all(
      this.commands.map(node =>
        withDeadline(build(node), APP_FUNCTIONS_MS, tooSlow).then(
          payload => ({ node, payload }),
          (error: unknown) => ({ node, error }),
        ),
      ),
    );
    const built = results.filter(result => 'payload' in result).filter(({ payload }) => payload);
    checkCounts(built.map(({ node }) => node));
    return {
      payloads: built.flatMap(({ payload }) => payload ?? []),
      failures: results.filter(result => 'error' in result),
    };
  }

  /**
   * Whether this command's file sets `guilds`. If so, it is removed from every other server, even without
   * `prune`.
   */
  decides(registered: Payload): boolean {
    return this.commands.some(node => isRegisteredAs(node, registered) && node.draft.settings.guilds);
  }

  #homeOf(node: CommandNode): 'global' | 'each' | readonly string[] {
    const { guilds, ownerOnly } = node.draft.settings;
    const { devGuildId, serverId, guilds: defaults } = this.#config;
    const devGuild = activeDevGuild(this.#config);
    if (devGuild) return [devGuild];
    if (guilds) return typeof guilds === 'function' ? 'each' : guilds;
    if (ownerOnly && (serverId || devGuildId)) return [serverId || devGuildId || ''];
    if (defaults.length > 0) return defaults;
    return hasGuildOptions(node) ? 'each' : 'global';
  }

  async #belongs(node: CommandNode, scope: RegistrationScope): Promise<boolean> {
    const home = this.#homeOf(node);
    if (!scope || home === 'global') return !scope && home === 'global';
    if (home !== 'each') return home.includes(scope.id);
    return node.draft.settings.guilds ? isOfferedIn(node.draft.settings, scope) : true;
  }
}

function checkCounts(nodes: CommandNode[]): void {
  for (const [type, max] of Object.entries(MAX_PER_SCOPE)) {
    const extra = nodes.filter(node => node.type === type)[max];
    if (!extra) continue;
    throw invalidDefinition(
      `${extra.file}: ${extra.label} is one more than the ${max} ${type} commands that Discord allows in one place.`,
      'Group some as subcommands, or limit some to servers with guilds.',
    );
  }
}

async function payloadIn(
  node: CommandNode,
  scope: RegistrationScope,
  installs: number[] | undefined,
): Promise<Payload> {
  const varying = withDescendants(node).filter(each => each.guildOptions);
  const sets = await Promise.all(varying.map(async each => [each, await optionSetsIn(each, scope)] as const));
  const payload = checkCommand(node, new Map(sets));
  if (scope)
    return { ...payload, contexts: undefined, integration_types: undefined, dm_permission: undefined };
  // An owner's command that has to be global is at least hidden from everyone but administrators.
  if (node.draft.settings.ownerOnly) payload.default_member_permissions ??= '0';
  return { ...payload, integration_types: installs };
}
