import { setTimeout as delay } from 'node:timers/promises';
import { codeOf } from '@stonyx/internal';
import {
  DiscordAPIError,
  MessageFlags,
  RESTJSONErrorCodes,
  Routes,
  type APIEmbed,
  type APIMessageTopLevelComponent,
  type REST,
} from 'discord.js';
import { Refusal } from '../../core/refusal.ts';
import type { Translate } from '../../core/wording.ts';
import { NOBODY, splitBody } from '../../replies/content.ts';
import type { Responder } from '../../replies/responder.ts';
import type { OwedAnswer, ReplyAddress } from './ledger.ts';

export interface Letter {
  content?: string;
  embeds?: APIEmbed[];
  files?: { name: string; attachment: Buffer; description?: string }[];
  components?: APIMessageTopLevelComponent[];
}

/** How the process that took the command answers it. */
export interface LiveReply {
  responder: Responder;
  /** Whether the answer replaces the command's reply. If not, it is a new message. */
  hasReply: boolean;
  /** A new message would fill a reply that is still "thinking", so it waits for this. */
  after?: Promise<unknown> | undefined;
}

/** discord.js has already tried three times before each of these waits. */
const RETRY_WAITS_MS = [1000, 3000, 10_000, 30_000];
const REPLY_IS_GONE: unknown[] = [RESTJSONErrorCodes.InvalidWebhookToken, RESTJSONErrorCodes.UnknownMessage];
const MAX_NONCE_LENGTH = 25;

/** Whether Discord refused a message for what it holds, so that no other route would take it. */
export function isRefusedContent(error: unknown): boolean {
  return (
    error instanceof DiscordAPIError &&
    (error.status === 413 ||
      (error.status === 400 && error.code !== RESTJSONErrorCodes.CannotSendMessagesToThisUser))
  );
}

/**
 * Gets one job's messages to its user: in the reply while that can be edited, and otherwise in a new
 * message.
 */
export class Courier {
  readonly #rest: REST;
  readonly #owed: OwedAnswer;
  readonly #address: ReplyAddress;
  readonly #t: Translate;
  readonly #live: LiveReply | undefined;

  constructor(rest: REST, owed: OwedAnswer, t: Translate, live?: LiveReply) {
    this.#rest = rest;
    this.#owed = owed;
    this.#address = owed.address;
    this.#t = t;
    this.#live = live;
  }

  /** Whether there is a message to show a status in. */
  get hasReply(): boolean {
    return this.#live?.hasReply ?? this.#address.messageId !== undefined;
  }

  /** How much longer the reply can be edited. */
  get timeLeft(): number {
    return (this.#address.interaction?.expiresAt ?? Infinity) - Date.now();
  }

  async replace(letter: Letter): Promise<void> {
    const { ephemeral, messageId } = this.#address;
    const whole = { content: '', embeds: [], components: [], ...letter };
    // Going through the responder keeps the command's own replies in order.
    if (this.#live?.hasReply)
      await this.#live.responder.edit({ ...whole, ephemeral, allowedMentions: NOBODY });
    else
      await this.#postParts(whole, (part, index) =>
        this.#writeReply(part, index, index === 0 ? messageId : undefined),
      );
  }

  /** Rejects if no route took it. */
  async deliver(letter: Letter, isClosing: AbortSignal): Promise<void> {
    await this.#live?.after;
    for (const waitMs of RETRY_WAITS_MS) {
      try {
        return await this.#tryRoutes(letter);
      } catch (error) {
        if (error instanceof DiscordAPIError || error instanceof Refusal || isClosing.aborted) throw error;
        await delay(waitMs, undefined, { signal: isClosing });
      }
    }
    await this.#tryRoutes(letter);
  }

  async #tryRoutes(letter: Letter): Promise<void> {
    const { ephemeral, channelId } = this.#address;
    try {
      if (this.timeLeft > 0) return await this.replace(letter);
    } catch (error) {
      if (!REPLY_IS_GONE.includes(codeOf(error))) throw error;
    }
    try {
      // What was asked for in private is never posted in a channel.
      if (!ephemeral && channelId) return await this.#postLate(channelId, letter);
    } catch (error) {
      if (!(error instanceof DiscordAPIError) || ![403, 404].includes(error.status)) throw error;
    }
    await this.#postLate(await this.#directChannel(), letter);
  }

  async #directChannel(): Promise<string> {
    const body = { recipient_id: this.#address.userId };
    return ((await this.#rest.post(Routes.userChannels(), { body })) as { id: string }).id;
  }

  #postLate(channelId: string, letter: Letter): Promise<void> {
    const { userId } = this.#address;
    const content =
      `${this.#t('relayLateResult', { user: `<@${userId}>` })}\n${letter.content ?? ''}`.trimEnd();
    return this.#postParts({ ...letter, content }, (part, index) => {
      const extras = { ...this.#nonce(index), ...(index === 0 && { allowed_mentions: { users: [userId] } }) };
      return this.#rest.post(Routes.channelMessages(channelId), requestFor(part, extras));
    });
  }

  async #writeReply(part: Letter, index: number, messageId: string | undefined): Promise<unknown> {
    const { interaction, channelId, ephemeral } = this.#address;
    if (!interaction) {
      const channel = ephemeral || !channelId ? await this.#directChannel() : channelId;
      return messageId
        ? this.#rest.patch(Routes.channelMessage(channel, messageId), requestFor(part))
        : this.#rest.post(Routes.channelMessages(channel), requestFor(part, this.#nonce(index)));
    }
    // With `auth`, a 401 for one expired token would make discord.js forget the bot's own.
    const { applicationId, token } = interaction;
    return messageId
      ? this.#rest.patch(Routes.webhookMessage(applicationId, token, messageId), {
          ...requestFor(part),
          auth: false,
        })
      : this.#rest.post(Routes.webhook(applicationId, token), {
          ...requestFor(part, { flags: ephemeral ? MessageFlags.Ephemeral : 0 }),
          auth: false,
        });
  }

  async #postParts(letter: Letter, post: (part: Letter, index: number) => Promise<unknown>): Promise<void> {
    for (const [index, part] of (splitBody(letter) as Letter[]).entries()) await post(part, index);
  }

  /** Makes Discord drop a message that a retry, or another process, sends again. */
  #nonce(index: number): object {
    return { nonce: `${index}-${this.#owed.jobId}`.slice(0, MAX_NONCE_LENGTH), enforce_nonce: true };
  }
}

function requestFor(
  { content, embeds, components, files = [] }: Letter,
  extras: object = {},
): Parameters<REST['post']>[1] {
  const attachments = files.map(({ name, description }, index) => ({
    id: String(index),
    filename: name,
    description,
  }));
  return {
    body: { content, embeds, components, attachments, allowed_mentions: { parse: [] }, ...extras },
    files: files.map(({ name, attachment }) => ({ name, data: attachment })),
  };
}
