import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { MAX_TIMER_MS } from '@stonyx/internal';
import type { Launch } from '../app/app-process.ts';
import { SimulatorError } from '../errors.ts';
import type { Exchange } from '../interactions/exchange.ts';
import type { SimulatorOptions } from '../options.ts';
import type { Simulator } from '../simulator.ts';
import { startWithIds } from './adopt-ids.ts';
import { findConfigIds, type ConfigId } from './config-ids.ts';
import { GATEWAY_HOST, redirectedEnvironment, searchPath } from './environment.ts';
import { ForeignRequests } from './foreign-requests.ts';
import { requireNodeOnly } from './node-only.ts';
import { DEFAULT_QUIET_MS, untilQuiet } from './quiet.ts';

export interface ForeignBotOptions {
  /** A shell's line, or a program and its arguments. */
  command: string | readonly string[];
  cwd: string;
  env: Record<string, string>;
  simulator: SimulatorOptions;
  ownerId?: string | undefined;
  quietTime?: number | undefined;
  loginTimeout?: number | undefined;
}

const DEFAULT_LOGIN_TIMEOUT_MS = 120_000;
/** How many quiet times a bot that has logged in gets to register its first command. */
const REGISTRATION_ROUNDS = 4;
const DEPLOY_FIRST = 'sh -c "node deploy-commands.js && node index.js"';

function invalid(problem: string, fix: string): SimulatorError {
  return new SimulatorError('INVALID_ARGUMENT', { problem, fix });
}

function wordsOf(command: ForeignBotOptions['command']): string[] {
  const given: unknown[] = [command].flat();
  if (!given.every(word => typeof word === 'string') || !given[0]?.trim())
    throw invalid(
      'The command is empty, or is not text.',
      "Give a line such as 'node index.js', or a list of its words.",
    );
  if (typeof command !== 'string') return given;
  return process.platform === 'win32' ? command.trim().split(/\s+/) : ['sh', '-c', command];
}

function milliseconds(name: string, value: number): number {
  if (Number.isInteger(value) && value > 0 && value <= MAX_TIMER_MS) return value;
  throw invalid(
    `${name} is ${String(value)}.`,
    `Give a whole number of milliseconds from 1 to ${MAX_TIMER_MS}.`,
  );
}

/** A bot that is not a Stonyx app. It reports nothing, so all that is known of it is what Discord would see. */
export class ForeignBot {
  readonly simulator: Simulator;
  /** The ids that were found in its config. */
  readonly ids: ConfigId[];
  readonly launch: Launch;
  readonly loginTimeoutMs: number;
  readonly #quietMs: number;

  static async prepare(options: ForeignBotOptions): Promise<ForeignBot> {
    const words = wordsOf(options.command);
    const cwd = resolve(options.cwd);
    const env = { ...process.env, ...options.env };
    const quietMs = milliseconds('quietTime', options.quietTime ?? DEFAULT_QUIET_MS);
    const loginMs = milliseconds('loginTimeout', options.loginTimeout ?? DEFAULT_LOGIN_TIMEOUT_MS);
    if (!statSync(cwd, { throwIfNoEntry: false })?.isDirectory())
      throw invalid(`${cwd} is not a folder.`, "Give the bot's folder as cwd.");
    requireNodeOnly(words, cwd, searchPath(cwd, env));

    const ids = findConfigIds(cwd, env);
    const simulator = await startWithIds(ids, options.simulator, options.ownerId);
    const launch = {
      args: [fileURLToPath(new URL('./launcher.js', import.meta.url)), ...words],
      env: redirectedEnvironment(cwd, env, simulator.apiUrl),
    };
    return new ForeignBot(simulator, ids, launch, quietMs, loginMs);
  }

  private constructor(
    simulator: Simulator,
    ids: ConfigId[],
    launch: Launch,
    quietMs: number,
    loginTimeoutMs: number,
  ) {
    this.simulator = simulator;
    this.ids = ids;
    this.launch = launch;
    this.#quietMs = quietMs;
    this.loginTimeoutMs = loginTimeoutMs;
    ForeignRequests.acceptOn(simulator);
    simulator.gateway.url = `wss://${GATEWAY_HOST}`;
  }

  /** What to try when the bot has not logged in. */
  get loginHint(): string {
    if (this.#guildsWithCommands.length > 0)
      return `It registered commands. If that was a deploy script, start the bot after it, as in ${DEPLOY_FIRST}.`;
    return 'It must call login() with a token, and any made-up one will do.';
  }

  /** Why the people in the first server see no commands, if they see none. */
  get commandsHint(): string | undefined {
    const ids = this.#guildsWithCommands;
    if (ids.includes(this.simulator.guild.id)) return undefined;
    if (ids[0])
      return `The bot's commands are in the server ${ids[0]}. To be in that one, pass --guild ${ids[0]}.`;
    return `The bot has logged in, but has no slash commands. If a script registers them, run it first: ${DEPLOY_FIRST}.`;
  }

  /** Lets a bot that has logged in finish its `ready` handler, where many register their commands. */
  async warmUp(): Promise<void> {
    for (let round = 0; round < REGISTRATION_ROUNDS; round++) {
      await this.quiet();
      if (this.#guildsWithCommands.length > 0) return;
    }
  }

  quiet(exchange?: Exchange): Promise<void> {
    return untilQuiet(this.simulator, exchange, this.#quietMs);
  }

  get #guildsWithCommands(): string[] {
    const { commands, world } = this.simulator;
    return [...world.guilds.keys()].filter(id => commands.list().length + commands.list(id).length > 0);
  }
}
