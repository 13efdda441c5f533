import { EventEmitter } from 'node:events';
import type { IncomingMessage } from 'node:http';
import { ChannelType } from 'discord-api-types/v10';
import { Commands } from '../commands/commands.ts';
import { SimulatorError } from '../errors.ts';
import { Gateway } from '../gateway/gateway.ts';
import type { Exchange } from '../interactions/exchange.ts';
import type { Interaction } from '../interactions/interaction.ts';
import { Conversations } from '../messages/conversations.ts';
import type { Message } from '../messages/message.ts';
import { Posts } from '../messages/posts.ts';
import { Network } from '../network/network.ts';
import type { ResolvedOptions } from '../options.ts';
import type { RecordedRequest } from '../rest/traffic.ts';
import { Channel } from './channel.ts';
import { Clock } from './clock.ts';
import { Files, type Attachment, type Upload } from './files.ts';
import { Guild, type GuildOptions } from './guild.ts';
import type { Invite } from './invites.ts';
import { RecentMap } from './recent.ts';
import { Snowflakes } from './snowflakes.ts';
import { tokenFor } from './token.ts';
import { newAccount, type Account } from './user.ts';
import { Waits } from './waits.ts';
import type { Webhook } from './webhooks.ts';

export interface SimulatorEvents {
  /** A REST request has been answered. */
  request: [request: RecordedRequest];
  message: [message: Message, change: 'created' | 'edited' | 'deleted' | 'reacted'];
  /** A channel or thread has changed. Its overwrites and its `members` count as edits. */
  channel: [channel: Channel, change: 'created' | 'edited' | 'deleted'];
  /** A person has sent a command, a message or other input. */
  exchange: [exchange: Exchange];
}

const MAX_PEOPLE = 200_000;
const MAX_INTERACTIONS = 25_000;

/** All that one simulated Discord holds. */
export class World {
  readonly options: ResolvedOptions;
  /** `http://127.0.0.1:PORT` */
  readonly origin: string;
  readonly token: string;
  readonly events = new EventEmitter<SimulatorEvents>();
  readonly ids = new Snowflakes();
  readonly waits: Waits;
  readonly clock = new Clock(
    () => this.options,
    () => this.waits.allChanged(),
  );
  readonly accounts = new Map<string, Account>();
  /** The guilds that the bot is in. */
  readonly guilds = new Map<string, Guild>();
  readonly channels = new Map<string, Channel>();
  /** By code. */
  readonly invites = new Map<string, Invite>();
  readonly webhooks = new Map<string, Webhook>();
  /** The newest interactions, by token. */
  readonly interactions = new RecentMap<Interaction>(MAX_INTERACTIONS);
  readonly files = new Files();
  readonly posts = new Posts(this);
  readonly conversations = new Conversations();
  readonly commands = new Commands(this);
  readonly network: Network;
  readonly gateway: Gateway;
  /** The bot's user. Its id is also the application's id. */
  readonly bot: Account;
  /** Decides what `await exchange` resolves with. The test kit sets it, since it can tell when a command ends. */
  outcomeOf: ((exchange: Exchange) => Promise<Message>) | undefined;
  /** May rewrite a request's url and headers before it is read. It lets a bot keep its own token and ids. */
  beforeRequest: ((incoming: IncomingMessage) => void) | undefined;
  readonly #accountsByName = new Map<string, Account>();
  readonly #dms = new Map<Account, Channel>();

  constructor(options: ResolvedOptions, origin: string) {
    this.options = options;
    this.origin = origin;
    this.waits = new Waits(options.waitTimeout);
    this.network = new Network(options);
    this.gateway = new Gateway(this);
    this.bot = Object.assign(this.account('Stonyx', options.applicationId), { bot: true });
    this.token = tokenFor(this.bot.id);
  }

  nextId(): string {
    return this.ids.at(this.clock.now());
  }

  findAccount(name: string): Account | undefined {
    return this.#accountsByName.get(name);
  }

  /** Finds or creates the user of this name. */
  account(name: string, id?: string): Account {
    const known = this.findAccount(name);
    if (known && id !== undefined && id !== known.id) {
      throw new SimulatorError('INVALID_ARGUMENT', {
        problem: `${name} already has the id ${known.id}.`,
        fix: 'Give the id when the name is first used, or use another name.',
      });
    }
    if (known) return known;
    if (this.accounts.size >= MAX_PEOPLE) {
      throw new SimulatorError('SIMULATOR_FULL', {
        problem: `The simulator already holds ${MAX_PEOPLE} people.`,
        fix: 'Use flood(), whose people are not kept.',
      });
    }
    const account = newAccount(this.ids.stable(`user:${name}`, { id }), name);
    this.accounts.set(account.id, account);
    this.#accountsByName.set(name, account);
    return account;
  }

  dmWith(recipient: Account): Channel {
    const channel =
      this.#dms.get(recipient) ??
      new Channel(this, {
        id: this.ids.stable(`dm:${recipient.id}`),
        name: recipient.name,
        type: ChannelType.DM,
        recipient,
      });
    this.#dms.set(recipient, channel);
    return channel;
  }

  addGroupDm(name: string): Channel {
    return new Channel(this, { id: this.ids.stable(`group:${name}`), name, type: ChannelType.GroupDM });
  }

  sharesGuildWithBot(user: Account): boolean {
    return [...this.guilds.values()].some(guild => guild.members.has(user.id));
  }

  addGuild(name: string, { id, shard = 0, withBot = true, locale }: GuildOptions): Guild {
    const shardCount = this.options.shards;
    if (!Number.isInteger(shard) || shard < 0 || shard >= shardCount) {
      throw new SimulatorError('INVALID_ARGUMENT', {
        problem: `There is no shard ${shard} among ${shardCount}.`,
        fix: 'Start the simulator with a larger "shards".',
      });
    }
    const guild = new Guild(this, this.ids.stable(`guild:${name}`, { id, shard, shardCount }), name, {
      withBot,
      locale,
    });
    if (!withBot) return guild;
    this.guilds.set(guild.id, guild);
    this.gateway.introduce(guild);
    return guild;
  }

  attach(upload: Upload & { description?: string }): Attachment {
    return this.files.add(this.nextId(), this.origin, upload);
  }

  channelChanged(channel: Channel, change: SimulatorEvents['channel'][1]): void {
    if (channel.guild) this.waits.changed(channel.guild);
    this.events.emit('channel', channel, change);
  }

  dispatch(event: string, data: object): void {
    this.gateway.dispatch(event, data);
  }
}
