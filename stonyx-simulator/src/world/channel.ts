import { ChannelType } from 'discord-api-types/v10';
import { describeMatch, describeMessages, matchesMessage } from '../messages/message.ts';
import type { Message, MessageMatch } from '../messages/message.ts';
import type { Post } from '../messages/post.ts';
import type { Guild, Member } from './guild.ts';
import { channelPayload } from './payloads.ts';
import { DM_PERMISSIONS, applyOverwrites, permissionBits } from './permissions.ts';
import type { Overwrite, PermissionName } from './permissions.ts';
import { compareIds } from './snowflakes.ts';
import type { Account } from './user.ts';
import type { World } from './world.ts';

export interface ChannelOptions {
  id?: string;
  /** A `ChannelType`. By default, a text channel. */
  type?: number;
  nsfw?: boolean;
  /** A channel's category, or a thread's channel. */
  parent?: Channel;
}

interface ChannelFacts extends ChannelOptions {
  id: string;
  name: string;
  type: number;
  guild?: Guild;
  recipient?: Account;
}

const THREAD_TYPES = [ChannelType.AnnouncementThread, ChannelType.PublicThread, ChannelType.PrivateThread];

export class Channel {
  readonly id: string;
  readonly name: string;
  readonly type: number;
  readonly nsfw: boolean;
  readonly parent: Channel | undefined;
  /** Undefined in a DM. */
  readonly guild: Guild | undefined;
  /** @internal */
  readonly recipient: Account | undefined;
  /** @internal */
  readonly overwrites = new Map<string, Overwrite>();
  /** @internal Every message here, including ephemeral ones. */
  readonly posts = new Set<Post>();
  readonly #world: World;

  /** @internal */
  constructor(world: World, facts: ChannelFacts) {
    this.#world = world;
    this.id = facts.id;
    this.name = facts.name;
    this.type = facts.type;
    this.nsfw = facts.nsfw ?? false;
    this.parent = facts.parent;
    this.guild = facts.guild;
    this.recipient = facts.recipient;
    world.channels.set(this.id, this);
  }

  /** What everyone in the channel sees, oldest first. */
  get messages(): Message[] {
    return this.history().map(post => post.message);
  }

  /** The first of the bot's messages here, past or future, that matches. */
  waitForMessage(match?: MessageMatch): Promise<Message> {
    const fromBot = (): Message[] => this.messages.filter(({ author }) => author.id === this.#world.bot.id);
    return this.#world.waits.until(
      this,
      () => fromBot().find(message => matchesMessage(message, match)),
      () => `a message${describeMatch(match)} in #${this.name}. ${describeMessages(fromBot())}`,
    );
  }

  /** Adds history that the bot gets no events for. `age` is in milliseconds. */
  seed(count: number, { age = 0, author }: { age?: number; author?: { id: string } } = {}): Message[] {
    const world = this.#world;
    const writer = (author && world.accounts.get(author.id)) ?? world.account('owner');
    const time = world.clock.now() - age;
    return Array.from({ length: count }, (_, index) => {
      return world.posts.backdate(this, writer, `Message ${index + 1}`, time).message;
    });
  }

  /** Sets what a role, a member or the bot may do here, replacing its earlier overwrite. */
  overwrite(
    target: { id: string },
    { allow = [], deny = [] }: { allow?: readonly PermissionName[]; deny?: readonly PermissionName[] },
  ): void {
    const type = this.guild?.roles.some(role => role.id === target.id) ? 0 : 1;
    this.overwrites.set(target.id, { type, allow: permissionBits(allow), deny: permissionBits(deny) });
    this.guild?.announce('CHANNEL_UPDATE', channelPayload(this));
  }

  /** @internal */
  get isThread(): boolean {
    return THREAD_TYPES.includes(this.type);
  }

  /** @internal */
  history(): Post[] {
    return [...this.posts].filter(post => !post.message.ephemeral).sort((a, b) => compareIds(a.id, b.id));
  }

  /** @internal */
  permissionsOf(user: { id: string }, member: Member | undefined = this.guild?.members.get(user.id)): bigint {
    if (!this.guild) return DM_PERMISSIONS;
    if (!member) return 0n;
    const { overwrites } = this.isThread && this.parent ? this.parent : this;
    const holder = { guildId: this.guild.id, roleIds: member.roles.map(role => role.id), userId: user.id };
    return applyOverwrites(this.guild.permissionsOf(member), overwrites, holder);
  }
}
