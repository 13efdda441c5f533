import { parseArgs } from 'node:util';
import { printable, setting } from '@stonyx/internal';
import { MAX_WORKERS, type NamedWorker } from '../app/supervisor.ts';
import { SimulatorError } from '../errors.ts';
import { hideTokens } from '../simulate/tokens.ts';
import { permissionBits, type PermissionName } from '../world/permissions.ts';
import { readWorker } from './worker-line.ts';

export interface Flags {
  workers?: number | NamedWorker[] | undefined;
  /** Inputs to run in order, before exiting. */
  run: string[] | undefined;
  as: string | undefined;
  port: number | undefined;
  /** What the bot's role grants. */
  permissions: PermissionName[] | undefined;
  guildId: string | undefined;
  ownerId: string | undefined;
}

const TEXT = { type: 'string' } as const;
const SHARED_OPTIONS = {
  as: TEXT,
  port: TEXT,
  guild: TEXT,
  owner: TEXT,
  permissions: TEXT,
  run: { ...TEXT, multiple: true },
} as const;

function invalid(problem: string, fix: string): SimulatorError {
  return new SimulatorError('INVALID_ARGUMENT', { problem, fix });
}

function wholeNumber(flag: string, text: string | undefined, max: number): number | undefined {
  const row = setting.integer({ max });
  const value = text === undefined ? undefined : row.parse(text);
  if (text === undefined || value !== undefined) return value;
  throw invalid(`--${flag} is "${printable(text)}".`, `Give ${row.expected}.`);
}

function discordId(flag: string, text: string | undefined): string | undefined {
  if (text === undefined || /^\d{17,20}$/.test(text)) return text;
  throw invalid(`--${flag} is "${printable(hideTokens(text))}".`, 'Give an id of 17 to 20 digits.');
}

function permissionNames(text: string | undefined): PermissionName[] | undefined {
  const names = text?.split(/[\s,]+/).filter(Boolean) as PermissionName[] | undefined;
  // This throws for a name that is not a permission, before anything has started.
  permissionBits(names ?? []);
  return names;
}

function sharedFlags({
  run,
  as,
  port,
  permissions,
  guild,
  owner,
}: {
  run?: string[];
  as?: string;
  port?: string;
  permissions?: string;
  guild?: string;
  owner?: string;
}): Flags {
  if (run?.some(line => line.trim() === ''))
    throw invalid('--run is empty.', 'Give a command, as in --run "/ping".');
  return {
    port: wholeNumber('port', port, 65_535),
    run,
    as,
    permissions: permissionNames(permissions),
    guildId: discordId('guild', guild),
    ownerId: discordId('owner', owner),
  };
}

export function readFlags(args: string[]): Flags & { live: boolean } {
  const { values } = parseArgs({
    args,
    options: {
      ...SHARED_OPTIONS,
      workers: TEXT,
      worker: { ...TEXT, multiple: true },
      live: { type: 'boolean', default: false },
    },
  });
  const simulated = (['run', 'as', 'port', 'permissions', 'guild', 'owner'] as const).find(
    flag => values[flag] !== undefined,
  );
  if (values.live && simulated)
    throw invalid(
      `--${simulated} needs the simulator, and --live uses Discord itself.`,
      'Leave out one of them.',
    );
  const count = wholeNumber('workers', values.workers, MAX_WORKERS);
  const named = values.worker?.map(line => readWorker(line.trim(), '--worker "gpu1 gpu=true"'));
  const workers = named ? [...named, ...Array.from({ length: count ?? 0 }, () => ({}))] : count;
  return { ...sharedFlags(values), workers, live: values.live };
}

export function readSimulateFlags(args: string[]): Flags & { command: string[] } {
  // npm and PowerShell may swallow the `--`, so the first word that is not a flag also begins the command.
  const options = SHARED_OPTIONS;
  const { tokens } = parseArgs({ args, options, strict: false, tokens: true });
  const start = tokens.find(({ kind }) => kind === 'positional')?.index ?? args.length;
  const { values } = parseArgs({ args: args.slice(0, start), options });
  const command = args.slice(start);
  if (command.length === 0)
    throw invalid(
      'There is no command to run.',
      'Give the one that starts your bot: stonyx simulate -- node index.js',
    );
  return { ...sharedFlags(values), command };
}
