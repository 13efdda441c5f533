// Runs an existing bot's own index.js, unchanged. The first client that it logs in becomes the bot's, so its
// loaders, routing, checks and registration all stay as they are.
import { channel } from 'node:diagnostics_channel';
import {
  concealSecret,
  ignore,
  hostRequests,
  importsSettled,
  isCaughtByApp,
  letAppCatchErrors,
  pinAppFolder,
  prepareToImport,
  showPath,
  withDeadline,
  type Logger,
} from '@stonyx/internal';
import { Client, Events } from 'discord.js';
import { DiscordError } from '../../core/errors.ts';
import { parseToken } from '../../core/parse-token.ts';
import { runDeployScript } from './deploy-script.ts';
import { checkEntry, type EntryPaths, type EntrySettings } from './entry-file.ts';
import { HeldSignals } from './held-signals.ts';
import { LAUNCHED, Launcher } from './launcher.ts';
import { restCopies } from './rest-copies.ts';
import { runAsMain } from './run-as-main.ts';
import { SharedCommands, type CommandName } from './shared-commands.ts';

interface EntryConfig extends EntrySettings {
  /** If it is empty, it is set to the token that the entry logs in with. */
  token: string;
  apiUrl: string | undefined;
  shards: readonly number[] | undefined;
  shutdownTimeout: number;
}

const SLOW_START_MS = 10_000;
const MAX_START_MS = 60_000;
const MAX_IMPORTS_MS = 30_000;
/** How long a simulated boot waits for an entry that has registered nothing yet. */
const LATE_REGISTRATION_MS = 3000;
const WHO_LOGS_IN = 'Name the file that logs in, or one that starts that file with fork().';
/** The simulator's probe listens here, and then sends the process's other connections to Discord to itself. */
const beforeEntry = channel('stonyx:discord:entry');
// oxlint-disable-next-line typescript/unbound-method
const { login } = Client.prototype;
/** Node runs a file only once, so a second start would wait in vain. */
const alreadyRun = new Set<string>();

/** The probe also listens under `stonyx dev --live`, where it redirects nothing. */
function isSimulated(): boolean {
  return beforeEntry.hasSubscribers && Boolean(process.env.STONYX_REDIRECT);
}

function deferred<Value>(): { promise: Promise<Value>; settle: (outcome: Value | Promise<Value>) => void } {
  let settle!: (outcome: Value | Promise<Value>) => void;
  const promise = new Promise<Value>(resolve => (settle = resolve));
  promise.catch(ignore);
  return { promise, settle };
}

/** The file that `discord.entry` names, from its first line to the bot's end. */
export class Entry {
  readonly shownPath: string;
  readonly commands: SharedCommands;
  readonly #paths: EntryPaths;
  readonly #config: EntryConfig;
  readonly #log: Logger;
  readonly #signals = new HeldSignals();
  readonly #launcher: Launcher;
  readonly #failure = deferred<never>();
  readonly #begun = deferred<'login' | 'launch'>();
  readonly #loggedIn = deferred<string>();
  #client: Client | undefined;
  #givenToken: string | undefined;
  #hasLoggedIn = false;
  #isClosed = false;

  constructor(config: EntryConfig, log: Logger, commands: readonly CommandName[]) {
    this.#paths = checkEntry(config);
    this.#config = config;
    this.#log = log;
    this.shownPath = showPath(this.#paths.entry);
    this.#launcher = new Launcher(this.#paths.entry, config.token, log);
    this.commands = new SharedCommands(commands);
  }

  get client(): Client {
    if (this.#client) return this.#client;
    throw new DiscordError('NOT_CONNECTED', { problem: `${this.shownPath} has not called login() yet.` });
  }

  /** It rejects if the file throws, which a top-level await lets it do long after the login. */
  get failure(): Promise<never> {
    return this.#failure.promise;
  }

  /**
   * Resolves when the file calls `login()`, and so never if it only launches the bot. Its end is not awaited, since
   * it may itself await that login.
   */
  async run(): Promise<void> {
    const { entry, args, cwd, deployScript } = this.#paths;
    if (alreadyRun.has(entry))
      throw this.#failed('has already run in this process.', 'Restart the process to start the bot again.');
    alreadyRun.add(entry);
    beforeEntry.publish(entry);
    // Discord keeps commands from one start to the next, but a simulator begins with none.
    if (deployScript && isSimulated() && !process.env[LAUNCHED]) await runDeployScript(deployScript, cwd);

    const onLogin = this.#onLogin.bind(this);
    Client.prototype.login = function (this: Client, token) {
      return onLogin(this, token);
    };
    this.commands.start(await restCopies(entry));
    this.#launcher.start(() => this.#begun.settle('launch'));
    letAppCatchErrors();
    // This reads tsconfig.json from the app's folder, so it comes before the change of folder.
    await prepareToImport([entry]);
    pinAppFolder();
    if (cwd) process.chdir(cwd);
    const begun = await this.#untilBegun(() =>
      runAsMain(entry, args).catch((error: unknown) => this.#failure.settle(Promise.reject(error))),
    );
    if (begun === 'launch') return this.#onlyLaunch();
    this.#signals.hold();
    if (!this.#config.token)
      throw new DiscordError('TOKEN_MISSING', {
        problem: `${this.shownPath} called login() with no token.`,
        fix: 'Set the variable that it reads, or DISCORD_TOKEN, in .env.',
      });
  }

  /** The real login. A subclass's own `login` has run already, and may load files, so it is not called again. */
  async logIn(token: string): Promise<string> {
    // Many loaders do not await their imports, which are slower here than under ts-node. At "ready" they would
    // register too few commands.
    await importsSettled(MAX_IMPORTS_MS);
    if (this.#isClosed) throw this.#failed('was stopped before its login.', 'Start the bot again.');
    const loggingIn = login.call(this.client, token).then(used => {
      this.#hasLoggedIn = true;
      return used;
    });
    // The entry's wait ends when discord.js's does, and not with the rest of our boot.
    loggingIn.then(this.#loggedIn.settle, ignore);
    return loggingIn;
  }

  /** Waits for the entry's registration, and takes the signal handlers that were added during the login too. */
  async finishStart(): Promise<void> {
    // Often the first shard registers for all.
    const isFirstShard = (this.#config.shards?.[0] ?? 0) === 0;
    const expectsCommands = isFirstShard && isSimulated() && !this.#paths.deployScript;
    if (expectsCommands)
      await withDeadline(this.commands.firstWrite, LATE_REGISTRATION_MS, () =>
        this.#log.info(
          `${this.shownPath} has not registered slash commands. If a script of yours does that, name it in discord.deployScript.`,
        ),
      );
    await this.commands.settled();
    this.#signals.hold();
  }

  /** Without the bot's listener for the client's errors, they would reach the app as uncaught exceptions. */
  passOn(error: Error): void {
    if (this.client.listenerCount(Events.Error) === 1 && isCaughtByApp())
      (process as NodeJS.EventEmitter).emit('uncaughtException', error, 'uncaughtException');
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await this.#signals.release(this.#config.shutdownTimeout, this.#log);
    this.commands.stop();
    this.#launcher.stop();
    // An entry that is still starting must not log in by itself once the bot has given it up.
    if (this.#hasLoggedIn) Client.prototype.login = login;
  }

  /** This boot never ends, which leaves the ports, the stores and `app.js` to the hosts that were launched. */
  #onlyLaunch(): Promise<never> {
    Client.prototype.login = login;
    hostRequests.emit('extendBoot', Infinity);
    return this.failure;
  }

  async #untilBegun(start: () => unknown): Promise<'login' | 'launch'> {
    const { shownPath } = this;
    const onExit = (): void => this.#log.error(`The process ended before ${shownPath} called login().`);
    const slow = setTimeout(
      () => this.#log.warn(`${shownPath} has not called login() yet. ${WHO_LOGS_IN}`),
      SLOW_START_MS,
    );
    process.once('exit', onExit);
    try {
      start();
      return await withDeadline(Promise.race([this.#begun.promise, this.failure]), MAX_START_MS, () => {
        throw this.#failed(
          `did not call login() on a discord.js client within ${MAX_START_MS / 1000} seconds.`,
          WHO_LOGS_IN,
        );
      });
    } finally {
      clearTimeout(slow);
      process.off('exit', onExit);
    }
  }

  #onLogin(client: Client, given: string | undefined): Promise<string> {
    const config = this.#config;
    const token = parseToken(given ?? client.token);
    if (!this.#client) this.#adopt(client, token);
    if (client === this.#client)
      return this.#hasLoggedIn && !client.token ? login.call(client, config.token) : this.#loggedIn.promise;
    if (token !== config.token && token !== this.#givenToken) return login.call(client, given);
    return Promise.reject(
      this.#failed(
        "logs a second client in with the bot's token, so every command would run twice.",
        'Use one client, and name a deploy script that logs in as discord.deployScript.',
      ),
    );
  }

  #adopt(client: Client, token: string | undefined): void {
    const config = this.#config;
    this.#client = client;
    this.#givenToken = token;
    this.#launcher.stop();
    if (token) concealSecret(token);
    config.token ||= token ?? '';
    if (token && token !== config.token && !config.apiUrl)
      this.#log.warn(`${this.shownPath} logs in with another token than DISCORD_TOKEN, which the bot uses.`);
    // discord.js sets these at once, so the entry's next line may rely on them.
    client.token = config.token;
    client.rest.setToken(config.token);
    this.#begun.settle('login');
  }

  #failed(problem: string, fix: string): DiscordError {
    return new DiscordError('LOGIN_FAILED', { problem: `${this.shownPath} ${problem}`, fix });
  }
}
