import { basename } from 'node:path';
import { ignore } from '@stonyx/internal';
import {
  ActivityType,
  type Client,
  type Collection,
  type FetchMessagesOptions,
  type Guild,
  type Message,
  type MessageCreateOptions,
  type RepliableInteraction,
  type SendableChannels,
  type TextBasedChannel,
} from 'discord.js';
import { deleteMessages, fetchHistory } from '../compat/channel-history.ts';
import { setPresence } from './connection/presence.ts';
import { fromHost } from './from-host.ts';
import { DiscordError } from '../core/errors.ts';
import { checkedChannelId } from '../features/relay/channel-source.ts';
import type { RelayOutcome } from '../features/relay/relayed-job.ts';
import type { Translator } from '../core/wording.ts';
import { translatorFor, type Audience } from '../features/translations/translator-for.ts';
import { sendMessage } from '../compat/send-message.ts';
import type { ReplyContent } from '../replies/content.ts';
import { Runtime } from './runtime.ts';
import type { RelayArguments, RelayName } from './relay-types.ts';
import type { ServerSettings } from '../features/server-settings/server-settings.ts';

/**
 * The app's one bot. `new DiscordBot()` gives the same object anywhere, and starts nothing.
 *
 * @example
 * const bot = new DiscordBot();
 * await bot.ready;
 * await bot.sendMessage('The server is up.', channelId);
 */
export default class DiscordBot {
  static instance: DiscordBot | null = null;

  /** The discord.js client, or null while the bot is offline. */
  client: Client | null = null;
  /** What each command file exported, by command name. For a class that is its instance. */
  commands: Record<string, object> = {};
  eventHandlers: object[] = [];
  /** Settles when `init()` does. */
  ready!: Promise<void>;
  #settleReady!: (outcome: Promise<void>) => void;
  #starting: Promise<void> | undefined;
  #starts = 0;
  #closing: Promise<void> | undefined;
  #runtime: Runtime | undefined;
  #offlineSettings: (() => ServerSettings) | undefined;

  constructor() {
    if (DiscordBot.instance) return DiscordBot.instance;
    DiscordBot.instance = this;
    this.#expectStart();
  }

  /** Reads and changes any server's settings. */
  get serverSettings(): ServerSettings {
    return this.#offlineSettings?.() ?? this.#online().runtime.services.serverSettings;
  }

  /** @internal Supplies `serverSettings` in a command-line tool, where the bot never connects. */
  useOfflineSettings(settings: () => ServerSettings): void {
    this.#offlineSettings = settings;
  }

  /**
   * Gives what `ctx.t` is to a command, for events and schedules. With no argument it uses the default locale.
   *
   * @example
   * await member.send(bot.translator(member.guild)('welcome', { user: member }));
   */
  translator(audience?: Audience): Translator {
    return translatorFor(this.#online().runtime.services.wording, audience);
  }

  /** Loads the app's files, logs in and registers the commands. Calling it again changes nothing. */
  init(): Promise<void> {
    if (!this.#starting) {
      DiscordBot.instance ??= this;
      this.#closing = undefined;
      this.#starting = this.#start();
      this.#settleReady(this.#starting);
      this.ready = this.#starting;
    }
    return this.#starting;
  }

  /** @internal Resolves `ready` without connecting. A later `init()` still starts the bot. */
  stayOffline(): void {
    this.#settleReady(Promise.resolve());
  }

  /** Lets running commands finish, disconnects, and frees the singleton. */
  close(): Promise<void> {
    if (DiscordBot.instance === this) DiscordBot.instance = null;
    if (this.#starting) this.#expectStart();
    this.#starting = undefined;
    return this.finish();
  }

  /** @internal Stops without freeing the singleton, which running commands may still ask for. */
  finish(): Promise<void> {
    this.#closing ??= this.#runtime?.close() ?? Promise.resolve();
    return this.#closing;
  }

  /** Like `close()`, and empties the bot at once. */
  reset(): Promise<void> {
    const closing = this.close();
    this.#runtime = undefined;
    this.client = null;
    this.commands = {};
    this.eventHandlers = [];
    return closing;
  }

  /** Posts in a channel, and returns the message. Long text continues in further messages. */
  async sendMessage(
    content: string | MessageCreateOptions,
    channelId: string,
    imagePath?: string | null,
  ): Promise<Message> {
    const file = imagePath ? { attachment: imagePath, name: basename(imagePath) } : undefined;
    const { services } = this.#online().runtime.services.responders;
    return sendMessage(await this.#channel(channelId), content, file, services);
  }

  /** Edits the message to hold this file and nothing else. */
  async sendFile(path: string, message: Message): Promise<Message> {
    return message.edit({
      content: '',
      embeds: [],
      attachments: [],
      files: [{ attachment: path, name: basename(path) }],
    });
  }

  /** Replies, or edits the reply if there is one. Long text continues in follow-ups. */
  async reply(interaction: RepliableInteraction, content: ReplyContent): Promise<void> {
    await this.#online().runtime.services.responders.of(interaction).editReply(content);
  }

  /**
   * Runs a socket handler on a worker, and posts its result or the reason why there is none. A job that
   * fails does not reject: the outcome says so. Given a channel or its id, it posts there with no command.
   *
   * @example
   * await this._bot.relay(interaction, 'render', { size: 512 });
   * await new DiscordBot().relay(channelId, 'backup');
   */
  async relay<Name extends RelayName>(
    source: RepliableInteraction | Message | TextBasedChannel | string,
    name: Name,
    ...rest: RelayArguments<Name>
  ): Promise<RelayOutcome> {
    return this.#online().runtime.services.relay.run(source, name, ...rest);
  }

  /**
   * Registers the commands again, in one server or everywhere, and writes only where they differ. Call it
   * when data that `guilds` or `guildOptions` reads has changed. A server's settings need no call.
   *
   * @example
   * menus.set(guildId, ['tea', 'scones']);
   * await bot.syncCommands(guildId);
   */
  async syncCommands(guildId?: string): Promise<void> {
    await this.#online().runtime.syncCommands(guildId);
  }

  /** Sets the bot's activity, which it keeps when it has to log in again. */
  async updateStatus(name: string, type: ActivityType = ActivityType.Playing): Promise<void> {
    setPresence(this.#online().client, { activities: [{ name, type }], status: 'online' });
  }

  /** Fetches messages, newest first, up to `limit` or else `maxMessagesPerRequest`. */
  async getChannelMessages(
    channelId: string,
    options: FetchMessagesOptions = {},
  ): Promise<Collection<string, Message>> {
    const limit = options.limit ?? this.#online().runtime.services.config.maxMessagesPerRequest;
    return fetchHistory(await this.#channel(channelId), { ...options, limit });
  }

  async getChannelMessage(channelId: string, messageId: string): Promise<Message> {
    return (await this.#channel(channelId)).messages.fetch(required(messageId, 'message'));
  }

  async getGuild(guildId?: string): Promise<Guild> {
    const { client, runtime } = this.#online();
    const id = guildId ?? runtime.services.config.serverId;
    return client.guilds.fetch(required(id, 'server', 'Pass one, or set DISCORD_SERVER_ID.'));
  }

  /** Deletes what `getChannelMessages` gives. */
  async clearChannelMessages(channelId: string): Promise<void> {
    const messages = await this.getChannelMessages(channelId);
    await deleteMessages(await this.#channel(channelId), [...messages.values()]);
  }

  async giveRole(memberId: string, roleId: string): Promise<void> {
    const guild = await this.getGuild();
    await guild.members.addRole({ user: required(memberId, 'member'), role: required(roleId, 'role') });
  }

  #expectStart(): void {
    this.ready = new Promise(resolve => (this.#settleReady = resolve));
    // The caller of init() gets any failure, so `ready` must not raise an unhandled rejection too.
    this.ready.catch(ignore);
  }

  async #start(): Promise<void> {
    const start = ++this.#starts;
    const isCalledOff = (): boolean => this.#closing !== undefined || start !== this.#starts;
    const { config, log, unknownKeys } = await fromHost();
    if (isCalledOff()) return;
    for (const { text, fix } of unknownKeys) log.warn(`${text} ${fix}`);
    const runtime = await Runtime.open(config, log, this);
    if (!runtime || isCalledOff()) return runtime?.close();
    this.#runtime = runtime;
    try {
      await runtime.start();
    } catch (error) {
      // Redis and the file watcher would otherwise outlive a start that failed.
      await runtime.close();
      throw error;
    }
  }

  #online(): { runtime: Runtime; client: Client } {
    if (this.#runtime && this.client) return { runtime: this.#runtime, client: this.client };
    throw new DiscordError('NOT_CONNECTED', {
      problem: 'The bot is not connected to Discord.',
      fix: 'Await bot.ready first. The bot connects only when it has a token, and a command, an event handler or a schedule.',
    });
  }

  async #channel(channelId: string): Promise<SendableChannels> {
    const { client } = this.#online();
    const channel = await client.channels.fetch(checkedChannelId(required(channelId, 'channel')));
    if (channel?.isSendable()) return channel;
    throw new DiscordError('BAD_TARGET', {
      problem: `Channel ${channelId} holds no messages.`,
      fix: 'Use a text channel.',
    });
  }
}

/** Without an id, discord.js would fetch a whole list instead of failing. */
function required(id: unknown, kind: string, fix = 'Pass it as a string.'): string {
  if (typeof id === 'string' && id.trim()) return id.trim();
  throw new DiscordError('BAD_TARGET', { problem: `The ${kind} id is missing.`, fix });
}
