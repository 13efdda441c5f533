// Runs an existing bot's own index.js, unchanged. The first client that it logs in becomes the bot's, so its
// loaders, routing, checks and registration all stay as they are.
import { channel } from 'node:diagnostics_channel';
import { Module } from 'node:module';
import { dirname } from 'node:path';
import { concealSecret, importFile, showPath, withDeadline, type Logger } from '@stonyx/internal';
import { Client } from 'discord.js';
import { DiscordError } from '../../core/errors.ts';
import { ignore } from '../../core/ignore.ts';
import { parseToken } from '../../core/parse-token.ts';
import { checkEntry } from './entry-file.ts';
import { HeldSignals } from './held-signals.ts';
import { SharedCommands, type CommandName } from './shared-commands.ts';

interface EntryConfig {
  rootPath: string;
  entry: string | undefined;
  /** If it is empty, it is set to the token that the entry logs in with. */
  token: string;
  apiUrl: string | undefined;
  shutdownTimeout: number;
}

const MAX_START_MS = 60_000;
/** The simulator's probe listens here, and then sends the process's other connections to Discord to itself. */
const beforeEntry = channel('stonyx:discord:entry');
// oxlint-disable-next-line typescript/unbound-method
const { login } = Client.prototype;
/** Node runs a file only once, so a second start would wait in vain. */
const alreadyRun = new Set<string>();

function deferred<Value>(): { promise: Promise<Value>; settle: (outcome: Value | Promise<Value>) => void } {
  let settle!: (outcome: Value | Promise<Value>) => void;
  const promise = new Promise<Value>(resolve => (settle = resolve));
  promise.catch(ignore);
  return { promise, settle };
}

/** Loaders find their folders from `require.main`, which an imported file lacks. */
function poseAsMain(path: string): void {
  const main = Object.assign(new Module('.'), { filename: path, path: dirname(path) });
  (process as { mainModule?: unknown }).mainModule ??= main;
}

/** The file that `discord.entry` names, from its first line to the bot's end. */
export class Entry {
  readonly shownPath: string;
  readonly commands: SharedCommands;
  /** It rejects if the file throws, which a top-level await lets it do long after the login. */
  loaded: Promise<unknown> = Promise.resolve();
  readonly #path: string;
  readonly #config: EntryConfig;
  readonly #log: Logger;
  readonly #signals = new HeldSignals();
  readonly #called = deferred<void>();
  readonly #loggedIn = deferred<string>();
  #client: Client | undefined;
  #givenToken: string | undefined;
  #hasLoggedIn = false;

  constructor(config: EntryConfig, log: Logger, commands: readonly CommandName[]) {
    this.#path = checkEntry(config);
    this.#config = config;
    this.#log = log;
    this.shownPath = showPath(this.#path);
    this.commands = new SharedCommands(commands);
  }

  get client(): Client {
    if (this.#client) return this.#client;
    throw new DiscordError('NOT_CONNECTED', { problem: `${this.shownPath} has not called login() yet.` });
  }

  /** Resolves when the file calls `login()`. Its end is not awaited, since it may itself await that login. */
  async run(): Promise<void> {
    if (alreadyRun.has(this.#path))
      throw this.#failed('has already run in this process.', 'Restart the process to start the bot again.');
    alreadyRun.add(this.#path);
    beforeEntry.publish(this.#path);
    const onLogin = this.#onLogin.bind(this);
    Client.prototype.login = function (this: Client, token) {
      return onLogin(this, token);
    };
    this.commands.start();
    poseAsMain(this.#path);
    this.loaded = importFile(this.#path);
    const { promise: called } = this.#called;
    await withDeadline(Promise.race([called, this.loaded.then(() => called)]), MAX_START_MS, () => {
      throw this.#failed(
        `did not call login() on a discord.js client within ${MAX_START_MS / 1000} seconds.`,
        'Name the file that logs in, not a ShardingManager. It is imported, so remove any check of require.main.',
      );
    });
    this.#signals.hold();
    if (!this.#config.token)
      throw new DiscordError('TOKEN_MISSING', {
        problem: `${this.shownPath} called login() with no token.`,
        fix: 'Set the variable that it reads, or DISCORD_TOKEN, in .env.',
      });
  }

  /** The real login. A subclass's own `login` has run already, and may load files, so it is not called again. */
  logIn(token: string): Promise<string> {
    const loggingIn = login.call(this.client, token).then(used => {
      this.#hasLoggedIn = true;
      return used;
    });
    // The entry's wait ends when discord.js's does, and not with the rest of our boot.
    loggingIn.then(this.#loggedIn.settle, ignore);
    return loggingIn;
  }

  /** Takes the signal handlers that were added during the login too. */
  started(): void {
    this.#signals.hold();
  }

  async close(): Promise<void> {
    await this.#signals.release(this.#config.shutdownTimeout, this.#log);
    this.commands.stop();
    // An entry that is still starting must not log in by itself once the bot has given it up.
    if (this.#hasLoggedIn) Client.prototype.login = login;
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
        'Use one client, and move a deploy script that logs in out of the entry.',
      ),
    );
  }

  #adopt(client: Client, token: string | undefined): void {
    const config = this.#config;
    this.#client = client;
    this.#givenToken = token;
    if (token) concealSecret(token);
    config.token ||= token ?? '';
    if (token && token !== config.token && !config.apiUrl)
      this.#log.warn(`${this.shownPath} logs in with another token than DISCORD_TOKEN, which the bot uses.`);
    // discord.js sets these at once, so the entry's next line may rely on them.
    client.token = config.token;
    client.rest.setToken(config.token);
    this.#called.settle();
  }

  #failed(problem: string, fix: string): DiscordError {
    return new DiscordError('LOGIN_FAILED', { problem: `${this.shownPath} ${problem}`, fix });
  }
}
