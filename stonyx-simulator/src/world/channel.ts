import { ChannelType } from 'discord-api-types/v10';
import { SimulatorError } from '../errors.ts';
import { describeMatch, describeMessages, matchesMessage } from '../messages/message.ts';
import type { Message, MessageMatch } from '../messages/message.ts';
import type { Post } from '../messages/post.ts';
import type { Guild, Member } from './guild.ts';
import { channelPayload } from './payloads.ts';
import { DM_PERMISSIONS, allows, applyOverwrites, permissionBits } from './permissions.ts';
import type { Overwrite, PermissionName } from './permissions.ts';
import { compareIds, timeOf } from './snowflakes.ts';
import { addBotToThread, syncThreads, updateThread, type ThreadState } from './threads.ts';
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
  thread?: Partial<ThreadState> | undefined;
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
  /** @internal Undefined when this is not a thread. */
  readonly thread: ThreadState | undefined;
  /** @internal */
  isDeleted = false;
  readonly #world: World;

  /** @internal */
  constructor(world: World, facts: ChannelFacts) {
    this.#world = world;
    this.id = facts.id;
    this.name = facts.name;
    this.type = facts.type;
    if (THREAD_TYPES.includes(this.type))
      this.thread = { archived: false, locked: false, archiveChangedAt: timeOf(this.id), ...facts.thread };
    this.nsfw = facts.nsfw ?? (this.thread && facts.parent?.nsfw) ?? false;
    this.parent = facts.parent;
    this.guild = facts.guild;
    this.recipient = facts.recipient;
    world.channels.set(this.id, this);
  }

  /** What everyone in the channel sees, oldest first. */
  get messages(): Message[] {
    return this.history().map(post => post.message);
  }

  /** True for a thread that is archived. */
  get archived(): boolean {
    return this.thread?.archived ?? false;
  }

  /** True for a thread that is locked. */
  get locked(): boolean {
    return this.thread?.locked ?? false;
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

  /**
   * The newest thread that the bot has started here, or else the next. Give its name, or the message that
   * it starts from.
   *
   * @example
   * const thread = await discord.channel.waitForThread(await mina.run('/chat'));
   * const answer = await mina.in(thread).say('Hello');
   */
  waitForThread(match?: string | { readonly id: string }): Promise<Channel> {
    const fromBot = (): Channel[] => this.threads.filter(({ thread }) => thread?.isOwnedByBot);
    const matches = ({ id, name }: Channel): boolean =>
      match === undefined || (typeof match === 'string' ? name === match : id === match.id);
    const wanted = typeof match === 'string' ? ` called "${match}"` : match ? ' from that message' : '';
    return this.#world.waits.until(
      this,
      () => fromBot().findLast(matches),
      () =>
        `a thread${wanted} in #${this.name}. The bot started ${
          fromBot()
            .map(({ name }) => `"${name}"`)
            .join(', ') || 'none'
        }`,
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
    const wasVisible = this.isVisibleToBot;
    this.overwrites.set(target.id, { type, allow: permissionBits(allow), deny: permissionBits(deny) });
    this.guild?.announce('CHANNEL_UPDATE', channelPayload(this));
    if (!wasVisible) syncThreads(this);
  }

  /**
   * Starts a thread in this channel. The bot cannot see a private one until it is mentioned there or added.
   *
   * @example
   * const thread = discord.channel.addThread('help');
   * await mina.in(thread).run('/render').acknowledged();
   * thread.archive();
   */
  addThread(name: string, { id, private: isPrivate }: { id?: string; private?: boolean } = {}): Channel {
    if (!this.guild || this.isThread || this.isDeleted)
      throw this.#misuse('cannot hold threads', "Use one of a guild's channels.");
    const type = isPrivate ? ChannelType.PrivateThread : ChannelType.PublicThread;
    return this.guild.addChannel(name, { id, type, parent: this });
  }

  /** Makes the bot a member of this thread. */
  addBot(): void {
    this.#requireThread();
    addBotToThread(this.#world, this);
  }

  /** Archives this thread. Edits and deletes then fail with 50083, until a new message reopens it. */
  archive(): void {
    this.#updateThread({ archived: true });
  }

  /** Locks this thread, so that only those with ManageThreads can write in it or reopen it. */
  lock(): void {
    this.#updateThread({ locked: true });
  }

  /** Unlocks and unarchives this thread. */
  reopen(): void {
    this.#updateThread({ archived: false, locked: false });
  }

  /** Deletes this channel or thread, with its messages and threads. Requests for it then fail with 10003. */
  delete(): void {
    const { guild } = this;
    if (!guild)
      throw this.#misuse('is a private channel, which cannot be deleted', "Use one of a guild's channels.");
    if (this.isDeleted) return;
    const { id, type, parent } = this;
    if (this.isThread) this.announce('THREAD_DELETE', { id, type, parent_id: parent?.id });
    else guild.announce('CHANNEL_DELETE', channelPayload(this));
    for (const channel of [...this.threads, this]) {
      channel.isDeleted = true;
      guild.channels.splice(guild.channels.indexOf(channel), 1);
      this.#world.channels.delete(channel.id);
      this.#world.posts.removeAllIn(channel);
    }
    // The channels of a deleted category stay, without a parent.
    for (const child of guild.channels.filter(channel => channel.parent === this)) {
      guild.announce('CHANNEL_UPDATE', channelPayload(child));
    }
  }

  /** @internal */
  get isThread(): boolean {
    return this.thread !== undefined;
  }

  /** @internal A private channel between people, which the bot is never in. */
  get isGroupDm(): boolean {
    return this.type === Number(ChannelType.GroupDM);
  }

  /** @internal The owner of a thread or a group DM. */
  get ownerId(): string {
    return (this.thread?.isOwnedByBot ? this.#world.bot : this.#world.account('owner')).id;
  }

  /** @internal */
  get threads(): Channel[] {
    return this.guild?.channels.filter(channel => channel.isThread && channel.parent === this) ?? [];
  }

  /** @internal */
  get isVisibleToBot(): boolean {
    if (this.isGroupDm || this.isDeleted) return false;
    const held = this.permissionsOf(this.#world.bot);
    const isOutsider =
      this.type === Number(ChannelType.PrivateThread) && this.thread?.botJoinedAt === undefined;
    return allows(held, 'ViewChannel') && (!isOutsider || allows(held, 'ManageThreads'));
  }

  /** @internal The gateway lists only such threads. */
  get isActiveForBot(): boolean {
    return !this.archived && this.isVisibleToBot;
  }

  /** @internal Sends a gateway event, if the bot can see this channel. */
  announce(event: string, data: object): void {
    if (this.isVisibleToBot) this.#world.dispatch(event, { ...data, guild_id: this.guild?.id });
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

  #updateThread(changes: Partial<ThreadState>): void {
    this.#requireThread();
    updateThread(this.#world, this, changes);
  }

  #requireThread(): void {
    if (!this.isThread) throw this.#misuse('is not a thread', 'Make one with addThread().');
  }

  #misuse(problem: string, fix: string): SimulatorError {
    return new SimulatorError('INVALID_ARGUMENT', { problem: `#${this.name} ${problem}.`, fix });
  }
}
