// A shard manager or a watchdog logs in no client itself, but forks a file that does. Each such process gets a
// host of its own, with that file as its entry. So the manager's messages and respawning work as they did.
import childProcess, { type ChildProcess, type ForkOptions } from 'node:child_process';
import { createRequire, syncBuiltinESMExports } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { appPath, CodedError, ignore, isRecord, showPath, type Logger } from '@stonyx/internal';
import { ShardingManager } from 'discord.js';
import { Sources } from '../source.ts';
import { keepUntilStop } from './launched.ts';

/** Is set in the processes that a launcher starts. */
export const LAUNCHED = 'STONYX_LAUNCHED';
/** discord.js and discord-hybrid-sharding give these to a shard's process. */
const SHARD_VARIABLES = ['SHARDS', 'SHARD_LIST'];
const LOGS_IN = /\.login\s*\(/;
const MANAGES_SHARDS = /\bnew\s+(\w+\.)?(Sharding|Cluster)Manager\b/;

// oxlint-disable-next-line typescript/unbound-method
const { createShard } = ShardingManager.prototype;

function hostScript(): string {
  return join(dirname(createRequire(import.meta.url).resolve('stonyx/package.json')), 'bin', 'stonyx.js');
}

/** Like Node, this adds a missing extension. A file that is not there is left for Node to report. */
function findScript(given: string | URL, cwd: string): string | undefined {
  const path = given instanceof URL ? fileURLToPath(given) : resolve(cwd, given);
  try {
    return createRequire(path).resolve(path);
  } catch {
    return undefined;
  }
}

/** Searches a file, and the app's files that it imports. */
function hasCode(path: string, pattern: RegExp): boolean {
  const sources = new Sources();
  return [...sources.withImports(path)].some(each => pattern.test(sources.codeOf(each)));
}

function overridesWith(given: string | undefined, discord: object): string {
  const parsed: unknown = JSON.parse(given || '{}');
  const earlier = isRecord(parsed) ? parsed : {};
  return JSON.stringify({
    ...earlier,
    discord: { ...(isRecord(earlier.discord) && earlier.discord), ...discord },
  });
}

/** Watches what an entry forks. */
export class Launcher {
  readonly #entry: string;
  /** The manager replaces DISCORD_TOKEN with its own token, or with "null" or "undefined". */
  readonly #token: string;
  readonly #log: Logger;
  readonly #launched = new Set<string>();
  #restore = ignore;

  constructor(entry: string, token: string, log: Logger) {
    this.#entry = entry;
    this.#token = token;
    this.#log = log;
  }

  start(onLaunch: () => void): void {
    const { fork } = childProcess;
    const forkWithHost = (given: string | URL, ...rest: unknown[]): ChildProcess => {
      const args = (rest.find(Array.isArray) ?? []) as string[];
      const options = (rest.find(each => isRecord(each) && !Array.isArray(each)) ?? {}) as ForkOptions;
      const cwd = resolve(options.cwd instanceof URL ? fileURLToPath(options.cwd) : (options.cwd ?? '.'));
      const path = findScript(given, cwd);
      if (!path || !this.#isBot(path, options)) return fork(given, args, options);
      const env = this.#environment(options, { entry: [path, ...args.map(String)], entryCwd: cwd });
      const child = fork(hostScript(), ['serve'], { ...options, cwd: appPath(), env });
      this.#launched.add(path);
      keepUntilStop(child);
      onLaunch();
      return child;
    };
    childProcess.fork = forkWithHost;
    syncBuiltinESMExports();
    const useProcesses = this.#useProcesses.bind(this);
    ShardingManager.prototype.createShard = function (this: ShardingManager, id) {
      useProcesses(this);
      return createShard.call(this, id);
    };
    this.#restore = () => {
      childProcess.fork = fork;
      syncBuiltinESMExports();
      ShardingManager.prototype.createShard = createShard;
    };
  }

  /** Once the entry has a client of its own, whatever it forks is a helper. */
  stop(): void {
    this.#restore();
    this.#restore = ignore;
  }

  #isBot(path: string, { env = {} }: ForkOptions): boolean {
    if (path === hostScript())
      throw new CodedError('INVALID_SETTING', {
        problem: `${showPath(this.#entry)} is discord.entry and runs stonyx, which would run it again.`,
        fix: "Let it run your bot's own file.",
      });
    const isShard = SHARD_VARIABLES.some(name => name in env && String(env[name]) !== process.env[name]);
    if (isShard || this.#launched.has(path)) return true;
    const isItself = path === findScript(this.#entry, '.');
    const startsBot = hasCode(path, LOGS_IN) || hasCode(path, MANAGES_SHARDS);
    return startsBot && (isItself || !hasCode(this.#entry, LOGS_IN));
  }

  #environment({ env = process.env }: ForkOptions, discord: object): NodeJS.ProcessEnv {
    const given = String(env.DISCORD_TOKEN);
    return {
      ...env,
      DISCORD_TOKEN: this.#token || given.replace(/^(null|undefined)$/, ''),
      STONYX_OVERRIDES: overridesWith(process.env.STONYX_OVERRIDES, discord),
      [LAUNCHED]: 'true',
    };
  }

  /** A host needs a process to itself. */
  #useProcesses(manager: ShardingManager & { mode?: string }): void {
    if (manager.mode === 'process') return;
    this.#log.info('The ShardingManager asks for threads, but each shard gets a process.');
    manager.mode = 'process';
    process.env.SHARDING_MANAGER_MODE = 'process';
  }
}
