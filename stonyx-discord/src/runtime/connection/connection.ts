import { once } from 'node:events';
import { codeOf, hideSecrets, ignore, withDeadline, type Logger } from '@stonyx/internal';
import {
  Client,
  DefaultWebSocketManagerOptions,
  Events,
  GatewayCloseCodes,
  Status,
  type APIApplication,
  type ClientOptions,
  type REST,
} from 'discord.js';
import type { BotConfig } from '../config.ts';
import { DiscordError } from '../../core/errors.ts';
import { fetchApplication, intentsRefused, loginFailed, notAllowed, tokenInvalid } from './application.ts';
import { CachePolicy } from './cache.ts';
import { clientOptions, extendOptions } from './client-options.ts';
import { cacheInteractionChannels } from './interaction-channels.ts';
import { AT_START, fetchLoginLimit, LoginPacer, WHILE_RUNNING } from './login-pacer.ts';
import { keepPresence } from './presence.ts';
import type { Requirements } from './requirements.ts';
import { Transport } from './transport.ts';

const LOGIN_TIMEOUT_MS = 60_000;
/** Discord lets one shard log in every five seconds. */
const LOGIN_MS_PER_SHARD = 6000;

/** discord.js keeps the bot's token in its gateway manager, and interactions' tokens in its rate limit queues. */
function hideTokens(client: Client): void {
  hideSecrets(client, ['token']);
  hideSecrets(client.ws, ['_ws']);
  hideSecrets(client.rest, ['handlers']);
}

/** A client that the app has made itself. */
interface OwnClient {
  client: Client;
  logIn(token: string): Promise<string>;
  passOn(error: Error): void;
}

/** One discord.js client, from login to its end. */
export class GatewayConnection {
  readonly client: Client;
  readonly requirements: Requirements;
  /** Called if the connection ends for good after the login. */
  onLost: ((error: DiscordError) => void) | undefined;
  readonly #config: BotConfig;
  readonly #own: OwnClient | undefined;
  readonly #pacer: LoginPacer;
  readonly #ending = new AbortController();
  readonly #ended = once(this.#ending.signal, 'abort').then<never>(() =>
    Promise.reject(this.#ending.signal.reason),
  );
  #isCheckingToken = false;
  #failLogin: ((error: Error) => void) | undefined;

  constructor(
    requirements: Requirements,
    { config, log, transport = new Transport() }: { config: BotConfig; log: Logger; transport?: Transport },
    extra?: Partial<ClientOptions>,
    own?: OwnClient,
  ) {
    this.#own = own;
    this.requirements = requirements;
    this.#config = config;
    this.#ended.catch(ignore);
    this.#pacer = new LoginPacer(() => this.#inTime(fetchLoginLimit(this.client.rest)), log);
    const cache = new CachePolicy(own ? 'default' : config.cache, requirements);
    this.client = own
      ? extendOptions(own.client, config, requirements, transport, extra)
      : new Client(clientOptions(config, requirements, cache.makeCache, transport, extra));
    hideTokens(this.client);
    cache.attach(this.client);
    cacheInteractionChannels(this.client);
    keepPresence(this.client);
    this.#paceLaterLogins();
    this.client
      .on(Events.Error, error => {
        log.error('A listener on the Discord client failed.', error);
        own?.passOn(error);
      })
      .on(Events.Warn, text => log.warn(text))
      .on(Events.ShardError, (error, shard) => log.debug(`Shard ${shard}: ${error.message}`))
      .on(Events.ShardReconnecting, shard => log.debug(`Shard ${shard} is reconnecting.`))
      // discord.js reconnects by itself, except after the codes that come with this event.
      .on(Events.ShardDisconnect, ({ code }) => this.#giveUp(this.#explain(code)));
  }

  /** discord.js's own `isReady()` stays true after a fatal close. */
  get isReady(): boolean {
    return (
      !this.#ending.signal.aborted &&
      this.client.isReady() &&
      this.client.ws.shards.every(shard => shard.status === Status.Ready)
    );
  }

  /** Checks the token, the intents and the logins that are left before it connects. */
  async logIn(): Promise<APIApplication> {
    const failed = new Promise<never>((_, reject) => (this.#failLogin = reject));
    try {
      return await Promise.race([failed, this.#connect()]);
    } catch (error) {
      throw error instanceof DiscordError ? error : loginFailed(error, this.#config);
    } finally {
      this.#failLogin = undefined;
    }
  }

  /**
   * discord.js erases its token after any 401, even one about an expired interaction. This keeps the token,
   * and asks Discord whether it has been reset.
   */
  watchToken(rest: REST): REST {
    const setToken = rest.setToken.bind(rest);
    rest.setToken = token => {
      // The client empties its own token first when it is destroyed.
      if (token || !this.client.token) return setToken(token);
      if (!this.#isCheckingToken) void this.#checkToken();
      return rest;
    };
    return rest;
  }

  /** Throws if Discord would refuse the token, or one of these intents. */
  async checkAllowed({ privileged }: Requirements): Promise<APIApplication> {
    const application = await fetchApplication(this.client.rest.setToken(this.#config.token), this.#config);
    const refused = notAllowed(privileged, application);
    if (refused.length > 0) throw intentsRefused(refused);
    return application;
  }

  async close(): Promise<void> {
    this.#failLogin?.(
      new DiscordError('NOT_CONNECTED', { problem: 'The bot was closed while it was logging in.' }),
    );
    this.#ending.abort();
    await this.client.destroy();
  }

  async #connect(): Promise<APIApplication> {
    const { client } = this;
    const { signal } = this.#ending;
    const application = await this.#inTime(this.checkAllowed(this.requirements));
    signal.throwIfAborted();
    await this.#pacer.waitForTurn([client.options.shards].flat().length, AT_START, signal);

    const ready = new Promise(resolve => client.once(Events.ClientReady, resolve));
    const { token } = this.#config;
    await this.#inTime((this.#own?.logIn(token) ?? client.login(token)).then(() => ready));
    this.watchToken(client.rest);
    return application;
  }

  /** Limits one step of the login. Closing ends the wait too, so that no timer outlives the bot. */
  #inTime<Result>(step: Promise<Result>): Promise<Result> {
    const timeoutMs = LOGIN_TIMEOUT_MS + LOGIN_MS_PER_SHARD * (this.client.options.shardCount ?? 1);
    return withDeadline(Promise.race([step, this.#ended]), timeoutMs, () => {
      throw new Error(`it was not ready after ${timeoutMs / 1000} seconds`);
    });
  }

  /** discord.js logs in again by itself when it loses a session, with no limit on how often. */
  #paceLaterLogins(): void {
    const options = (this.client.options.ws ??= {});
    const build = (
      options.buildIdentifyThrottler ?? DefaultWebSocketManagerOptions.buildIdentifyThrottler
    ).bind(options);
    options.buildIdentifyThrottler = async manager => {
      const throttler = await build(manager);
      return {
        waitForIdentify: async (shardId, signal) => {
          // If the limit cannot be fetched, staying offline would be the greater harm.
          if (!this.#failLogin) await this.#pacer.waitForTurn(1, WHILE_RUNNING, signal).catch(ignore);
          signal.throwIfAborted();
          await throttler.waitForIdentify(shardId, signal);
        },
      };
    };
  }

  async #checkToken(): Promise<void> {
    this.#isCheckingToken = true;
    try {
      await fetchApplication(this.client.rest, this.#config);
    } catch (error) {
      if (codeOf(error) === 'TOKEN_INVALID') this.#giveUp(tokenInvalid());
    }
    this.#isCheckingToken = false;
  }

  #giveUp(error: DiscordError): void {
    if (this.#failLogin) return this.#failLogin(error);
    if (this.#ending.signal.aborted) return;
    this.close().catch(ignore);
    this.onLost?.(error);
  }

  #explain(code: GatewayCloseCodes): DiscordError {
    if (code === GatewayCloseCodes.AuthenticationFailed) return tokenInvalid();
    if (code === GatewayCloseCodes.DisallowedIntents && this.requirements.privileged.length > 0)
      return intentsRefused(this.requirements.privileged);
    const isSharding = code === GatewayCloseCodes.InvalidShard || code === GatewayCloseCodes.ShardingRequired;
    return new DiscordError('LOGIN_FAILED', {
      problem: `Discord closed the gateway with ${code} (${GatewayCloseCodes[code]}).`,
      fix: isSharding ? 'Check DISCORD_SHARDS and DISCORD_SHARD_COUNT.' : 'Update discord.js.',
    });
  }
}
