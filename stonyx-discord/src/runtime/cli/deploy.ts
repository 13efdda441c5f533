import { parseArgs } from 'node:util';
import { CodedError, didYouMean, printable } from '@stonyx/internal';
import { fromHost } from '../from-host.ts';
import { SNOWFLAKE } from '../../core/config.ts';
import { createRest, fetchApplication, fetchGuilds } from '../connection/application.ts';
import { DiscordError } from '../../core/errors.ts';
import { Placement } from '../../features/registration/placement.ts';
import { Registrar, type CommandChange, type ScopeReport } from '../../features/registration/registrar.ts';
import { AppLoader } from '../app/app-loader.ts';

const SIGNS = { create: '+', update: '~', delete: '-', stale: '?' };

function describeChange({ action, command, fields }: CommandChange): string {
  const note = action === 'stale' ? 'no file belongs here; --prune removes it' : fields?.join(', ');
  return `  ${SIGNS[action]} ${printable(command)}${note ? ` (${note})` : ''}`;
}

function describe({ where, changes, error }: ScopeReport): string {
  if (error) return error.message;
  return changes.length === 0
    ? `Nothing differs ${where}.`
    : [`Differences ${where}:`, ...changes.map(describeChange)].join('\n');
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
  const rest = createRest(config);
  const app = await new AppLoader(config, log).load();
  // --guild stands in for the global scope, so the commands that have no scope of their own go there.
  const placement = guild
    ? new Placement(app.registry.commands, { ...config, guilds: [guild], devGuildId: undefined })
    : app.placement;
  const prune = values.prune ?? config.prune;
  const names = positionals.length > 0 ? positionals.map(name => name.replace(/^\//, '')) : undefined;
  const known = placement.commands.map(node => node.name);
  const unknown = names?.find(name => !known.includes(name));
  if (unknown !== undefined && !prune) {
    const fix = didYouMean(unknown, known) ?? 'Add --prune to remove it from Discord.';
    throw new DiscordError('UNKNOWN_COMMAND', { problem: `No file defines the command "${unknown}".`, fix });
  }

  const registrar = new Registrar(rest, await fetchApplication(rest, config), placement);
  const needsGuilds = placement.isPerGuild || placement.namedGuilds.length > 0;
  const scopes = registrar.scopes(needsGuilds ? await fetchGuilds(rest) : []);
  for (const scope of scopes.filter(each => !guild || each?.id === guild)) {
    const report = await registrar.sync(scope, { prune, dryRun, names });
    console.log(describe(report));
    if (report.error) process.exitCode = 1;
  }
  if (dryRun) console.log('This was a dry run: nothing was written.');
}
