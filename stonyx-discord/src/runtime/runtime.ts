import { diagnostics, hostRequests, messageOf, showPath, watchFolders, type Logger } from '@stonyx/internal';
import { Events, type APIApplication, type Client, type PresenceData, type REST } from 'discord.js';
import { toLevels } from '../commands/guards/levels.ts';
import { Pipeline } from '../commands/pipeline/pipeline.ts';
import { fillTables } from '../compat/client-tables.ts';
import { missingMembers, SET_ON_CLIENT } from '../compat/leftovers.ts';
import type { Entry } from '../compat/own-client/entry.ts';
import { DiscordError } from '../core/errors.ts';
import { EventDispatcher } from '../features/events/dispatcher.ts';
import { AutoSync } from '../features/registration/auto-sync.ts';
import { impatientRest } from '../features/registration/impatient-rest.ts';
import { installsOf, Registrar } from '../features/registration/registrar.ts';
import { TextRouter } from '../features/text-commands/router.ts';
import { LOCALE_FILES } from '../features/translations/load-locales.ts';
import { AppLoader, exportsOf, isEmpty, type App } from './app/app-loader.ts';
import type { BotConfig } from './config.ts';
import { createRest, fetchApplication } from './connection/application.ts';
import { GatewayConnection } from './connection/connection.ts';
import { checkEndpoint } from './connection/portal-checks.ts';
import { presenceOf } from './connection/presence.ts';
import type DiscordBot from './discord-bot.ts';
import { routeClient } from './route-client.ts';
import { openServices, type BotServices } from './services.ts';

const GATEWAY_CHANGES = [
  Events.ShardReady,
  Events.ShardResume,
  Events.ShardReconnecting,
  Events.ShardDisconnect,
] as const;
/** After a longer rate limit, registration is put off until it ends. */
const MAX_RATE_LIMIT_WAIT_MS = 10_000;
/** Discord sends no word when a deploy script replaces the commands, so beside an entry the bot looks again. */
const RECHECK_MS = { first: 15_000, later: 5 * 60_000, perServer: 60 * 60_000 };

/** One running bot: it loads the app, connects it, registers its commands, and swaps in new versions. */
export class Runtime {
  readonly services: BotServices;
  readonly #loader: AppLoader;
  readonly #current: { app: App };
  readonly #pipeline = new Pipeline();
  readonly #text: TextRouter;
  readonly #events: EventDispatcher;
  readonly #sync: AutoSync;
  readonly #entry: Entry | undefined;
  #recheck: NodeJS.Timeout | undefined;
  /** What registration needs. It is known once the bot has logged in. */
  #account: { rest: REST; application: APIApplication } | undefined;
  #connection: GatewayConnection | undefined;
  #stopWatchingLocales: (() => void) | undefined;
  #stopWatching: (() => void) | undefined;
  #isReady: boolean | undefined;
  #isClosed = false;

  private constructor(
    services: BotServices,
    loader: AppLoader,
    current: { app: App },
    entry: Entry | undefined,
  ) {
    const { config, log, shared } = services;
    this.services = services;
    this.#loader = loader;
    this.#entry = entry;
    this.#current = current;
    // A text command that we do not know may be the entry's.
    this.#text = new TextRouter(
      services,
      this.#pipeline,
      entry ? { ...config, suggestCommands: false } : config,
    );
    this.#events = new EventDispatcher(log);
    this.#sync = new AutoSync(config, log, shared?.whileRegistering.bind(shared));
    services.serverSettings.onChange(guildId => this.#sync.serverChanged(guildId));
  }

  /** Loads the app and opens its stores. Without a token it only checks the config, and gives nothing. */
  static async open(config: BotConfig, log: Logger, bot: DiscordBot): Promise<Runtime | undefined> {
    const loader = new AppLoader(config, log, bot);
    const levels = toLevels(config.permissionLevels);
    if (!config.token && !config.entry) {
      log.info(
        'There is no bot token (DISCORD_TOKEN), so the bot stays offline. Set it in .env, or run "stonyx dev" to use the simulator.',
      );
      return undefined;
    }
    const current = { app: await loader.load() };
    const ownClient = config.entry && (await import('../compat/own-client/entry.ts'));
    const entry = ownClient && new ownClient.Entry(config, log, current.app.placement.commands);
    try {
      // This comes first, because the token may be known only from the entry's call of login().
      await entry?.run();
      return new Runtime(await openServices({ bot, config, log, levels, current }), loader, current, entry);
    } catch (error) {
      await entry?.close();
      throw error;
    }
  }

  async start(): Promise<void> {
    const { config, log } = this.services;
    const { app } = this.#current;
    this.#stopWatching = watchFolders(
      [config.commandDir, ...config.additionalDirs, config.eventDir, config.scheduleDir],
      log,
      changed => this.#reload(changed),
    );
    this.#stopWatchingLocales = watchFolders(
      [config.localeDir],
      log,
      changed => this.#reload(changed),
      LOCALE_FILES,
    );
    const entry = this.#entry;
    entry?.failure.catch((error: unknown) => this.#giveUp(`${entry.shownPath} failed`, error));
    await (isEmpty(app) && !config.onClient && !entry ? this.#stayOffline(app) : this.#connect(app));
  }

  syncCommands(guildId?: string): Promise<void> {
    return this.#sync.now(guildId);
  }

  /** Refuses new commands, gives running ones time to answer, then disconnects. */
  async close(): Promise<void> {
    const { config, relay, scheduler } = this.services;
    this.#isClosed = true;
    this.#stopWatching?.();
    this.#stopWatchingLocales?.();
    clearTimeout(this.#recheck);
    this.#sync.close();
    this.#text.close();
    scheduler.stop();
    await relay.close();
    await Promise.all([
      this.services.dialogs.close(config.shutdownTimeout),
      this.#pipeline.drain(config.shutdownTimeout),
      scheduler.drain(config.shutdownTimeout),
    ]);
    await this.#entry?.close();
    await this.#disconnect();
    await this.services.close();
  }

  async #stayOffline(app: App): Promise<void> {
    const { config, log } = this.services;
    const folders = `${showPath(config.commandDir)} or ${showPath(config.eventDir)}`;
    log.info(`There are no commands or event handlers in ${folders}, so the bot stays offline.`);
    if (!config.prune || !config.sync) return;
    const rest = impatientRest(createRest(config), config.token, MAX_RATE_LIMIT_WAIT_MS);
    await this.#sync.run(new Registrar(rest, await fetchApplication(rest, config), app.placement));
  }

  async #connect(app: App, presence?: PresenceData): Promise<void> {
    // A reload can still be on its way here when the bot closes.
    if (this.#isClosed) return;
    const { config, log } = this.services;
    const entry = this.#entry;
    if (entry) app.requirements.include(entry.client.options.intents, entry.shownPath);
    for (const { name, neededBy } of app.requirements.privileged)
      log.info(`The privileged intent ${name} is needed by ${neededBy}.`);

    const connection = new GatewayConnection(
      app.requirements,
      this.services,
      {
        ...this.services.shared?.clientOptions(),
        ...(presence && { presence }),
      },
      entry,
    );
    const { client } = connection;
    routeClient(client, {
      services: this.services,
      pipeline: this.#pipeline,
      text: this.#text,
      events: this.#events,
      handOver: this.#loader.handOver,
      current: this.#current,
      isShared: entry !== undefined,
    });
    client.on(Events.GuildCreate, guild => void this.#register(client, guild.id));
    connection.onLost = error => this.#giveUp('Discord closed the connection for good', error);
    this.#connection = connection;
    this.#publishReadiness(false);
    this.#use(app, client);
    try {
      await this.#prepare(app, client);
      const application = await connection.logIn();
      const rest = connection.watchToken(impatientRest(client.rest, config.token, MAX_RATE_LIMIT_WAIT_MS));
      this.#account = { rest: entry?.commands.forBot(rest, installsOf(application)) ?? rest, application };
    } catch (error) {
      await this.#disconnect();
      throw error;
    }
    const through = config.apiUrl ? `, through ${new URL(config.apiUrl).host}` : '';
    log.info(`Logged in to Discord as ${client.user?.tag}${through}.`);
    const endpoint = checkEndpoint(this.#account.application);
    if (endpoint) log.warn(`${endpoint.text} ${endpoint.fix}`);
    await this.#register(client);
    const registrar = this.#registrar();
    if (registrar) await this.#sync.findCopies(registrar, client);
    if (entry) {
      await entry.finishStart();
      this.#recheckAfter(RECHECK_MS.first, client);
    }

    const publish = (): void => this.#publishReadiness(this.#connection?.isReady === true);
    for (const event of GATEWAY_CHANGES) client.on(event, publish);
    publish();
  }

  #recheckAfter(waitMs: number, client: Client): void {
    if (this.#isClosed) return;
    this.#recheck = setTimeout(() => {
      const { commands, isPerGuild } = this.#current.app.placement;
      if (commands.length > 0) void this.#register(client);
      this.#recheckAfter(isPerGuild ? RECHECK_MS.perServer : RECHECK_MS.later, client);
    }, waitMs).unref();
  }

  /** Runs `discord.onClient`, and then names what the app's files still miss on the client. */
  async #prepare(app: App, client: Client): Promise<void> {
    const { config, log } = this.services;
    if (config.onClient) {
      const before = client.rawListeners(Events.InteractionCreate);
      try {
        await config.onClient(client);
      } catch (cause) {
        throw new DiscordError('LOGIN_FAILED', {
          problem: `discord.onClient threw: ${messageOf(cause)}`,
          cause,
        });
      }
      for (const listener of client.rawListeners(Events.InteractionCreate))
        if (!before.includes(listener)) this.#loader.handOver.waitFor(listener);
      if (!this.#entry) fillTables(client, app.tables);
    }
    // An entry may set its members at any time.
    if (this.#entry) return;
    for (const text of missingMembers(app.codeByFile, client)) log.warn(`${text} ${SET_ON_CLIENT}`);
  }

  /** Under `stonyx serve` this ends the process, so that whatever supervises it can see the failure. */
  #giveUp(reason: string, error: unknown): void {
    if (this.#isClosed) return;
    this.services.log.error(`${reason}, so the bot is offline until it is restarted.`, error);
    this.#publishReadiness(false);
    hostRequests.emit('stop', error);
  }

  #publishReadiness(isReady: boolean): void {
    if (isReady !== this.#isReady)
      diagnostics.module.publish({ module: 'discord', state: isReady ? 'ready' : 'unready' });
    this.#isReady = isReady;
  }

  async #disconnect(): Promise<void> {
    const connection = this.#connection;
    this.#connection = undefined;
    if (this.services.bot.client === connection?.client) this.services.bot.client = null;
    if (connection) this.#publishReadiness(false);
    await connection?.close();
  }

  #use(app: App, client: Client): void {
    this.#current.app = app;
    this.#events.attach(client, app.listeners);
    this.services.scheduler.use(app.schedules);
    const { handOver } = this.#loader;
    handOver.use(app.existing.pieces, app.existing.deciders);
    if (this.#entry) this.#entry.commands.claim(app.placement.commands);
    else fillTables(client, app.tables);
    Object.assign(this.services.bot, { client, ...exportsOf(app, handOver) });
  }

  async #reload(changed: string[]): Promise<void> {
    const { log } = this.services;
    const app = await this.#loader.load();
    if (this.#isClosed) return;
    const connection = this.#connection;
    const previous = this.#current.app;
    const added = connection ? app.requirements.beyond(connection.requirements) : [];
    if (connection && added.length === 0) {
      this.#use(app, connection.client);
      await this.#register(connection.client);
    } else if (this.#entry) {
      throw new DiscordError('LOGIN_FAILED', {
        problem: `The change needs ${added.join(', ') || 'a login'}, and the client of ${this.#entry.shownPath} logs in only once.`,
        fix: 'Restart the bot.',
      });
    } else if (connection || !isEmpty(app)) {
      await connection?.checkAllowed(app.requirements);
      if (connection) log.info(`The change needs ${added.join(', ')}, so the bot is reconnecting.`);
      const presence = connection && presenceOf(connection.client);
      await this.#disconnect();
      try {
        await this.#connect(app, presence);
      } catch (error) {
        if (connection)
          await this.#connect(previous, presence).catch((cause: unknown) =>
            this.#giveUp('The bot could not log in again after a reload', cause),
          );
        throw error;
      }
    }
    log.info(`Reloaded ${changed.join(', ')}.`);
    diagnostics.module.publish({ module: 'discord', state: 'reloaded' });
  }

  async #register(client: Client, onlyIn?: string): Promise<void> {
    const registrar = this.#registrar();
    if (registrar) await this.#sync.run(registrar, client, onlyIn);
  }

  #registrar(): Registrar | undefined {
    const account = this.#account;
    return account && new Registrar(account.rest, account.application, this.#current.app.placement);
  }
}
