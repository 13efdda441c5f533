import { ChannelType } from 'discord-api-types/v10';
import { SimulatorError } from '../errors.ts';
import { Channel, type ChannelOptions } from './channel.ts';
import { channelPayload, emojiPayload, guildPayload, rolePayload } from './payloads.ts';
import {
  ALL_PERMISSIONS,
  EVERYONE_PERMISSIONS,
  allows,
  permissionBits,
  type PermissionName,
} from './permissions.ts';
import type { ThreadState } from './threads.ts';
import { DEFAULT_ATTACHMENT_LIMIT, type Account, type User } from './user.ts';
import type { World } from './world.ts';

export interface Role {
  readonly id: string;
  readonly name: string;
  readonly permissions: bigint;
  readonly position: number;
  readonly mentionable: boolean;
}

export interface RoleOptions {
  id?: string;
  permissions?: readonly PermissionName[];
  mentionable?: boolean;
  /** By default above the roles so far, and below the bot's, which is at 1000. */
  position?: number;
}

export interface GuildOptions {
  /** The id also decides which shard serves the guild. */
  id?: string;
  shard?: number;
  /** When false, the bot is not in the guild, so only people who have installed the app can use it there. */
  withBot?: boolean;
}

export interface Emoji {
  readonly id: string;
  readonly name: string;
}

export interface Member {
  readonly user: Account;
  readonly joinedAt: number;
  roles: Role[];
  nick?: string | null;
  timeoutUntil?: string | null;
}

const BOT_ROLE_POSITION = 1000;
/** The limit for one file, by premium tier. */
const ATTACHMENT_LIMITS = [DEFAULT_ATTACHMENT_LIMIT, DEFAULT_ATTACHMENT_LIMIT, 50 * 2 ** 20, 100 * 2 ** 20];

export class Guild {
  readonly id: string;
  readonly name: string;
  readonly everyone: Role;
  /** The first channel, `#general`. */
  readonly channel: Channel;
  readonly roles: Role[] = [];
  readonly channels: Channel[] = [];
  readonly emojis: Emoji[] = [];
  /** @internal */
  readonly members = new Map<string, Member>();
  /** @internal */
  readonly bans = new Set<string>();
  /** @internal */
  readonly owner: User;
  /** @internal */
  premiumTier = 0;
  readonly #world: World;

  /** @internal */
  constructor(world: World, id: string, name: string, withBot: boolean) {
    this.#world = world;
    this.id = id;
    this.name = name;
    this.owner = world.account('owner');
    this.everyone = {
      id,
      name: '@everyone',
      permissions: EVERYONE_PERMISSIONS,
      position: 0,
      mentionable: false,
    };
    this.roles.push(this.everyone);
    if (withBot) {
      const botRole = this.addRole(world.bot.name, {
        permissions: world.options.botPermissions,
        position: BOT_ROLE_POSITION,
      });
      this.admit(world.bot).roles = [botRole];
    }
    this.admit(world.account('owner'));
    this.channel = this.addChannel('general');
  }

  addChannel(name: string, options: ChannelOptions = {}): Channel {
    return this.openChannel(name, options);
  }

  /** @internal */
  openChannel(name: string, options: ChannelOptions & { thread?: Partial<ThreadState> }): Channel {
    const id = this.#world.ids.stable(`channel:${this.id}:${name}`, { id: options.id });
    const channel = new Channel(this.#world, {
      type: ChannelType.GuildText,
      ...options,
      id,
      name,
      guild: this,
    });
    this.channels.push(channel);
    if (!channel.isThread) this.announce('CHANNEL_CREATE', channelPayload(channel));
    else channel.announce('THREAD_CREATE', { ...channelPayload(channel), newly_created: true });
    return channel;
  }

  addRole(name: string, { id, permissions = [], mentionable = false, position }: RoleOptions = {}): Role {
    const role = {
      id: this.#world.ids.stable(`role:${this.id}:${name}`, { id }),
      name,
      permissions: permissionBits(permissions),
      position: position ?? this.roles.length,
      mentionable,
    };
    this.roles.push(role);
    this.announce('GUILD_ROLE_CREATE', { role: rolePayload(role) });
    return role;
  }

  addEmoji(name: string): Emoji {
    const emoji = { id: this.#world.ids.stable(`emoji:${this.id}:${name}`), name };
    this.emojis.push(emoji);
    this.announce('GUILD_EMOJIS_UPDATE', { emojis: this.emojis.map(emojiPayload) });
    return emoji;
  }

  /** Sets the boost level. The limit for one file is 10 MiB up to tier 1, then 50 MiB, then 100 MiB. */
  setPremiumTier(tier: 0 | 1 | 2 | 3): void {
    if (!Number.isInteger(tier) || ATTACHMENT_LIMITS[tier] === undefined) {
      throw new SimulatorError('INVALID_ARGUMENT', {
        problem: `There is no premium tier ${tier}.`,
        fix: 'Use 0, 1, 2 or 3.',
      });
    }
    this.premiumTier = tier;
    this.announce('GUILD_UPDATE', guildPayload(this));
  }

  /** Kicks the bot. Its requests for the guild's channels then fail with 50001. */
  removeBot(): void {
    if (!this.#world.guilds.delete(this.id)) return;
    this.members.delete(this.botId);
    this.#world.dispatch('GUILD_DELETE', { id: this.id });
  }

  /** @internal */
  get botId(): string {
    return this.#world.bot.id;
  }

  /** @internal */
  get hasBot(): boolean {
    return this.#world.guilds.has(this.id);
  }

  /** @internal */
  get attachmentSizeLimit(): number {
    return ATTACHMENT_LIMITS[this.premiumTier] ?? DEFAULT_ATTACHMENT_LIMIT;
  }

  /** @internal Makes a user a member, with no event. */
  admit(user: Account): Member {
    const member = this.members.get(user.id) ?? { user, roles: [], joinedAt: this.#world.clock.now() };
    this.members.set(user.id, member);
    return member;
  }

  /** @internal */
  permissionsOf(member: Member): bigint {
    const granted = member.roles.reduce((bits, role) => bits | role.permissions, this.everyone.permissions);
    return member.user === this.owner || allows(granted, 'Administrator') ? ALL_PERMISSIONS : granted;
  }

  /** @internal Sends a gateway event about this guild, if the bot is in it. */
  announce(event: string, data: object): void {
    if (this.hasBot) this.#world.dispatch(event, { ...data, guild_id: this.id });
  }
}
