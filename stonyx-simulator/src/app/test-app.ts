import { rmSync } from 'node:fs';
import { randomUUID } from 'node:crypto';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { JobChange } from '@stonyx/internal';
import type { SimulatorOptions } from '../options.ts';
import type { MemberOptions, PersonOptions } from '../people/members.ts';
import type { Person } from '../people/person.ts';
import { ForeignBot } from '../simulate/foreign-bot.ts';
import { startForApp } from '../simulate/own-entry.ts';
import type { Simulator } from '../simulator.ts';
import { jobStateOf, type JobState } from './activity.ts';
import { Outcomes } from './outcomes.ts';
import { Supervisor, type NamedWorker, type SupervisorOptions, type WorkerOptions } from './supervisor.ts';

export interface AppOptions {
  /** The app's folder. By default, the working directory. */
  cwd?: string;
  /**
   * Runs any Node bot, unchanged, in place of a Stonyx app. Give a shell's line, or a program and its arguments.
   *
   * @example
   * const app = await startApp({ command: 'node deploy-commands.js && node index.js' });
   */
  command?: string | readonly string[];
  /** With `command`, the bot has finished once it has made no request for this many milliseconds. By default 500. */
  quietTime?: number;
  /** With `command`, the milliseconds that the bot has to log in. By default, two minutes. */
  loginTimeout?: number;
  /** How many workers to start, or a list of them. By default one, or none when the app has no socket server. */
  workers?: number | readonly NamedWorker[];
  /** Variables for the bot and the workers. They outrank `.env`. */
  env?: Record<string, string>;
  /** Reloads files as they change, as `stonyx dev` does. */
  watch?: boolean;
  simulator?: SimulatorOptions;
}

export interface JobMatch extends Partial<Pick<JobChange, 'id' | 'name' | 'worker' | 'attempt'>> {
  /** A job that was cancelled has the state `failed` and the `errorCode` `CANCELLED`, so both words match it. */
  state?: JobState;
}

const QUOTED_CHARACTERS = 2000;

/** An app that runs as real processes against a simulator of its own. */
export class TestApp {
  readonly discord: Simulator;
  readonly #supervisor: Supervisor;
  readonly #settingsDir = join(tmpdir(), `stonyx-settings-${randomUUID()}`);

  /** @internal */
  static async start({
    cwd = process.cwd(),
    env = {},
    watch = false,
    workers,
    simulator = {},
    command,
    quietTime,
    loginTimeout,
  }: AppOptions): Promise<TestApp> {
    const foreignBot =
      command === undefined
        ? undefined
        : await ForeignBot.prepare({ command, cwd, env, simulator, quietTime, loginTimeout });
    const discord = foreignBot?.simulator ?? (await startForApp(cwd, env, simulator));
    const app = new TestApp(discord, { cwd, env, watch, foreignBot });
    try {
      await app.#supervisor.start(workers);
      return app;
    } catch (error) {
      await app.stop();
      throw error;
    }
  }

  private constructor(
    simulator: Simulator,
    options: Pick<SupervisorOptions, 'cwd' | 'env' | 'watch' | 'foreignBot'>,
  ) {
    this.discord = simulator;
    this.#supervisor = new Supervisor({
      ...options,
      simulator,
      settingsDir: this.#settingsDir,
      inBackground: true,
    });
    const outcomes = new Outcomes(simulator.world, this.#supervisor);
    simulator.world.outcomeOf = exchange => outcomes.finalReply(exchange);
    simulator.unref();
  }

  /** What the bot and the workers have printed, each line after `[bot]` or `[worker-1]`. */
  get output(): string {
    return this.#supervisor.activity.output;
  }

  /** The names of the workers in the pool. */
  get workers(): string[] {
    return [...this.#supervisor.activity.workers.keys()].sort();
  }

  member(name: string, options?: MemberOptions): Person {
    return this.discord.member(name, options);
  }

  visitor(name: string, options?: PersonOptions): Person {
    return this.discord.visitor(name, options);
  }

  /** Moves Discord's clock, and `Date` in the bot and the workers. Their timers keep real time. */
  async advanceClock(milliseconds: number): Promise<void> {
    this.discord.clock.advance(milliseconds);
    await this.#supervisor.sync();
  }

  /**
   * Runs a schedule now, and resolves when its `run` has ended. It rejects if that throws. In a test, schedules
   * never run by themselves.
   *
   * @example
   * await app.runSchedule('backup'); // discord-schedules/backup.ts
   */
  runSchedule(name: string): Promise<void> {
    return this.#supervisor.runSchedule(name, this.discord.world.options.waitTimeout);
  }

  /** Starts a worker, and resolves with its name once it is in the pool. */
  startWorker(name?: string, options?: WorkerOptions): Promise<string> {
    return this.#supervisor.startWorker(name, options);
  }

  /** Stops a worker after it has finished its jobs, as SIGTERM does. */
  stopWorker(name: string): Promise<void> {
    return this.#supervisor.endWorker(name, 'stop');
  }

  /** Ends a worker at once, as a crash does. */
  killWorker(name: string): Promise<void> {
    return this.#supervisor.endWorker(name, 'kill');
  }

  /** Resolves once the bot and its workers are back. With `kill`, the old process gets no warning. */
  restartBot({ kill = false }: { kill?: boolean } = {}): Promise<void> {
    return this.#supervisor.restartBot(kill ? 'kill' : 'stop');
  }

  /** Resolves with the newest job that matches, and waits for one if there is none yet. */
  waitForJob(match: JobMatch = {}): Promise<JobChange> {
    const { jobs } = this.#supervisor.activity;
    const wanted = Object.entries(match) as [keyof JobMatch, unknown][];
    return this.#until(
      () =>
        [...jobs.values()].findLast(job =>
          wanted.every(
            ([key, value]) =>
              value === undefined || job[key] === value || (key === 'state' && jobStateOf(job) === value),
          ),
        ),
      () =>
        `a job like ${JSON.stringify(match)}. The last was ${JSON.stringify([...jobs.values()].at(-1) ?? null)}`,
    );
  }

  /** The first match in `output`, past or future. */
  waitForOutput(pattern: RegExp): Promise<RegExpExecArray> {
    return this.#until(
      () => new RegExp(pattern).exec(this.output) ?? undefined,
      () => `output that matches ${pattern}. The app printed:\n${this.output.slice(-QUOTED_CHARACTERS)}`,
    );
  }

  clearOutput(): void {
    this.#supervisor.activity.lines.length = 0;
  }

  async stop(): Promise<void> {
    await this.#supervisor.stop();
    await this.discord.close();
    rmSync(this.#settingsDir, { recursive: true, force: true });
  }

  #until<Result>(check: () => Result | undefined, describe: () => string): Promise<Result> {
    return this.#supervisor.until(check, describe, this.discord.world.options.waitTimeout);
  }
}

/**
 * Starts the app's bot and workers on a new simulator, and resolves once they are all ready.
 *
 * @example
 * const app = await startApp({ workers: 1 });
 * const reply = await app.member('mina').run('/ping');
 * await app.stop();
 */
export function startApp(options: AppOptions = {}): Promise<TestApp> {
  return TestApp.start(options);
}
