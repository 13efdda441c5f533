import { parseArgs } from 'node:util';
import { CodedError, didYouMean, printable, type Logger } from '@stonyx/internal';
import { activeDevGuild } from '../../commands/command-config.ts';
import type { GuildSummary } from '../../commands/definition/define.ts';
import type { CommandNode } from '../../commands/definition/node.ts';
import { SharedCommands } from '../../compat/own-client/shared-commands.ts';
import type { BotConfig } from '../config.ts';
import { fromHost } from '../from-host.ts';
import { SNOWFLAKE } from '../../core/config.ts';
import { createRest, fetchApplication, fetchGuilds } from '../connection/application.ts';
import { DiscordError } from '../../core/errors.ts';
import { impatientRest } from '../../features/registration/impatient-rest.ts';
import { listed } from '../../features/registration/log-report.ts';
import { isRegisteredAs, Placement } from '../../features/registration/placement.ts';
import {
  installsOf,
  needsWrite,
  Registrar,
  registrationFailed,
  type CommandChange,
  type ScopeReport,
  type RegistrationOptions,
} from '../../features/registration/registrar.ts';
import { openServerSettings } from '../../features/server-settings/open.ts';
import { AppLoader, type App } from '../app/app-loader.ts';
import DiscordBot from '../discord-bot.ts';
import type { SharedState } from '../redis/shared-state.ts';

/** Discord's ordinary limits on registration last up to a minute. */
const MAX_RATE_LIMIT_WAIT_MS = 65_000;
const MAX_SERVERS_SEARCHED = 200;
const SIGNS = { create: '+', update: '~', delete: '-', stale: '?', copy: '?' };
const NOTES: Partial<Record<CommandChange['action'], string>> = {
  stale: 'no file belongs here; --prune removes it',
  copy: 'a copy of the global command, so members see it twice; --prune removes it',
};

interface Deployment {
  config: BotConfig;
  commands: readonly CommandNode[];
  /** The servers that the bot is in. */
  guilds: GuildSummary[];
  options: RegistrationOptions;
  registrarFor(this: void, placement: Placement): Registrar;
}

function describeChange({ action, command, fields }: CommandChange): string {
  const note = NOTES[action] ?? fields?.join(', ');
  return `  ${SIGNS[action]} ${printable(command)}${note ? ` (${note})` : ''}`;
}

function describe({ where, changes, error }: ScopeReport): string {
  if (error) return error.message;
  return changes.length === 0
    ? `Nothing differs ${where}.`
    : [`Differences ${where}:`, ...changes.map(describeChange)].join('\n');
}

function print(report: ScopeReport, { dryRun }: RegistrationOptions): void {
  console.log(describe(report));
  if (!dryRun && report.changes.some(needsWrite))
    console.log(
      `Wrote these to Discord${report.changes.every(needsWrite) ? '' : ', except those marked "?"'}.`,
    );
  for (const { message } of report.skipped ?? []) console.log(message);
  if (report.error || report.skipped?.length) process.exitCode = 1;
}

async function deployEverywhere({
  config,
  commands,
  guilds,
  options,
  registrarFor,
}: Deployment): Promise<void> {
  const registrar = registrarFor(new Placement(commands, config));
  for (const scope of registrar.scopes(guilds)) print(await registrar.sync(scope, options), options);
  // Until the global commands are registered, the copies are all that a server has.
  if (process.exitCode) return;
  for (const guild of registrar.mayHoldCopies(guilds, MAX_SERVERS_SEARCHED)) {
    const report = await registrar.sync(guild, { ...options, copiesOnly: true });
    // A server may not let the application have commands at all, and that is no failure.
    if (report.changes.length > 0 || report.retry) print(report, options);
    if (report.retry) return;
  }
}

/** The commands that are registered globally, so that a server which has them too shows them twice. */
async function registeredGlobally({ commands, config, registrarFor }: Deployment): Promise<CommandNode[]> {
  const inProduction = new Placement(commands, { ...config, devGuildId: undefined });
  const registered = await registrarFor(inProduction)
    .read(null)
    .catch((error: unknown) => Promise.reject(registrationFailed(null, error)));
  return inProduction.globalCommands.filter(node => registered.some(each => isRegisteredAs(node, each)));
}

function printDoubled(copies: CommandNode[], { names }: RegistrationOptions, fix: string): void {
  const doubled = copies.filter(({ name }) => !names || names.includes(name));
  if (doubled.length === 0 || process.exitCode) return;
  const labels = listed(doubled.map(({ label }) => label));
  console.log(`Members there see ${labels} twice, as a global command too. ${fix}`);
}

/** The server stands in for the global scope, so the commands that have no scope of their own go there. */
async function deployToGuild(deployment: Deployment, guildId: string, removesCopies: boolean): Promise<void> {
  const { commands, guilds, options, registrarFor } = deployment;
  const config = { ...deployment.config, devGuildId: undefined };
  const copies = await registeredGlobally(deployment);

  const wanted = removesCopies ? commands.filter(node => !copies.includes(node)) : commands;
  const registrar = registrarFor(new Placement(wanted, { ...config, guilds: [guildId] }));
  print(
    await registrar.sync(guilds.find(({ id }) => id === guildId) ?? { id: guildId, name: '' }, options),
    options,
  );
  if (!removesCopies) printDoubled(copies, options, 'Add --prune to remove the copies.');
}

/** Lets `guilds` and `guildOptions` read `bot.serverSettings`. The caller closes what this gives. */
async function openSettings(app: App, config: BotConfig, log: Logger): Promise<SharedState | undefined> {
  if (!app.placement.callsApp) return undefined;
  const bot = new DiscordBot();
  let shared: SharedState | undefined;
  try {
    if (config.redisUrl && app.settingFields.length > 0) {
      const { SharedState } = await import('../redis/shared-state.ts');
      shared = await SharedState.connect(config.redisUrl, config.redisPrefix, log);
    }
    const settings = await openServerSettings(app.settingFields, config.settingsDir, log, shared);
    bot.useOfflineSettings(() => settings);
  } catch (error) {
    // Only the commands that read the settings should fail.
    bot.useOfflineSettings(() => {
      throw error;
    });
  }
  return shared;
}

export async function deploy(args: string[]): Promise<void> {
  const options = {
    'dry-run': { type: 'boolean' },
    prune: { type: 'boolean' },
    guild: { type: 'string' },
  } as const;
  const { values, positionals } = parseArgs({ args, options, allowPositionals: true });
  const { guild, 'dry-run': dryRun } = values;
  if (guild !== undefined && !SNOWFLAKE.test(guild))
    throw new CodedError('INVALID_SETTING', {
      problem: `--guild is "${guild}".`,
      fix: "Give the server's id: 17 to 20 digits.",
    });

  const { config, log } = await fromHost();
  const rest = impatientRest(createRest(config), config.token, MAX_RATE_LIMIT_WAIT_MS);
  const app = await new AppLoader(config, log).load();
  const prune = values.prune ?? config.prune;
  const names = positionals.length > 0 ? positionals.map(name => name.replace(/^\//, '')) : undefined;
  const known = app.placement.commands.map(node => node.name);
  const unknown = names?.find(name => !known.includes(name));
  if (unknown !== undefined && !prune) {
    const fix = didYouMean(unknown, known) ?? 'Add --prune to remove it from Discord.';
    throw new DiscordError('UNKNOWN_COMMAND', { problem: `No file defines the command "${unknown}".`, fix });
  }

  const application = await fetchApplication(rest, config);
  if (config.entry) {
    // A command with no file may be the entry's, so it is pruned only by name.
    const named = (names ?? []).map(name => ({ type: 'slash' as const, name }));
    new SharedCommands([...app.placement.commands, ...named]).forBot(rest, installsOf(application));
  }
  const deployment: Deployment = {
    config,
    commands: app.registry.commands,
    guilds: await fetchGuilds(rest),
    registrarFor: placement => new Registrar(rest, application, placement),
    options: { prune, dryRun, names },
  };
  const shared = await openSettings(app, config, log);
  try {
    await (guild ? deployToGuild(deployment, guild, values.prune === true) : deployEverywhere(deployment));
  } finally {
    shared?.close();
  }
  if (!guild && activeDevGuild(config)) {
    // This is only advice, so a read that fails does not fail the deployment.
    const copies = await registeredGlobally(deployment).catch(() => []);
    const fix = 'To remove the copies, unset DISCORD_DEV_GUILD_ID and run "stonyx discord:deploy --prune".';
    printDoubled(copies, deployment.options, fix);
  }
  if (dryRun) console.log('This was a dry run: nothing was written.');
}
