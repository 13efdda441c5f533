// Preloaded beside the redirect. It keeps the redirect in every process and thread that this one starts, even
// when they get an environment of their own, and it ends a process that has outlived the simulation.
import type { WorkerOptions } from 'node:worker_threads';
import type { RedirectSettings } from './environment.ts';

const childProcess = require('node:child_process') as typeof import('node:child_process');
const threads = require('node:worker_threads') as typeof import('node:worker_threads');
const { syncBuiltinESMExports } = require('node:module') as typeof import('node:module');

const CHECK_EVERY_MS = 500;
/** A shell command that begins by setting NODE_OPTIONS to something that leaves its old value out. */
const REPLACES_OPTIONS =
  /(^|[;&|(\n])\s*((export|env|\w+=\S*)\s+)*NODE_OPTIONS=(?![^;&|\n]*\$\{?NODE_OPTIONS)/;

const { STONYX_REDIRECT = '', STONYX_LAUNCHER } = process.env;
const { preloads } = JSON.parse(STONYX_REDIRECT) as RedirectSettings;

/** The variables that an environment needs for the redirect. */
function redirectFor({ NODE_OPTIONS: given = '' }: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  const NODE_OPTIONS = given.includes(preloads) ? given : `${preloads} ${given}`;
  return { NODE_OPTIONS, STONYX_REDIRECT, ...(STONYX_LAUNCHER && { STONYX_LAUNCHER }) };
}

function withRedirect<Options>(options: Options): Options {
  const env = (options as { env?: NodeJS.ProcessEnv | symbol } | undefined)?.env;
  if (env && typeof env === 'object') return { ...options, env: { ...env, ...redirectFor(env) } };
  Object.assign(process.env, redirectFor(process.env));
  return options;
}

/** A shell changes its variables out of our sight, so a line that would lose the redirect does not run. */
function checkShellLines(args: unknown[]): void {
  if (!args.some(each => typeof each === 'string' && REPLACES_OPTIONS.test(each))) return;
  throw new Error(
    'This command would drop NODE_OPTIONS, which holds the redirect to the simulator. Keep its value, as in NODE_OPTIONS="$NODE_OPTIONS --your-flag".',
  );
}

// Every asynchronous way to start a process ends in this method.
const children = childProcess.ChildProcess.prototype as unknown as {
  spawn: (this: unknown, options: { args: string[]; envPairs?: string[] }) => unknown;
};
const { spawn } = children;
children.spawn = function (options) {
  checkShellLines(options.args.filter((_, at) => options.args[at - 1] === '-c'));
  const pairs = options.envPairs ?? [];
  const given = pairs.find(pair => pair.startsWith('NODE_OPTIONS='))?.slice('NODE_OPTIONS='.length);
  const added = Object.entries(redirectFor({ NODE_OPTIONS: given }));
  options.envPairs = [
    ...pairs.filter(pair => !added.some(([name]) => pair.startsWith(`${name}=`))),
    ...added.map(pair => pair.join('=')),
  ];
  return spawn.call(this, options);
};

for (const name of ['spawnSync', 'execSync', 'execFileSync'] as const) {
  const original = childProcess[name] as (...args: unknown[]) => unknown;
  const redirected = (...args: unknown[]): unknown => {
    const words = args.flat();
    checkShellLines(words.filter((_, at) => at === 0 || words[at - 1] === '-c'));
    return original(...args.map(withRedirect));
  };
  Object.assign(childProcess, { [name]: redirected });
}

threads.Worker = class Worker extends threads.Worker {
  constructor(file: string | URL, options?: WorkerOptions) {
    super(file, withRedirect(options));
  }
};

syncBuiltinESMExports();

// Ending the launcher's process group misses a detached process, and Windows has no such groups.
if (threads.isMainThread && STONYX_LAUNCHER) {
  setInterval(() => {
    try {
      process.kill(Number(STONYX_LAUNCHER), 0);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ESRCH') process.kill(process.pid, 'SIGKILL');
    }
  }, CHECK_EVERY_MS).unref();
}
