import { AuditLogEvent, ChannelType } from 'discord-api-types/v10';
import type { OptionChoice } from '../commands/definition.ts';
import { invalidInput } from '../errors.ts';
import type { Exchange, Modal } from '../interactions/exchange.ts';
import { sendInteraction, type Actor, type Input } from '../interactions/interaction.ts';
import type { Post } from '../messages/post.ts';
import { addReaction, removeReaction } from '../messages/reactions.ts';
import { checkCanReact, checkCanSee } from '../messages/sending.ts';
import { audit } from '../world/audit-log.ts';
import type { Channel } from '../world/channel.ts';
import type { Upload } from '../world/files.ts';
import type { Guild, Member } from '../world/guild.ts';
import { useInvite } from '../world/invites.ts';
import { addMember, removeMember } from '../world/membership.ts';
import { permissionBits, type PermissionName } from '../world/permissions.ts';
import type { Account, User } from '../world/user.ts';
import { joinVoice, leaveVoice } from '../world/voice.ts';
import type { World } from '../world/world.ts';
import { contextMenuInput, slashInput, type OptionInputs } from './command-input.ts';
import { clickInput, selectInput, submitInput, type FieldInput } from './component-input.ts';
import { asPerson, requestAs, type RequestOptions } from './requests.ts';
import type { Reference } from './resolved.ts';
import { personalDraft, say } from './saying.ts';

/** A message, or the exchange that `say()` returned. */
export interface MessageReference {
  readonly id: string;
}

export interface SendOptions {
  /** Skips the checks of Discord's client, as a stale or altered client would. */
  force?: boolean;
}

export interface SayOptions extends SendOptions {
  files?: readonly Upload[];
  replyTo?: MessageReference;
  /** Sends it through a webhook of this person's name. */
  webhook?: boolean;
  /** Leaves the member out of the event, so that the bot cannot resolve it. */
  withoutMember?: boolean;
}

export interface ThreadOptions {
  private?: boolean;
  /** The message to start it from. */
  from?: MessageReference;
  /** The first message, which a post in a forum must have. */
  content?: string;
}

export interface Voice {
  readonly channel: Channel;
  /** By themselves or by a moderator. */
  readonly muted: boolean;
  readonly deafened: boolean;
}

/** A user, acting in one channel. */
export class Person implements User {
  readonly id: string;
  readonly name: string;
  readonly channel: Channel;
  readonly #world: World;
  readonly #user: Account;

  /** @internal */
  constructor(world: World, user: Account, channel: Channel) {
    this.#world = world;
    this.#user = user;
    this.id = user.id;
    this.name = user.name;
    this.channel = channel;
  }

  get bot(): boolean {
    return this.#user.bot;
  }

  /** The names of their roles in this channel's guild. */
  get roles(): string[] {
    return this.#member?.roles.map(role => role.name) ?? [];
  }

  get nickname(): string | undefined {
    return this.#member?.nick ?? undefined;
  }

  /** Where they stand in this channel's guild. Someone who was kicked is `absent`. */
  get status(): 'member' | 'timedOut' | 'banned' | 'absent' {
    const { guild } = this.channel;
    if (guild?.bans.has(this.#user)) return 'banned';
    if (!this.#member) return 'absent';
    return guild?.isTimedOut(this.#member) ? 'timedOut' : 'member';
  }

  /** Undefined unless they are in a voice channel of this channel's guild. */
  get voice(): Voice | undefined {
    const member = this.#member;
    const state = member && this.channel.guild?.voiceStates.get(member);
    if (!state) return undefined;
    return {
      channel: state.channel,
      muted: state.selfMute || member.mute === true,
      deafened: state.selfDeaf || member.deaf === true,
    };
  }

  /** Whether they can see this channel, and have this permission in it. */
  can(permission: PermissionName): boolean {
    const bit = permissionBits([permission]);
    return this.channel.isVisibleTo(this) && (this.channel.permissionsOf(this) & bit) !== 0n;
  }

  /** The same person, in their DM with the bot. */
  get dm(): Person {
    return this.in(this.#world.dmWith(this.#user));
  }

  /** The same person, in another channel. */
  in(channel: Channel): Person {
    return new Person(this.#world, this.#user, channel);
  }

  /**
   * Runs a slash command. Options go in the line or in `values`.
   *
   * @example
   * const reply = await mina.run('/buy item:green tea', { count: 2 });
   * assert.equal(reply.content, 'Bought 2 green tea');
   */
  run(line: string, values: OptionInputs = {}, { force = false }: SendOptions = {}): Exchange {
    return this.send(actor => slashInput(this.#world, actor, { line, values, force }));
  }

  /**
   * Asks for the choices of the last option given.
   *
   * @example
   * const choices = await mina.autocomplete('/buy item:gr');
   */
  async autocomplete(
    line: string,
    values: OptionInputs = {},
    { force = false }: SendOptions = {},
  ): Promise<OptionChoice[]> {
    const exchange = this.send(actor =>
      slashInput(this.#world, actor, { line, values, force, autocomplete: true }),
    );
    const { data } = await exchange.acknowledged();
    return (data as { choices: OptionChoice[] }).choices;
  }

  /** Runs a context-menu command on a person or a message. */
  contextMenu(name: string, target: { readonly id: string }, { force = false }: SendOptions = {}): Exchange {
    return this.send(actor => contextMenuInput(this.#world, actor, name, target, force));
  }

  /**
   * Clicks the button with this custom id or label.
   *
   * @example
   * const poll = await mina.run('/poll');
   * const updated = await mina.click(poll, 'Yes');
   */
  click(message: MessageReference, button: string, { force = false }: SendOptions = {}): Exchange {
    const post = this.#findToUse(message, force);
    return this.in(post.channel).send(() => clickInput(post, button, force));
  }

  /**
   * Picks values in the select with this custom id or placeholder.
   *
   * @example
   * await mina.select(menu, 'Pick a tea', ['green', 'black']);
   */
  select(
    message: MessageReference,
    select: string,
    values: Reference | readonly Reference[],
    { force = false }: SendOptions = {},
  ): Exchange {
    const post = this.#findToUse(message, force);
    return this.in(post.channel).send(actor =>
      selectInput(this.#world, actor, post, { key: select, picks: [values].flat(), force }),
    );
  }

  /**
   * Fills in a modal, by each field's custom id or label.
   *
   * @example
   * const modal = await mina.run('/feedback').modal();
   * const thanks = await mina.submit(modal, { Comment: 'More tea, please' });
   */
  submit(modal: Modal, values: Record<string, FieldInput> = {}): Exchange {
    const source = modal.messageId === undefined ? undefined : this.#world.posts.get(modal.messageId);
    return this.in(source?.channel ?? this.channel).send(actor =>
      submitInput(this.#world, actor, modal, values),
    );
  }

  /** Sends an interaction as written. Other fields replace those of the gateway payload. */
  interact({ type, data, ...overrides }: { type: number; data: object; [field: string]: unknown }): Exchange {
    return this.send(() => ({ type, label: 'the interaction', data: { ...data }, overrides }));
  }

  /**
   * Sends a message. Await the result only if the bot is meant to reply.
   *
   * @example
   * const reply = await mina.say('!buy black 3');
   */
  say(content: string, { replyTo, ...options }: SayOptions = {}): Exchange {
    return say(this.#world, this.actor, content, { ...options, replyTo: replyTo && this.#find(replyTo) });
  }

  edit(message: MessageReference, content: string): void {
    const post = this.#findToUse(message);
    if (post.message.author.id !== this.id) throw invalidInput(`${this.name} cannot edit another's message.`);
    asPerson(() => this.#world.posts.edit(post, personalDraft(this.#user, post.channel, content)));
  }

  /** Deletes anyone's message, as a moderator can. */
  delete(message: MessageReference): void {
    const post = this.#find(message);
    const { author } = post.message;
    const { id, guild } = post.channel;
    this.#world.posts.delete(post);
    if (!guild || author.id === this.id || post.viewer) return;
    const options = { channel_id: id, count: '1' };
    audit({ world: this.#world, actor: this }, guild, AuditLogEvent.MessageDelete, author.id, { options });
  }

  react(message: MessageReference, emoji: string): void {
    const post = this.#findToUse(message);
    asPerson(() => {
      checkCanReact(this.#world, post, emoji, this);
      addReaction(this.#world, post, emoji, this.id);
    });
  }

  unreact(message: MessageReference, emoji: string): void {
    asPerson(() => removeReaction(this.#world, this.#find(message), emoji, this.id));
  }

  /** Starts a thread in this channel, or a post in this forum. */
  startThread(name: string, { private: isPrivate, from, content }: ThreadOptions = {}): Channel {
    const { channel } = this.actor;
    const isNews = channel.type === Number(ChannelType.GuildAnnouncement);
    const publicType = isNews ? ChannelType.AnnouncementThread : ChannelType.PublicThread;
    const body = { name, type: isPrivate ? ChannelType.PrivateThread : publicType, message: { content } };
    const line = `POST /channels/${channel.id}${from ? `/messages/${from.id}` : ''}/threads`;
    const thread = this.#world.channels.get((this.request(line, { body }) as { id: string }).id) as Channel;
    if (content !== undefined && !channel.isForum) void this.in(thread).say(content);
    return thread;
  }

  /** Connects to a voice channel, moves to it, or changes how they sound in it. */
  joinVoice(
    channel: Channel,
    { muted = false, deafened = false }: { muted?: boolean; deafened?: boolean } = {},
  ): void {
    const { member } = this.in(channel).actor;
    const { guild } = channel;
    if (!guild || !member) throw invalidInput('Calls in private channels are not simulated.');
    asPerson(() => joinVoice(this.#world, guild, member, { channel, selfMute: muted, selfDeaf: deafened }));
  }

  leaveVoice(): void {
    if (this.#member) leaveVoice(this.#world, this.#guild(), this.#member);
  }

  /**
   * Manages the guild through one of Discord's routes, with this person's permissions, and returns the answer.
   *
   * @example
   * moderator.request(`PUT /guilds/${discord.guild.id}/bans/${mina.id}`, { reason: 'Spam' });
   */
  request(route: string, options: RequestOptions = {}): unknown {
    return requestAs(this.#world, this.#user, route, options);
  }

  /** Joins this channel's guild. `invite` is a code or a link, which then counts one more use. */
  join({ invite }: { invite?: string } = {}): void {
    const guild = this.#guild();
    if (guild.bans.has(this.#user)) throw invalidInput(`${this.name} is banned from ${guild.name}.`);
    if (guild.members.has(this.id)) {
      throw invalidInput(
        `${this.name} is in ${guild.name} already.`,
        'Use visitor() for someone who has yet to join.',
      );
    }
    if (invite !== undefined) asPerson(() => useInvite(this.#world, guild, invite));
    addMember(guild, this.#user);
  }

  leave(): void {
    removeMember(this.#world, this.#guild(), this.#user);
  }

  /** @internal */
  get actor(): Actor {
    const { guild } = this.channel;
    if (this.channel.isDeleted) throw invalidInput(`#${this.channel.name} has been deleted.`);
    const member = guild?.members.get(this.id);
    if (guild && !member) throw invalidInput(`${this.name} is not in ${guild.name}.`, 'Call join() first.');
    return { user: this.#user, channel: this.channel, member };
  }

  /** @internal */
  send(build: (actor: Actor) => Input): Exchange {
    const { actor } = this;
    this.#world.gateway.requireShardOf(actor.channel.guild);
    return sendInteraction(this.#world, actor, build(actor));
  }

  get #member(): Member | undefined {
    return this.channel.guild?.members.get(this.id);
  }

  /** Finds a message to edit, click or react to, which needs access to its channel and no timeout. */
  #findToUse(message: MessageReference, force = false): Post {
    const post = this.#find(message);
    const there = this.in(post.channel);
    if (force) return post;
    asPerson(() => checkCanSee(post.channel, there.actor.user));
    if (there.status === 'timedOut') throw invalidInput(`${this.name} is timed out.`);
    return post;
  }

  #guild(): Guild {
    if (this.channel.guild) return this.channel.guild;
    throw invalidInput('A DM has no guild to join or leave.');
  }

  #find({ id }: MessageReference): Post {
    const post = this.#world.posts.get(id);
    if (!post) throw invalidInput('That message has been deleted, or is too old to be kept.');
    if (post.viewer && post.viewer.id !== this.id) {
      throw invalidInput(`${this.name} cannot see that message: it is ephemeral, for ${post.viewer.name}.`);
    }
    return post;
  }
}
