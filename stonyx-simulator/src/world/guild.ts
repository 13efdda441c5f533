import { ChannelType } from 'discord-api-types/v10';
import { Channel, type ChannelOptions } from './channel.ts';
import { channelPayload, emojiPayload, rolePayload } from './payloads.ts';
import {
  ALL_PERMISSIONS,
  EVERYONE_PERMISSIONS,
  allows,
  permissionBits,
  type PermissionName,
} from './permissions.ts';
import type { Account, User } from './user.ts';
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
  readonly #world: World;

  /** @internal */
  constructor(world: World, id: string, name: string) {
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
    const botRole = this.addRole(world.bot.name, {
      permissions: world.options.botPermissions,
      position: BOT_ROLE_POSITION,
    });
    this.admit(world.bot).roles = [botRole];
    this.admit(world.account('owner'));
    this.channel = this.addChannel('general');
  }

  addChannel(name: string, options: ChannelOptions = {}): Channel {
    const id = this.#world.ids.stable(`channel:${this.id}:${name}`, { id: options.id });
    const channel = new Channel(this.#world, {
      type: ChannelType.GuildText,
      ...options,
      id,
      name,
      guild: this,
    });
    this.channels.push(channel);
    this.announce(channel.isThread ? 'THREAD_CREATE' : 'CHANNEL_CREATE', channelPayload(channel));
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

  /** @internal Sends a gateway event about this guild, once the bot is in it. */
  announce(event: string, data: object): void {
    if (this.#world.guilds.has(this.id)) this.#world.dispatch(event, { ...data, guild_id: this.id });
  }
}
