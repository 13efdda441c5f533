import { ChannelType } from 'discord-api-types/v10';
import { SimulatorError } from '../errors.ts';
import { describeMatch, describeMessages, matchesMessage } from '../messages/message.ts';
import type { Message, MessageMatch } from '../messages/message.ts';
import type { Post } from '../messages/post.ts';
import { deleteChannel, updateChannel } from './channel-changes.ts';
import type { Guild, Member } from './guild.ts';
import { DM_PERMISSIONS, allows, applyOverwrites, permissionBits } from './permissions.ts';
import type { Overwrites, PermissionName } from './permissions.ts';
import { compareIds, timeOf } from './snowflakes.ts';
import { addToThread, updateThread, type ThreadState } from './threads.ts';
import type { Account, User } from './user.ts';
import type { World } from './world.ts';

export interface ChannelOptions {
  id?: string;
  /** A `ChannelType`. By default, a text channel. */
  type?: number;
  nsfw?: boolean;
  /** A channel's category, or a thread's channel. */
  parent?: Channel;
}

/** In Discord's spelling. The ones that are not named here are only reported back. */
export interface ChannelSettings {
  topic?: string | null;
  flags?: number;
  rate_limit_per_user?: number;
  user_limit?: number;
  available_tags?: { id: string; moderated: boolean }[];
  [setting: string]: unknown;
}

/** What a channel can start with, beyond what a test can give. */
export interface ChannelDetails extends ChannelOptions {
  position?: number;
  settings?: ChannelSettings;
  overwrites?: Overwrites;
  thread?: Partial<ThreadState> | undefined;
}

interface ChannelFacts extends ChannelDetails {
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
  readonly position: number;
  /** @internal */
  readonly settings: ChannelSettings;
  /** @internal */
  readonly overwrites: Overwrites;
  /** @internal When each person last wrote here in slow mode. */
  readonly lastSpokeAt = new Map<string, number>();
  /** @internal */
  lastMessageId: string | null = null;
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
    if (THREAD_TYPES.includes(this.type)) {
      const archiveChangedAt = timeOf(this.id);
      const joinedAt = new Map([[facts.thread?.startedBy ?? world.account('owner'), world.clock.now()]]);
      this.thread = { archived: false, locked: false, archiveChangedAt, joinedAt, ...facts.thread };
    }
    this.position = facts.position ?? facts.guild?.channels.length ?? 0;
    this.settings = facts.settings ?? {};
    this.overwrites = facts.overwrites ?? new Map();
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

  get topic(): string | undefined {
    return this.settings.topic ?? undefined;
  }

  /** Who has joined this thread, or is connected to this voice channel. */
  get members(): User[] {
    if (this.thread) return [...this.thread.joinedAt.keys()];
    const states = [...(this.guild?.voiceStates ?? [])];
    return states.filter(([, state]) => state.channel === this).map(([member]) => member.user);
  }

  /** True for a thread that is archived. */
  get archived(): boolean {
    return this.thread?.archived ?? false;
  }

  /** True for a thread that is locked. */
  get locked(): boolean {
    return this.thread?.locked ?? false;
  }

  /** The first message here from the bot or a webhook that it can use, past or future, that matches. */
  waitForMessage(match?: MessageMatch): Promise<Message> {
    const { bot, webhooks } = this.#world;
    const fromBot = (): Message[] =>
      this.messages.filter(({ author }) => author.id === bot.id || webhooks.has(author.id));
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
    const fromBot = (): Channel[] =>
      this.threads.filter(({ thread }) => thread?.startedBy === this.#world.bot);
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
    const overwrite = { type, allow: permissionBits(allow), deny: permissionBits(deny) } as const;
    updateChannel(this.#world, this, { overwrites: new Map(this.overwrites).set(target.id, overwrite) });
  }

  /**
   * Starts a thread in this channel. The bot cannot see a private one until it is mentioned there or added.
   * Any person can.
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
    addToThread(this.#world, this, this.#world.bot);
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
    if (!this.guild)
      throw this.#misuse('is a private channel, which cannot be deleted', "Use one of a guild's channels.");
    if (!this.isDeleted) deleteChannel(this.#world, this.guild, this);
  }

  /** @internal */
  get isThread(): boolean {
    return this.thread !== undefined;
  }

  /** @internal */
  get isVoice(): boolean {
    return [ChannelType.GuildVoice, ChannelType.GuildStageVoice].includes(this.type);
  }

  /** @internal It holds only posts, which are threads. */
  get isForum(): boolean {
    return [ChannelType.GuildForum, ChannelType.GuildMedia].includes(this.type);
  }

  /** @internal */
  get isCategory(): boolean {
    return this.type === Number(ChannelType.GuildCategory);
  }

  /** @internal */
  get isPrivateThread(): boolean {
    return this.type === Number(ChannelType.PrivateThread);
  }

  /** @internal A private channel between people, which the bot is never in. */
  get isGroupDm(): boolean {
    return this.type === Number(ChannelType.GroupDM);
  }

  /** @internal The owner of a thread or a group DM. */
  get ownerId(): string {
    return (this.thread?.startedBy ?? this.#world.account('owner')).id;
  }

  /** @internal A category's channels, or a channel's threads. */
  get children(): Channel[] {
    return this.guild?.channels.filter(channel => channel.parent === this) ?? [];
  }

  /** @internal */
  get threads(): Channel[] {
    return this.children.filter(channel => channel.isThread);
  }

  /** @internal */
  get isVisibleToBot(): boolean {
    return this.isVisibleTo(this.#world.bot);
  }

  /** @internal The gateway lists only such threads. */
  get isActiveForBot(): boolean {
    return !this.archived && this.isVisibleToBot;
  }

  /** @internal */
  isVisibleTo({ id }: { id: string }): boolean {
    const { accounts, bot } = this.#world;
    const user = accounts.get(id);
    if (!user || this.isDeleted) return false;
    if (this.isGroupDm) return user !== bot;
    if (this.recipient) return user === bot || user === this.recipient;
    const held = this.permissionsOf(user);
    if (!allows(held, 'ViewChannel')) return false;
    if (!this.thread || !this.isPrivateThread || allows(held, 'ManageThreads')) return true;
    // A private thread that a test added has no one to invite people, so they all count as invited.
    return this.thread.joinedAt.has(user) || (user !== bot && !this.thread.startedBy);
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
    return this.guild.afterTimeout(member, applyOverwrites(this.guild.grantedTo(member), overwrites, holder));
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
