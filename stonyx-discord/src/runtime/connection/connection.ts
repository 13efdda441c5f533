import { hideSecrets, withDeadline, type Logger } from '@stonyx/internal';
import {
  Client,
  Events,
  GatewayCloseCodes,
  Status,
  type APIApplication,
  type ClientOptions,
} from 'discord.js';
import type { BotConfig } from '../config.ts';
import { DiscordError } from '../../core/errors.ts';
import { ignore } from '../../core/ignore.ts';
import { fetchApplication, intentsRefused, loginFailed, notAllowed, tokenInvalid } from './application.ts';
import { CachePolicy } from './cache.ts';
import { clientOptions } from './client-options.ts';
import type { Requirements } from './requirements.ts';

const LOGIN_TIMEOUT_MS = 60_000;
/** Discord lets one shard log in every five seconds. */
const LOGIN_MS_PER_SHARD = 6000;

/** discord.js keeps the bot's token in its gateway manager, and interactions' tokens in its rate limit queues. */
function hideTokens(client: Client): void {
  hideSecrets(client, ['token']);
  hideSecrets(client.ws, ['_ws']);
  hideSecrets(client.rest, ['handlers']);
}

/** One discord.js client, from login to its end. */
export class GatewayConnection {
  readonly client: Client;
  readonly requirements: Requirements;
  readonly #config: BotConfig;
  readonly #log: Logger;
  #failLogin: ((error: Error) => void) | undefined;

  constructor(
    requirements: Requirements,
    { config, log }: { config: BotConfig; log: Logger },
    extra?: Partial<ClientOptions>,
  ) {
    this.requirements = requirements;
    this.#config = config;
    this.#log = log;
    const cache = new CachePolicy(config.cache, requirements);
    this.client = new Client({ ...clientOptions(config, requirements, cache.makeCache), ...extra });
    hideTokens(this.client);
    cache.attach(this.client);
    this.client
      .on(Events.Error, error => log.error('A listener on the Discord client failed.', error))
      .on(Events.Warn, text => log.warn(text))
      .on(Events.ShardError, (error, shard) => log.debug(`Shard ${shard}: ${error.message}`))
      .on(Events.ShardReconnecting, shard => log.debug(`Shard ${shard} is reconnecting.`))
      .on(Events.ShardDisconnect, ({ code }) => this.#gaveUp(code));
  }

  /** discord.js's own `isReady()` stays true after a fatal close. */
  get isReady(): boolean {
    return this.client.isReady() && this.client.ws.shards.every(shard => shard.status === Status.Ready);
  }

  /** Checks the token and the intents before it connects, since Discord limits logins. */
  async logIn(): Promise<APIApplication> {
    const { client } = this;
    const failed = new Promise<never>((_, reject) => (this.#failLogin = reject));
    const timeoutMs = LOGIN_TIMEOUT_MS + LOGIN_MS_PER_SHARD * (client.options.shardCount ?? 1);
    try {
      return await withDeadline(Promise.race([failed, this.#connect()]), timeoutMs, () => {
        throw new Error(`it was not ready after ${timeoutMs / 1000} seconds`);
      });
    } catch (error) {
      throw error instanceof DiscordError ? error : loginFailed(error, this.#config);
    } finally {
      this.#failLogin = undefined;
    }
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
    await this.client.destroy();
  }

  async #connect(): Promise<APIApplication> {
    const { client } = this;
    const application = await this.checkAllowed(this.requirements);
    if (!this.#failLogin) return application;

    const ready = new Promise(resolve => client.once(Events.ClientReady, resolve));
    await client.login(this.#config.token);
    await ready;
    return application;
  }

  /** discord.js reconnects by itself, except after these codes. */
  #gaveUp(code: GatewayCloseCodes): void {
    const error = this.#explain(code);
    if (this.#failLogin) return this.#failLogin(error);
    this.#log.error(
      'Discord closed the connection for good, so the bot is offline until it is restarted.',
      error,
    );
    this.client.destroy().catch(ignore);
  }

  #explain(code: GatewayCloseCodes): DiscordError {
    if (code === GatewayCloseCodes.AuthenticationFailed) return tokenInvalid();
    if (code === GatewayCloseCodes.DisallowedIntents) return intentsRefused(this.requirements.privileged);
    const isSharding = code === GatewayCloseCodes.InvalidShard || code === GatewayCloseCodes.ShardingRequired;
    return new DiscordError('LOGIN_FAILED', {
      problem: `Discord closed the gateway with ${code} (${GatewayCloseCodes[code]}).`,
      fix: isSharding ? 'Check DISCORD_SHARDS and DISCORD_SHARD_COUNT.' : 'Update discord.js.',
    });
  }
}
