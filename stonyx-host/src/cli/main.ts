import { parseArgs } from 'node:util';
import { didYouMean, printable, type ModuleCommand } from '@stonyx/internal';
import { loadEnvFile } from '../config/env-file.ts';
import { HostError } from '../errors.ts';
import { surviveOutputFailures } from '../log/output.ts';
import { hostFolder, readPackage } from '../modules/packages.ts';
import { moduleSet } from '../stonyx.ts';
import { bootApp } from './boot.ts';
import { exit, exitCodeFor, reportFailure } from './exit.ts';
import type { ProvidedCommand } from './module-commands.ts';
import { reserveStdout } from './reserve-stdout.ts';
import { serve } from './serve.ts';

// The commands other than `serve` are imported only when they run, so that `serve` starts quickly.
const builtIns: Record<string, ModuleCommand & { alias?: string }> = {
  serve: {
    alias: 's',
    usage: '[--entry <file>]',
    description: "Start the app's modules, then its entry file if it has one",
    run: ({ args }) => serve(parseArgs({ args, options: { entry: { type: 'string' } } }).values),
  },
  test: {
    alias: 't',
    usage: '[files and QUnit options]',
    description: "Run the app's QUnit tests, with its modules started",
    run: async ({ args, cwd }) => (await import('../testing/run-tests.ts')).runTests(args, cwd),
  },
  new: {
    alias: 'n',
    usage: '<name> [--yes] [--no-install]',
    description: 'Make and install a new app',
    run: async ({ args }) => (await import('../scaffold/new-app.ts')).newApp(args),
  },
  generate: {
    alias: 'g',
    usage: 'command|event|schedule|handler <name> [--python]',
    description: 'Add one file to the app. "generate types" writes the types of its handlers',
    run: async ({ args }) => (await import('../scaffold/generate.ts')).generate(args),
  },
  service: {
    usage: 'bot|worker [--user | --run-as <name>] [the flags of serve or worker]',
    description: 'Print a systemd unit that keeps this app running',
    run: async ({ args }) => (await import('../service/service.ts')).service(args),
  },
  doctor: {
    description: "Check the app's .env, config and modules, and say what to fix",
    run: async ({ args, cwd }) => (await import('../doctor/doctor.ts')).doctor(args, cwd),
  },
  help: { alias: 'h', description: 'List the commands', run: async () => printHelp(await moduleCommands()) },
};

const builtInsByName = new Map(
  Object.entries(builtIns).flatMap(
    ([name, command]) =>
      [
        [name, command],
        [command.alias ?? name, command],
      ] as const,
  ),
);

async function moduleCommands(): Promise<Map<string, ProvidedCommand>> {
  return (await import('./module-commands.ts')).findModuleCommands(process.cwd(), [...builtInsByName.keys()]);
}

async function printHelp(provided: Map<string, ProvidedCommand>): Promise<void> {
  console.log((await import('./help.ts')).helpText(builtIns, provided));
}

async function findCommand(name: string): Promise<ModuleCommand> {
  const builtIn = builtInsByName.get(name === '--help' || name === '-h' ? 'help' : name);
  if (builtIn) return builtIn;
  const provided = await moduleCommands();
  const command = provided.get(name)?.command;
  if (command) return command;

  await printHelp(provided);
  console.log();
  const guess =
    name === 'dev'
      ? 'It comes from @stonyx/simulator, which package.json must list.'
      : didYouMean(name, [...Object.keys(builtIns), ...provided.keys()]);
  const where = 'Commands from modules work in the folder of an app that depends on them.';
  throw new HostError('USAGE', {
    problem: `Unknown command "${printable(name)}".`,
    // Without a package.json, the wrong folder is the likelier mistake. A spelling guess would mislead there.
    fix: readPackage(process.cwd()) ? (guess ?? where) : `This folder has no package.json. ${where}`,
  });
}

export async function main([name = 'help', ...args]: string[]): Promise<void> {
  surviveOutputFailures();
  try {
    if (name === '--version') return console.log(readPackage(hostFolder)?.manifest.version);
    // What follows "--" belongs to another program.
    const own = args.includes('--') ? args.slice(0, args.indexOf('--')) : args;
    const wantsHelp = own.includes('--help') || own[0] === '-h';
    // Reading .env may already log a warning.
    if (name === 'service' && !wantsHelp) reserveStdout();
    // The bot that "simulate" runs reads its own .env, by its own rules.
    if (name !== 'simulate') loadEnvFile();
    const command = await findCommand(name);
    if (wantsHelp)
      return console.log(`Usage: stonyx ${name} ${command.usage ?? ''}\n\n${command.description}`);
    if (command.bootstrap) await bootApp();
    await command.run({ args, cwd: process.cwd(), serve });
  } catch (error) {
    reportFailure(error);
    await moduleSet.shutdown();
    await exit(exitCodeFor(error));
  }
}
