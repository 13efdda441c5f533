import { MessageFlags } from 'discord-api-types/v10';
import type { Exchange } from '../interactions/exchange.ts';
import type { Channel } from '../world/channel.ts';
import type { Member } from '../world/guild.ts';
import { partialMemberPayload } from '../world/payloads.ts';
import { RecentMap } from '../world/recent.ts';
import { checkThreadTakesEdit, checkThreadTakesMessage, noteMessageInThread } from '../world/threads.ts';
import type { User } from '../world/user.ts';
import type { SimulatorEvents, World } from '../world/world.ts';
import { compose, type Draft } from './compose.ts';
import { blankPost, messagePayload, type Post } from './post.ts';

const MAX_MESSAGES = 50_000;
const NONCE_LIFETIME_MS = 5 * 60_000;

/** Keeps messages, and tells the bot and the waits about every change. */
export class Posts {
  readonly #world: World;
  readonly #kept = new RecentMap<Post>(MAX_MESSAGES, post => {
    post.channel.posts.delete(post);
    // A chain of replies would otherwise keep every forgotten message alive.
    post.replyTo = undefined;
    post.answers = [];
  });
  readonly #nonces = new RecentMap<{ postId: string; sentAt: number }>(MAX_MESSAGES);

  constructor(world: World) {
    this.#world = world;
  }

  get(id: string): Post | undefined {
    return this.#kept.get(id);
  }

  /** The message that was lately sent with this nonce. */
  withNonce(nonce: string | number): Post | undefined {
    const earlier = this.#nonces.get(String(nonce));
    const isRecent = earlier && this.#world.clock.steadyNow() - earlier.sentAt < NONCE_LIFETIME_MS;
    return isRecent ? this.get(earlier.postId) : undefined;
  }

  /** Only channel messages have nonces. An interaction's webhook ignores them. */
  rememberNonce(nonce: string | number, post: Post): void {
    this.#nonces.set(String(nonce), { postId: post.id, sentAt: this.#world.clock.steadyNow() });
  }

  /** Fills a blank post from the draft and publishes it. With no draft, it becomes a "thinking" placeholder. */
  create(post: Post, draft: Draft | undefined, eventFields?: object): Post {
    const world = this.#world;
    checkThreadTakesMessage(post.channel, post.message.author);
    post.message = draft
      ? compose(world, post, draft)
      : { ...post.message, thinking: true, flags: post.message.flags | MessageFlags.Loading };
    this.#keep(post);
    if (!post.message.ephemeral) post.channel.lastMessageId = post.id;
    noteMessageInThread(world, post);
    this.announce('MESSAGE_CREATE', post, eventFields);
    this.#changed(post, 'created');
    return post;
  }

  backdate(channel: Channel, author: User, content: string, time: number): Post {
    const post = blankPost(this.#world.ids.at(time), channel, author);
    post.message = { ...post.message, content, text: content };
    this.#keep(post);
    return post;
  }

  /** `through` is the exchange whose token made the edit. */
  edit(post: Post, draft: Draft, through?: Exchange): void {
    checkThreadTakesEdit(post.channel, post.message.author);
    const wasThinking = post.message.thinking;
    post.message = compose(this.#world, post, draft);
    if (!wasThinking) post.editedAt = this.#world.clock.now();
    this.announce('MESSAGE_UPDATE', post);
    if (through && !post.answers.includes(through)) through.record(post);
    this.#changed(post, 'edited');
  }

  delete(post: Post): void {
    this.#remove(post);
    if (!post.message.ephemeral) this.dispatchIn(post.channel, 'MESSAGE_DELETE', { id: post.id });
  }

  bulkDelete(channel: Channel, posts: Post[]): void {
    for (const post of posts) this.#remove(post);
    this.dispatchIn(channel, 'MESSAGE_DELETE_BULK', { ids: posts.map(post => post.id) });
  }

  /** Discord sends no message events when their channel is deleted. */
  removeAllIn(channel: Channel): void {
    for (const post of channel.posts) this.#remove(post);
  }

  /** Sends a message event, unless the bot cannot see the message. */
  announce(
    event: string,
    post: Post,
    fields?: object,
    member: Member | undefined = post.channel.guild?.members.get(post.message.author.id),
  ): void {
    const { channel } = post;
    if (post.message.ephemeral || !channel.isVisibleToBot) return;
    this.#world.gateway.dispatchMessage(event, channel.guild?.id, hasContentIntent => ({
      ...messagePayload(this.#world, post, hasContentIntent),
      channel_type: channel.type,
      guild_id: channel.guild?.id,
      member: member && partialMemberPayload(member),
      ...fields,
    }));
  }

  dispatchIn(channel: Channel, event: string, data: object): void {
    channel.announce(event, { ...data, channel_id: channel.id });
  }

  #keep(post: Post): void {
    post.channel.posts.add(post);
    this.#kept.set(post.id, post);
  }

  #remove(post: Post): void {
    post.isDeleted = true;
    post.channel.posts.delete(post);
    this.#kept.delete(post.id);
    this.#changed(post, 'deleted');
  }

  #changed(post: Post, change: SimulatorEvents['message'][1]): void {
    if (change !== 'deleted') for (const exchange of post.answers) exchange.record(post);
    this.#world.waits.changed(post.channel);
    this.#world.events.emit('message', post.message, change);
  }
}
