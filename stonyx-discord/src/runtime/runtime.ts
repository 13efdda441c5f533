import { diagnostics, showPath, watchFolders, type Logger } from '@stonyx/internal';
import { Events, type Client } from 'discord.js';
import type DiscordBot from './discord-bot.ts';
import { Registry } from '../commands/definition/registry.ts';
import type { Settings } from './config.ts';
import { createRest, fetchApplication } from './connection/application.ts';
import { Connection } from './connection/connection.ts';
import { MemoryCooldownStore } from '../commands/cooldowns/store.ts';
import { EventDispatcher } from '../features/events/dispatcher.ts';
import { toLevels } from '../commands/guards/levels.ts';
import { Owners } from '../commands/guards/owners.ts';
import { InteractionRouter } from '../commands/pipeline/interactions.ts';
import { Pipeline } from '../commands/pipeline/pipeline.ts';
import type { Services } from '../commands/pipeline/services.ts';
import type { SharedState } from './redis/shared-state.ts';
import { AutoSync } from '../features/registration/auto-sync.ts';
import { Relay } from '../features/relay/relay.ts';
import { Responders } from '../replies/responders.ts';
import { noServerSettings, openServerSettings } from '../features/server-settings/open.ts';
import { TextRouter } from '../features/text-commands/router.ts';
import { AppLoader, exportsOf, isEmpty, type App } from './app/app-loader.ts';
import { addGuideCollections } from '../compat/guide-collections.ts';

const GATEWAY_CHANGES = [
  Events.ShardReady,
  Events.ShardResume,
  Events.ShardReconnecting,
  Events.ShardDisconnect,
] as const;

/** One running bot: it loads the app, connects it, registers its commands, and swaps in new versions. */
export class Runtime {
  readonly services: Services;
  readonly #loader: AppLoader;
  readonly #cooldowns = new MemoryCooldownStore();
  readonly #pipeline = new Pipeline();
  readonly #text: TextRouter;
  readonly #events: EventDispatcher;
  readonly #sync: AutoSync;
  #app: App | undefined;
  #connection: Connection | undefined;
  #shared: SharedState | undefined;
  #stopWatching: (() => void) | undefined;
  #isReady: boolean | undefined;
  #isClosed = false;

  constructor(settings: Settings, log: Logger, bot: DiscordBot) {
    this.#loader = new AppLoader(settings, log, bot);
    const { messages } = this.#loader;
    const responders = new Responders({ log, messages }, settings.autoDeferAfter);
    this.services = {
      bot,
      settings,
      log,
      messages,
      responders,
      relay: new Relay({ settings, log, messages, responders }),
      serverSettings: noServerSettings(log),
      cooldowns: this.#cooldowns,
      owners: new Owners(settings.owners),
      levels: toLevels(settings.permissionLevels),
      registry: new Registry({ commands: [], components: [] }, [], settings),
      prefixOf: guildId => this.services.serverSettings.prefixOf(guildId) ?? settings.prefix,
    };
    this.#text = new TextRouter(this.services, this.#pipeline);
    this.#events = new EventDispatcher(log);
    this.#sync = new AutoSync(settings, log);
  }

  async start(): Promise<void> {
    const { settings, log } = this.services;
    if (!settings.token)
      return log.info(
        'There is no bot token (DISCORD_TOKEN), so the bot stays offline. Set it in .env, or run "stonyx dev" to use the simulator.',
      );
    const app = await this.#loader.load();
    await this.#openStores(app, settings.token);
    if (this.#isClosed) return this.#shared?.close();
    this.#stopWatching = watchFolders([settings.commandDir, settings.eventDir], log, changed =>
      this.#reload(changed),
    );
    if (isEmpty(app)) return this.#stayOffline(app);
    await this.#connect(app);
  }

  /** Refuses new commands, gives running ones time to answer, then disconnects. */
  async close(): Promise<void> {
    const { settings, log, responders } = this.services;
    this.#isClosed = true;
    this.#stopWatching?.();
    this.#sync.close();
    this.#text.close();
    await this.services.relay.close();
    const unfinished = await this.#pipeline.drain(settings.shutdownTimeout);
    if (unfinished > 0)
      log.warn(`${unfinished} commands were still running after ${settings.shutdownTimeout} ms.`);
    await this.#disconnect();
    responders.deadlines.close();
    this.#cooldowns.close();
    await this.services.serverSettings.settled();
    this.#shared?.close();
  }

  async #openStores(app: App, token: string): Promise<void> {
    const { services } = this;
    const { settings, log } = services;
    if (settings.redisUrl) {
      const { SharedState } = await import('./redis/shared-state.ts');
      this.#shared = await SharedState.connect(settings.redisUrl, settings.redisPrefix, log);
      services.cooldowns = this.#shared.cooldowns;
      this.#sync.inTurn = this.#shared.whileRegistering.bind(this.#shared);
      services.relay.useLedger(await this.#shared.openLedger(token));
    }
    services.serverSettings = await openServerSettings(app.settingFields, settings, log, this.#shared);
  }

  async #stayOffline(app: App): Promise<void> {
    const { settings, log } = this.services;
    const folders = `${showPath(settings.commandDir)} or ${showPath(settings.eventDir)}`;
    log.info(`There are no commands or event handlers in ${folders}, so the bot stays offline.`);
    if (!settings.prune || !settings.sync) return;
    const rest = createRest(settings);
    this.#sync.application = await fetchApplication(rest, settings);
    await this.#sync.run(app.placement, rest);
  }

  async #connect(app: App): Promise<void> {
    // A reload can still be on its way here when the bot closes.
    if (this.#isClosed) return;
    const { settings, log } = this.services;
    for (const { name, neededBy } of app.requirements.privileged)
      log.info(`The privileged intent ${name} is needed by ${neededBy}.`);

    const connection = new Connection(app.requirements, this.services, this.#shared?.clientOptions());
    const { client } = connection;
    const router = new InteractionRouter(
      this.services,
      this.#pipeline,
      () => client.listenerCount(Events.InteractionCreate) > own,
    );
    client
      .on(Events.InteractionCreate, interaction => router.route(interaction))
      .on(Events.MessageCreate, message => this.#text.route(message))
      .on(Events.GuildCreate, guild => void this.#register(client, guild.id));
    const own = client.listenerCount(Events.InteractionCreate);
    this.#connection = connection;
    this.#publishReadiness(false);
    this.#use(app, client);
    try {
      this.#sync.application = await connection.logIn();
    } catch (error) {
      await this.#disconnect();
      throw error;
    }
    const through = settings.apiUrl ? `, through ${new URL(settings.apiUrl).host}` : '';
    log.info(`Logged in to Discord as ${client.user?.tag}${through}.`);
    await this.#register(client);

    const publish = (): void => this.#publishReadiness(this.#connection?.isReady === true);
    for (const event of GATEWAY_CHANGES) client.on(event, publish);
    publish();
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
    this.#app = app;
    this.services.registry = app.registry;
    this.#events.attach(client, app.listeners);
    addGuideCollections(client, app.registry.commands);
    Object.assign(this.services.bot, { client, ...exportsOf(app) });
  }

  async #reload(changed: string[]): Promise<void> {
    const { log } = this.services;
    const app = await this.#loader.load();
    if (this.#isClosed) return;
    const [connection, previous] = [this.#connection, this.#app];
    const added = connection ? app.requirements.beyond(connection.requirements) : [];
    if (connection && added.length === 0) {
      this.#use(app, connection.client);
      await this.#register(connection.client);
    } else if (connection || !isEmpty(app)) {
      await connection?.checkAllowed(app.requirements);
      if (connection) log.info(`The change needs ${added.join(', ')}, so the bot is reconnecting.`);
      await this.#disconnect();
      try {
        await this.#connect(app);
      } catch (error) {
        if (previous) await this.#connect(previous);
        throw error;
      }
    }
    log.info(`Reloaded ${changed.join(', ')}.`);
    diagnostics.module.publish({ module: 'discord', state: 'reloaded' });
  }

  async #register(client: Client, onlyIn?: string): Promise<void> {
    if (this.#app) await this.#sync.run(this.#app.placement, client.rest, client, onlyIn);
  }
}
