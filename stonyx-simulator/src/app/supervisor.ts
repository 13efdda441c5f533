import { randomBytes, randomUUID } from 'node:crypto';
import { existsSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { codeOf, didYouMean, isRecord } from '@stonyx/internal';
import { SimulatorError } from '../errors.ts';
import type { Exchange } from '../interactions/exchange.ts';
import type { ForeignBot } from '../simulate/foreign-bot.ts';
import { hasOwnEntry } from '../simulate/own-entry.ts';
import { untilQuiet } from '../simulate/quiet.ts';
import type { Simulator } from '../simulator.ts';
import { Waits, realTimers } from '../world/waits.ts';
import { Activity } from './activity.ts';
import { AppProcess, stonyxCli, type Launch } from './app-process.ts';
import { botEnvironment, workerEnvironment, type ProcessSettings } from './environment.ts';

export interface SupervisorOptions extends Omit<ProcessSettings, 'authKey' | 'port' | 'relayDir'> {
  cwd: string;
  /** Runs in place of a Stonyx app. */
  foreignBot?: ForeignBot | undefined;
}

export interface WorkerOptions {
  labels?: Record<string, string>;
  concurrency?: number;
}

export interface NamedWorker extends WorkerOptions {
  /** By default, `worker-1`, `worker-2` and so on. */
  name?: string;
}

export const MAX_WORKERS = 32;
const BOT = 'bot';
/** The source of hints in the output. */
const SIMULATOR = 'simulator';
const LOGIN_HINT_MS = 15_000;
const START_TIMEOUT_MS = 120_000;
/** An entry file may start the socket server some time after the boot. */
const LATE_SERVER_MS = 10_000;
const DRAIN_GRACE_MS = 35_000;
const STOP_GRACE_MS = 3000;
const QUOTED_LINES = 30;

/** Runs an app as real processes: `stonyx serve`, and a `stonyx worker` for each worker. */
export class Supervisor {
  readonly activity = new Activity();
  /** Every worker that was started, running or not. */
  readonly workers = new Map<string, AppProcess>();
  bot: AppProcess | undefined;
  /** Set when the bot is not a Stonyx app, so that it has no workers, jobs, steps or schedules. */
  readonly foreignBot: ForeignBot | undefined;
  readonly #options: SupervisorOptions;
  readonly #authKey = randomBytes(32).toString('base64url');
  /** Its jobs are sealed with this run's key and belong to this run's Discord, so it goes with the run. */
  readonly #relayDir = join(tmpdir(), `stonyx-relay-${randomUUID()}`);
  readonly #waits = new Waits(START_TIMEOUT_MS);
  #isStopped = false;
  /** It is set if the app has an entry of its own. */
  readonly #entrySimulator: Simulator | undefined;

  constructor(options: SupervisorOptions) {
    this.#options = { ...options, cwd: resolve(options.cwd) };
    this.foreignBot = options.foreignBot;
    this.#entrySimulator = hasOwnEntry(options.cwd) ? options.simulator : undefined;
    this.activity.on('change', () => this.#waits.changed(this));
  }

  /** With no count, there is one worker if the app has a socket server. */
  async start(workers: number | readonly NamedWorker[] | undefined): Promise<void> {
    const { cwd } = this.#options;
    const named: readonly NamedWorker[] = Array.isArray(workers) ? workers : [];
    const workerCount = Array.isArray(workers) ? workers.length : (workers as number | undefined);
    if (!named.every(isRecord))
      throw invalidArgument(
        'A worker in the list is not an object.',
        "Write each as { name: 'gpu1', labels: { gpu: 'true' } }.",
      );
    if (workerCount) this.#requireApp('workers');
    if (
      workerCount !== undefined &&
      !(Number.isInteger(workerCount) && workerCount >= 0 && workerCount <= MAX_WORKERS)
    ) {
      throw invalidArgument(
        `An app cannot have ${workerCount} workers.`,
        `Give a whole number from 0 to ${MAX_WORKERS}.`,
      );
    }
    if (!this.foreignBot && !existsSync(join(cwd, 'package.json'))) {
      throw invalidArgument(`${cwd} has no package.json.`, 'Run this in the folder of an app.');
    }
    await this.#startBot();
    const count = workerCount ?? (this.activity.port === undefined ? 0 : 1);
    const all = Array.from({ length: count }, (_, index): NamedWorker => named[index] ?? {});
    // Those with names go first, so that none of their names is given to another.
    all.sort((a, b) => Number(a.name === undefined) - Number(b.name === undefined));
    await Promise.all(all.map(({ name, ...options }) => this.startWorker(name, options)));
  }

  /** Resolves with its name once it is in the pool. */
  async startWorker(wanted?: string, { labels, concurrency }: WorkerOptions = {}): Promise<string> {
    this.#requireApp('workers');
    await this.#requireServer();
    const name = wanted ?? this.#freeName();
    if (this.#isRunning(name))
      throw invalidArgument(`${name} is already running.`, 'Stop it first, or use another name.');
    if (!this.workers.has(name) && this.workers.size >= MAX_WORKERS) {
      throw invalidArgument(
        `An app cannot have more than ${MAX_WORKERS} workers.`,
        'Reuse the name of a stopped one.',
      );
    }
    const args = ['worker', `--name=${name}`];
    if (labels)
      args.push(
        `--labels=${Object.entries(labels)
          .map(pair => pair.join('='))
          .join(',')}`,
      );
    if (concurrency !== undefined) args.push(`--concurrency=${concurrency}`);
    const worker = this.#spawn(name, 'worker', this.#stonyx(args, workerEnvironment));
    this.workers.set(name, worker);
    await this.#untilStarted(name, worker, () => this.activity.workers.has(name));
    return name;
  }

  /** Resolves once the bot has noticed. A worker that is stopped finishes its jobs; one that is killed does not. */
  async endWorker(name: string, how: 'stop' | 'kill'): Promise<void> {
    const worker = this.workers.get(name);
    if (!worker || !this.#isRunning(name)) {
      const running = [...this.workers.keys()].filter(each => this.#isRunning(each));
      throw new SimulatorError('UNKNOWN_WORKER', {
        problem: `No worker called "${name}" is running.`,
        fix: worker ? undefined : (didYouMean(name, running) ?? `Running: ${running.join(', ') || 'none'}.`),
      });
    }
    const stopped = worker.stop(how === 'kill' ? 0 : DRAIN_GRACE_MS);
    this.activity.emit('change');
    await stopped;
    await this.until(
      () => !this.activity.workers.has(name) || undefined,
      () => `${name} to leave the pool`,
    );
  }

  /** Resolves once the running workers are back in the pool. */
  async restartBot(how: 'stop' | 'kill'): Promise<void> {
    await this.bot?.stop(how === 'kill' ? 0 : DRAIN_GRACE_MS);
    await this.#startBot();
    const isBack = (name: string): boolean => !this.#isRunning(name) || this.activity.workers.has(name);
    await this.until(
      () => [...this.workers.keys()].every(isBack) || undefined,
      () => 'the workers to reconnect',
    );
  }

  /** Gives processes the simulator's time, and waits for what they have reported so far. */
  async sync(processes = [this.bot, ...this.workers.values()]): Promise<void> {
    let isSynced: true | undefined;
    void Promise.all(processes.flatMap(each => each?.sync(this.#clockOffset) ?? [])).then(() => {
      isSynced = true;
      this.#waits.changed(this);
    });
    await this.until(
      () => isSynced,
      () => 'a process of the app to respond',
    );
  }

  /** Resolves when the run has ended. */
  async runSchedule(name: string, timeoutMs?: number): Promise<void> {
    this.#requireApp('schedules');
    if (typeof name !== 'string' || name === '')
      throw invalidArgument('A schedule needs a name.', 'Give the name of its file, without the extension.');
    let ending: { failure: string | undefined } | undefined;
    void this.bot?.sync(this.#clockOffset, name).then(failure => {
      ending = { failure };
      this.#waits.changed(this);
    });
    const { failure } = await this.until(
      () => ending,
      () => `the schedule "${name}" to end`,
      timeoutMs,
    );
    if (failure !== undefined)
      throw new SimulatorError('APP_FAILED', { problem: `The schedule "${name}" failed: ${failure}` });
  }

  until<Result>(
    check: () => Result | undefined,
    describe: () => string,
    timeoutMs?: number,
  ): Promise<Result> {
    return this.#waits.until(this, check, describe, timeoutMs);
  }

  /** Whether some of the app's commands make no reports, since an existing bot's own code runs them. */
  get hasOwnCommands(): boolean {
    return this.foreignBot !== undefined || this.#entrySimulator !== undefined;
  }

  async quiet(exchange: Exchange): Promise<void> {
    if (this.foreignBot) await this.foreignBot.quiet(exchange);
    else if (this.#entrySimulator) await untilQuiet(this.#entrySimulator, exchange);
  }

  /** The error for a process that has ended too soon. After `stop()`, the error says that the app was stopped. */
  failure(name: string, problem: string): SimulatorError {
    if (this.#isStopped) return stopped();
    const lines = this.activity.lines.filter(line => line.source === name).slice(-QUOTED_LINES);
    const fix = this.#options.inBackground
      ? `It printed:\n${lines.map(line => line.text).join('\n')}`
      : 'Its output is above.';
    return new SimulatorError('APP_FAILED', { problem, fix });
  }

  async stop(): Promise<void> {
    this.#isStopped = true;
    this.#waits.close(stopped());
    await Promise.all([...this.workers.values()].map(worker => worker.stop(STOP_GRACE_MS)));
    await this.bot?.stop(STOP_GRACE_MS);
    rmSync(this.#relayDir, { recursive: true, force: true });
  }

  get #clockOffset(): number {
    return this.#options.simulator?.clock.offset ?? 0;
  }

  #isRunning(name: string): boolean {
    return this.workers.has(name) && this.workers.get(name)?.ending === undefined;
  }

  #freeName(): string {
    let number = 1;
    while (this.#isRunning(`worker-${number}`)) number++;
    return `worker-${number}`;
  }

  async #startBot(): Promise<void> {
    if (this.bot && this.bot.ending === undefined)
      throw invalidArgument('The bot is already restarting.', 'Wait for it.');
    const { foreignBot } = this;
    this.bot = this.#spawn(BOT, 'bot', foreignBot?.launch ?? this.#stonyx(['serve'], botEnvironment));
    if (foreignBot) return this.#untilLoggedIn(foreignBot, this.bot);
    // An app's own manager starts its shards one by one.
    const gateway = this.#entrySimulator?.gateway;
    await this.#untilStarted(BOT, this.bot, () => gateway?.hasEveryShard ?? true);
  }

  async #untilLoggedIn(bot: ForeignBot, child: AppProcess): Promise<void> {
    const { activity } = this;
    const { gateway } = bot.simulator;
    const earlierLogin = gateway.identifies.at(-1);
    const isIn = (): boolean => gateway.hasEveryShard && gateway.identifies.at(-1) !== earlierLogin;
    const deadline = performance.now() + bot.loginTimeoutMs;
    const check = (): true | undefined => {
      if (child.ending === undefined) return isIn() || undefined;
      const hint = child.ending === 'exit code 0' ? ` ${bot.loginHint}` : '';
      throw this.failure(BOT, `The bot ended with ${child.ending} while starting.${hint}`);
    };
    const hint = realTimers.setTimeout(() => {
      if (!isIn()) activity.addLine(SIMULATOR, `The bot has not logged in yet. ${bot.loginHint}`);
    }, LOGIN_HINT_MS);
    const stopWatching = gateway.onLogin(() => this.#waits.changed(this));
    try {
      // A deploy script may log in and out again before the bot itself starts.
      do {
        await this.until(check, () => 'the bot to log in', Math.max(0, deadline - performance.now()));
        await bot.warmUp();
      } while (!check());
    } catch (error) {
      if (codeOf(error) !== 'WAIT_TIMEOUT' || isIn()) throw error;
      throw this.failure(
        BOT,
        `The bot did not log in within ${bot.loginTimeoutMs / 1000} s. ${bot.loginHint}`,
      );
    } finally {
      realTimers.clearTimeout(hint);
      stopWatching();
    }
    child.hasBooted = true;
    if (bot.commandsHint) activity.addLine(SIMULATOR, bot.commandsHint);
    activity.emit('change');
  }

  #requireApp(what: string): void {
    if (this.foreignBot)
      throw invalidArgument(
        `Only a Stonyx app has ${what}.`,
        'Run the app with "stonyx dev", or with no command.',
      );
  }

  async #requireServer(): Promise<void> {
    await this.until(
      () => this.activity.port,
      () => 'the socket server',
      LATE_SERVER_MS,
    ).catch(() => {
      if (this.#isStopped) throw stopped();
      throw new SimulatorError('APP_FAILED', {
        problem: 'The app started no socket server, so workers have nothing to connect to.',
        fix: 'Run "stonyx generate handler auth", or use no workers. An app with an entry file starts the server itself, or sets SOCKET_ROLE=server.',
      });
    });
  }

  async #untilStarted(name: string, child: AppProcess, isReady = (): boolean => true): Promise<void> {
    const check = (): true | undefined => {
      if (child.ending === undefined) return (child.hasBooted && isReady()) || undefined;
      throw this.failure(
        name,
        `${name === BOT ? 'The bot' : name} ended with ${child.ending} while starting.`,
      );
    };
    await this.until(check, () => `${name} to start`);
  }

  #stonyx(args: string[], environment: (processSettings: ProcessSettings) => NodeJS.ProcessEnv): Launch {
    const settings = { authKey: this.#authKey, relayDir: this.#relayDir, port: this.activity.port ?? 0 };
    return { args: [stonyxCli(), ...args], env: environment({ ...this.#options, ...settings }) };
  }

  #spawn(name: string, role: 'bot' | 'worker', launch: Launch): AppProcess {
    if (this.#isStopped) throw stopped();
    const { activity } = this;
    const { cwd, inBackground } = this.#options;
    const isBot = role === 'bot';
    const child = new AppProcess({
      ...launch,
      cwd,
      clockOffset: this.#clockOffset,
      unref: inBackground,
      onLine: text => activity.addLine(name, text),
      onReport: report => (isBot ? activity.addReport(report) : activity.emit('change')),
    });
    void child.ended.then(ending => {
      if (!child.isStopping) activity.addLine(name, `Ended with ${ending}.`);
      if (isBot) activity.botEnded();
      else activity.emit('change');
    });
    queueMicrotask(() => activity.emit('change'));
    return child;
  }
}

function invalidArgument(problem: string, fix: string): SimulatorError {
  return new SimulatorError('INVALID_ARGUMENT', { problem, fix });
}

function stopped(): SimulatorError {
  return new SimulatorError('SIMULATOR_CLOSED', { problem: 'The app has been stopped.' });
}
