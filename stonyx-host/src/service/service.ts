import { basename } from 'node:path';
import { parseArgs } from 'node:util';
import { checkSettings, didYouMean, printable, redact, type SettingsTable } from '@stonyx/internal';
import { exit } from '../cli/exit.ts';
import { reserveStdout } from '../cli/reserve-stdout.ts';
import { configure, readAppConfig, type Configured } from '../config/configure.ts';
import { loadEnvFile, readEnvFile } from '../config/env-file.ts';
import { HostError } from '../errors.ts';
import { importMain } from '../modules/import-module.ts';
import { readPackage } from '../modules/packages.ts';
import { plainName } from '../scaffold/plain-name.ts';
import { installSteps, warningsFor } from './advice.ts';
import { cliPath, findUser, ownerOf, servicePath } from './machine.ts';
import { unitText, type Role } from './unit.ts';

const text = { type: 'string' } as const;
const OWN_FLAGS = { user: { type: 'boolean' }, 'run-as': text } as const;
/** The flags of `stonyx serve` and `stonyx worker`. */
const PASSED_FLAGS: Record<Role, Record<string, typeof text>> = {
  bot: { entry: text },
  worker: { name: text, address: text, labels: text, concurrency: text },
};
/** A URL's password or query may be a credential for a proxy. */
const URL_WITH_SECRET = /:\/\/[^,]*[@?]/;

function usage(problem: string, fix: string): HostError {
  return new HostError('USAGE', { problem, fix });
}

function readRole(role = ''): Role {
  if (role === 'bot' || role === 'worker') return role;
  throw usage(
    'Say first which service to print.',
    didYouMean(role, ['bot', 'worker']) ?? 'Run "stonyx service bot" or "stonyx service worker".',
  );
}

function chooseUser(isUserUnit: boolean, named: string | undefined, folder: string): string | undefined {
  if (named === undefined) return isUserUnit ? undefined : ownerOf(folder);
  if (isUserUnit) throw usage('A --user unit always runs as you.', 'Leave out --user or --run-as.');
  const user = findUser(named);
  if (user) return user;
  throw usage(`This machine has no user "${printable(named)}".`, 'Add it first, with useradd.');
}

function refuseSecrets(flags: [name: string, value: string][]): void {
  const [name] = flags.find(([, value]) => redact(value) !== value || URL_WITH_SECRET.test(value)) ?? [];
  if (!name) return;
  throw usage(
    `--${name} seems to hold a secret, and every user of this machine can read a unit.`,
    'Set it in .env instead.',
  );
}

function checkIsApp({ modules, config }: Configured, role: Role): void {
  const canRun =
    role === 'worker'
      ? modules.some(({ shortName }) => shortName === 'sockets')
      : modules.length > 0 || config.entryPath !== undefined;
  if (canRun) return;
  throw new HostError('MODULE_NOT_LOADED', {
    problem: `${config.rootPath} is not an installed app that can run a ${role}.`,
    fix: 'Run this in the folder of your app, after "npm install".',
  });
}

/** A value that the worker would refuse must fail now, and not at each start of the service. */
async function checkWorkerFlags({ modules }: Configured, flags: object): Promise<void> {
  const sockets = modules.find(({ shortName }) => shortName === 'sockets');
  const table = sockets && (await importMain(sockets)).settingsTable;
  if (table) checkSettings('sockets', table as SettingsTable, flags);
}

/**
 * Prints a systemd unit for the app in the working directory, and ends the process. `launcher` is what Node
 * runs in place of this CLI's own command.
 */
export async function service([first, ...args]: string[], launcher?: string[]): Promise<void> {
  const print = reserveStdout();
  loadEnvFile();
  const role = readRole(first);
  const { values } = parseArgs({ args, options: { ...PASSED_FLAGS[role], ...OWN_FLAGS } });
  const { user: isUserUnit = false, 'run-as': named, ...passed } = values;
  const flags = Object.entries<string>(passed);
  if (process.platform !== 'linux')
    throw usage(
      'A systemd unit holds the paths of a Linux machine.',
      'Run this on the machine that runs the app.',
    );

  // The config is read as the service will read it, because its timeout may depend on NODE_ENV.
  const ownMode = readEnvFile()?.entries.findLast(({ name }) => name === 'NODE_ENV')?.value;
  process.env.NODE_ENV = ownMode ?? 'production';
  const folder = process.cwd();
  const entry = flags.find(([name]) => name === 'entry')?.[1];
  const app = await configure(await readAppConfig(), folder, entry === undefined ? {} : { entry });
  if (!launcher) checkIsApp(app, role);
  refuseSecrets(flags);
  if (role === 'worker') await checkWorkerFlags(app, passed);

  const unit = {
    role,
    appName: plainName(readPackage(folder)?.name || basename(folder)),
    folder,
    command: [
      process.execPath,
      ...(launcher ?? [cliPath(folder), role === 'bot' ? 'serve' : 'worker']),
      ...flags.map(([name, value]) => `--${name}=${value}`),
    ],
    runAs: chooseUser(isUserUnit, named, folder),
    environment: { ...(ownMode === undefined && { NODE_ENV: 'production' }), PATH: servicePath() },
    shutdownTimeoutMs: app.settings.shutdownTimeout,
  };
  await print(unitText(unit));
  console.error(
    ['', ...warningsFor(unit).map(warning => `Warning: ${warning}`), installSteps(unit)].join('\n'),
  );
  // The app's config may have opened something that would keep the process alive.
  await exit(Number(process.exitCode ?? 0));
}
