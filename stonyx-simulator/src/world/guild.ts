import { ChannelType } from 'discord-api-types/v10';
import { SimulatorError } from '../errors.ts';
import type { AuditEntry } from './audit-log.ts';
import { Channel, type ChannelDetails, type ChannelOptions } from './channel.ts';
import { removeMember } from './membership.ts';
import { channelPayload, emojiPayload, guildPayload, rolePayload } from './payloads.ts';
import {
  ALL_PERMISSIONS,
  EVERYONE_PERMISSIONS,
  TIMEOUT_PERMISSIONS,
  allows,
  permissionBits,
  type PermissionName,
} from './permissions.ts';
import { DEFAULT_ATTACHMENT_LIMIT, type Account, type User } from './user.ts';
import type { VoiceState } from './voice.ts';
import type { World } from './world.ts';

export interface Role {
  readonly id: string;
  readonly name: string;
  readonly permissions: bigint;
  readonly position: number;
  readonly mentionable: boolean;
  /** @internal */
  readonly color?: number;
  /** @internal */
  readonly hoist?: boolean;
  /** @internal Set on the bot's own role, which nobody can assign or delete. */
  readonly botId?: string;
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
  /** The guild's language. By default `en-US`. */
  locale?: string;
}

export interface Emoji {
  readonly id: string;
  readonly name: string;
  /** @internal */
  readonly animated?: boolean;
  /** @internal */
  readonly roleIds?: string[];
  /** @internal */
  readonly creatorId?: string;
}

export interface Member {
  readonly user: Account;
  readonly joinedAt: number;
  roles: Role[];
  nick?: string | null;
  timeoutUntil?: string | null;
  mute?: boolean;
  deaf?: boolean;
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
  /** @internal The reason for each ban. */
  readonly bans = new Map<Account, string | null>();
  /** @internal */
  readonly voiceStates = new Map<Member, VoiceState>();
  /** @internal Oldest first. */
  readonly auditLog: AuditEntry[] = [];
  /** @internal */
  readonly owner: User;
  /** @internal */
  premiumTier = 0;
  /** @internal */
  readonly locale: string;
  readonly #world: World;

  /** @internal */
  constructor(world: World, id: string, name: string, { withBot = true, locale = 'en-US' }: GuildOptions) {
    this.#world = world;
    this.id = id;
    this.name = name;
    this.locale = locale;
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
      this.admit(world.bot).roles = [Object.assign(botRole, { botId: world.bot.id })];
    }
    this.admit(world.account('owner'));
    this.channel = this.addChannel('general');
  }

  addChannel(name: string, options: ChannelOptions = {}): Channel {
    const id = this.#world.ids.stable(`channel:${this.id}:${name}`, { id: options.id });
    return this.openChannel(name, { ...options, id });
  }

  /**
   * The newest channel or thread with this name, once there is one.
   *
   * @example
   * await mina.click(panel, 'Open a ticket');
   * const ticket = await discord.guild.waitForChannel(/^ticket-/);
   */
  waitForChannel(name: string | RegExp): Promise<Channel> {
    return this.#world.waits.until(
      this,
      () =>
        this.channels.findLast(each =>
          typeof name === 'string' ? each.name === name : each.name.search(name) >= 0,
        ),
      () =>
        `a channel called ${String(name)}. The newest are ${this.channels
          .slice(-5)
          .map(each => `#${each.name}`)
          .join(', ')}`,
    );
  }

  /** @internal */
  openChannel(name: string, options: ChannelDetails & { id: string }): Channel {
    const channel = new Channel(this.#world, {
      type: ChannelType.GuildText,
      ...options,
      name,
      guild: this,
    });
    this.channels.push(channel);
    if (!channel.isThread) this.announce('CHANNEL_CREATE', channelPayload(channel));
    else channel.announce('THREAD_CREATE', { ...channelPayload(channel), newly_created: true });
    this.#world.channelChanged(channel, 'created');
    return channel;
  }

  addRole(name: string, { id, permissions = [], mentionable = false, position }: RoleOptions = {}): Role {
    const botRole = this.roles.find(role => role.botId);
    return this.openRole({
      id: this.#world.ids.stable(`role:${this.id}:${name}`, { id }),
      name,
      permissions: permissionBits(permissions),
      position: position ?? Math.max(1, Math.min(this.roles.length, (botRole?.position ?? Infinity) - 1)),
      mentionable,
    });
  }

  /** @internal */
  openRole(role: Role): Role {
    this.roles.push(role);
    this.announce('GUILD_ROLE_CREATE', { role: rolePayload(role) });
    return role;
  }

  addEmoji(name: string): Emoji {
    const emoji = { id: this.#world.ids.stable(`emoji:${this.id}:${name}`), name };
    this.emojis.push(emoji);
    this.announceEmojis();
    return emoji;
  }

  /** @internal */
  announceEmojis(): void {
    this.announce('GUILD_EMOJIS_UPDATE', { emojis: this.emojis.map(emojiPayload) });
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
    removeMember(this.#world, this, this.bot);
    this.#world.dispatch('GUILD_DELETE', { id: this.id });
  }

  /** @internal */
  get bot(): Account {
    return this.#world.bot;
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
  permissionsOf({ id }: { id: string }): bigint {
    const member = this.members.get(id);
    return member ? this.afterTimeout(member, this.grantedTo(member)) : 0n;
  }

  /** @internal */
  isTimedOut({ timeoutUntil }: Member): boolean {
    return typeof timeoutUntil === 'string' && Date.parse(timeoutUntil) > this.#world.clock.now();
  }

  /** @internal What a timeout, if there is one, leaves of these permissions. */
  afterTimeout(member: Member, held: bigint): bigint {
    return this.isTimedOut(member) && !allows(held, 'Administrator') ? held & TIMEOUT_PERMISSIONS : held;
  }

  /** @internal What a member's roles grant, before overwrites and timeouts. */
  grantedTo(member: Member): bigint {
    const granted = member.roles.reduce((bits, role) => bits | role.permissions, this.everyone.permissions);
    return member.user === this.owner || allows(granted, 'Administrator') ? ALL_PERMISSIONS : granted;
  }

  /** @internal Sends a gateway event about this guild, if the bot is in it. */
  announce(event: string, data: object): void {
    if (this.hasBot) this.#world.dispatch(event, { ...data, guild_id: this.id });
  }
}
