import { printable } from '@stonyx/internal';
import type { OptionChoice } from '../commands/definition.ts';
import { invalidInput } from '../errors.ts';
import { Exchange, type Modal } from '../interactions/exchange.ts';
import { sendInteraction, type Actor, type Input } from '../interactions/interaction.ts';
import type { Draft } from '../messages/compose.ts';
import { CHANNEL_DEFAULT } from '../messages/mentions.ts';
import { blankPost, type Post } from '../messages/post.ts';
import { addReaction, removeReaction } from '../messages/reactions.ts';
import { ApiError } from '../rest/api-error.ts';
import { parseForm, text } from '../rest/form.ts';
import type { Channel } from '../world/channel.ts';
import type { Upload } from '../world/files.ts';
import type { Guild } from '../world/guild.ts';
import { addMember, removeMember } from '../world/membership.ts';
import { attachmentLimitOf, type Account, type User } from '../world/user.ts';
import type { World } from '../world/world.ts';
import { contextMenuInput, slashInput, type OptionInputs } from './command-input.ts';
import { clickInput, selectInput, submitInput, type FieldInput } from './component-input.ts';
import type { Reference } from './resolved.ts';

/** A message, or the exchange that `say()` returned. */
export interface MessageReference {
  readonly id: string;
}

export interface SendOptions {
  /** Skips the checks of Discord's client, as a stale or altered client would. */
  force?: boolean;
}

export interface SayOptions {
  files?: readonly Upload[];
  replyTo?: MessageReference;
  /** Sends it through a webhook of this person's name. */
  webhook?: boolean;
  /** Leaves the member out of the event, so that the bot cannot resolve it. */
  withoutMember?: boolean;
}

/** Reports an API error as `INVALID_INPUT`, because a person's refused action is a mistake in the test. */
function asPerson<Result>(act: () => Result): Result {
  try {
    return act();
  } catch (error) {
    throw error instanceof ApiError ? invalidInput(`Discord would refuse this: ${error.message}.`) : error;
  }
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
    return this.channel.guild?.members.get(this.id)?.roles.map(role => role.name) ?? [];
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
    const post = this.#find(message);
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
    const post = this.#find(message);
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
  say(content: string, { files = [], replyTo, webhook, withoutMember }: SayOptions = {}): Exchange {
    const world = this.#world;
    const { user, channel } = this.actor;
    const author = webhook ? { id: world.nextId(), name: user.name, bot: true } : user;
    const post = blankPost(world.nextId(), channel, author, {
      replyTo: replyTo && this.#find(replyTo),
      extras: webhook ? { webhook_id: author.id } : undefined,
    });
    const exchange = new Exchange(world, {
      id: post.id,
      kind: 'message',
      label: `"${printable(content)}"`,
      user,
      channel,
    });
    post.opens = exchange;
    asPerson(() =>
      world.posts.create(
        post,
        this.#draft(content, files),
        withoutMember ? { member: undefined } : undefined,
      ),
    );
    world.conversations.begin(exchange);
    world.events.emit('exchange', exchange);
    return exchange;
  }

  edit(message: MessageReference, content: string): void {
    const post = this.#find(message);
    if (post.message.author.id !== this.id) throw invalidInput(`${this.name} cannot edit another's message.`);
    asPerson(() => this.#world.posts.edit(post, this.#draft(content, [])));
  }

  /** Deletes anyone's message, as a moderator can. */
  delete(message: MessageReference): void {
    this.#world.posts.delete(this.#find(message));
  }

  react(message: MessageReference, emoji: string): void {
    asPerson(() => addReaction(this.#world, this.#find(message), emoji, this.id));
  }

  unreact(message: MessageReference, emoji: string): void {
    asPerson(() => removeReaction(this.#world, this.#find(message), emoji, this.id));
  }

  /** Joins this channel's guild. */
  join(): void {
    const guild = this.#guild();
    if (guild.bans.has(this.id)) throw invalidInput(`${this.name} is banned from ${guild.name}.`);
    if (guild.members.has(this.id)) {
      throw invalidInput(
        `${this.name} is in ${guild.name} already.`,
        'Use visitor() for someone who has yet to join.',
      );
    }
    addMember(guild, this.#user);
  }

  leave(): void {
    removeMember(this.#guild(), this.#user);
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

  #draft(content: string, files: readonly Upload[]): Draft {
    return {
      // With Nitro a person may write twice as much as a bot.
      form: { content: parseForm(text(0, 4000), content, 'content') },
      uploads: new Map(files.map((file, index) => [String(index), file])),
      defaultMentions: CHANNEL_DEFAULT,
      attachmentSizeLimit: attachmentLimitOf(this.#user, this.channel.guild),
    };
  }
}
