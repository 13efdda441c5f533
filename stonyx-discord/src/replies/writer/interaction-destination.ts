import { MessageFlags, Routes, type APIMessage } from 'discord.js';
import { merged } from '../../core/merged.ts';
import { MAX_MESSAGE_LENGTH } from '../chunk-message.ts';
import { refusalOf, WITHOUT_RETRIES } from '../requests.ts';
import type { InteractionAddress } from './address.ts';
import { HISTORY_PAGE, type ChannelDestination } from './channel-destination.ts';
import {
  Destination,
  type Allowance,
  type DiscordAccess,
  type Lesson,
  type OwnedMessage,
  type PostOptions,
} from './destination.ts';
import { MAX_PARTS } from './layout.ts';
import { plainText, toRequest, type Part, type ReplyFile } from './reply-value.ts';

// With the bot's token, a 401 for one expired interaction would make discord.js forget that token.
const BY_WEBHOOK = { auth: false, headers: WITHOUT_RETRIES };
/** After a restart, a busy channel may have moved on a long way from a lost post. */
const MAX_HISTORY_PAGES = 5;
const WAIT = new URLSearchParams({ wait: 'true' });

/** An interaction's reply and follow-ups. They need no permission, and can be written for 15 minutes. */
export class InteractionDestination extends Destination {
  readonly honoursNonce = false;
  readonly #address: InteractionAddress;
  readonly #maxFileBytes: number;
  readonly #channel: ChannelDestination | undefined;
  /** The ids of the messages that are accounted for, so that none is taken for a lost post. */
  readonly #seen: string[] = [];

  constructor(
    discord: DiscordAccess,
    address: InteractionAddress,
    maxFileBytes: number,
    channel?: ChannelDestination,
  ) {
    super(discord);
    this.#address = address;
    this.#maxFileBytes = maxFileBytes;
    this.#channel = channel;
  }

  async post(part: Part, { isPrivate }: PostOptions): Promise<APIMessage> {
    const { applicationId, token } = this.#address;
    const flags = (part.body.flags ?? 0) | (isPrivate ? MessageFlags.Ephemeral : 0);
    const request = { ...toRequest(part, { flags }), ...BY_WEBHOOK, query: WAIT };
    const message = await this.discord.rest().post(Routes.webhook(applicationId, token), request);
    return this.#counted(message as APIMessage);
  }

  async edit(message: OwnedMessage, part: Part): Promise<APIMessage> {
    const request = merged(toRequest(part), BY_WEBHOOK);
    return (await this.discord.rest().patch(this.#routeOf(message), request)) as APIMessage;
  }

  async fetch(message: OwnedMessage): Promise<APIMessage> {
    return (await this.discord.rest().get(this.#routeOf(message), BY_WEBHOOK)) as APIMessage;
  }

  /** Once the token has expired, the bot can still delete a public message with its own. */
  async remove(message: OwnedMessage, isPrivate: boolean): Promise<unknown> {
    const channel = !isPrivate && this.#channel?.canView ? this.#channel : undefined;
    try {
      if (!channel || this.allowance(1).maxParts > 0)
        return await this.discord.rest().delete(this.#routeOf(message), BY_WEBHOOK);
    } catch (error) {
      if (!channel || refusalOf(error) !== 'closed') throw error;
    }
    const id =
      message.id === '@original' ? (message.realId ?? (await this.#findOriginal(channel))) : message.id;
    return id && channel.remove({ id });
  }

  /** Follow-ups have no nonce, but a public one shows in the channel's history. */
  override async findLostPost(
    fits: (message: APIMessage) => boolean,
    isPrivate: boolean,
    owned: readonly OwnedMessage[],
  ): Promise<APIMessage | 'absent' | undefined> {
    const newestKnown = owned
      .map(({ id }) => BigInt(id === '@original' ? this.#address.id : id))
      .reduce((a, b) => (a > b ? a : b), BigInt(this.#address.id));
    // Only a follow-up names the original response.
    const isLost = (message: APIMessage): boolean =>
      message.interaction_metadata?.id === this.#address.id &&
      message.interaction_metadata?.original_response_message_id !== undefined &&
      BigInt(message.id) > newestKnown &&
      !this.#seen.includes(message.id) &&
      fits(message);

    let found: APIMessage | undefined;
    let before: string | undefined;
    for (let pages = 0; pages < MAX_HISTORY_PAGES; pages++) {
      const page = isPrivate ? [] : ((await this.#channel?.history(before ? { before } : undefined)) ?? []);
      if (pages === 0 && page.length === 0) return undefined;
      found = page.findLast(isLost) ?? found;
      before = page[HISTORY_PAGE - 1]?.id;
      if (!before || BigInt(before) <= newestKnown) break;
    }
    return found ? this.#counted(found) : 'absent';
  }

  /** Adds a line to the first response, which takes no follow-up. Nothing happens if the line does not fit. */
  async addToOriginal(line: string): Promise<void> {
    const original = { id: '@original' };
    const content = `${(await this.fetch(original)).content}\n${line}`;
    if (content.length <= MAX_MESSAGE_LENGTH) await this.edit(original, plainText(content));
  }

  override async unarchive(): Promise<boolean> {
    return (await this.#channel?.unarchive()) ?? false;
  }

  override learn(refusal: Lesson, files: readonly ReplyFile[]): void {
    if (refusal === 'followUpsSpent' && this.#address.followUpsLeft !== 0) this.#address.followUpsLeft = 0;
    else super.learn(refusal, files);
  }

  protected limits(owned: number): Omit<Allowance, 'isFileLimitKnown'> {
    const { expiresAt, followUpsLeft } = this.#address;
    const fixed = { lacking: 0n, maxFileBytes: this.#maxFileBytes };
    if (Date.now() >= expiresAt) return merged(fixed, { maxParts: 0, partsWithOverflow: 0 });
    if (followUpsLeft === undefined)
      return merged(fixed, { maxParts: MAX_PARTS, partsWithOverflow: MAX_PARTS });
    // A long reply leaves one follow-up for the next reply. If it does not fit, it is one message with a file.
    const least = Math.max(owned, Math.min(followUpsLeft, 1));
    return merged(fixed, { maxParts: Math.max(least, owned + followUpsLeft - 1), partsWithOverflow: least });
  }

  /** Discord gives the id of a first response only when it is edited. */
  async #findOriginal(channel: ChannelDestination): Promise<string | undefined> {
    const { id } = this.#address;
    const isOriginal = ({ interaction_metadata: about }: APIMessage): boolean =>
      about?.id === id && about.original_response_message_id === undefined;
    return (await channel.history({ after: id })).find(isOriginal)?.id;
  }

  #counted(followUp: APIMessage): APIMessage {
    this.#seen.push(followUp.id);
    if (this.#address.followUpsLeft) this.#address.followUpsLeft--;
    return followUp;
  }

  #routeOf({ id }: OwnedMessage): `/${string}` {
    return Routes.webhookMessage(this.#address.applicationId, this.#address.token, id);
  }
}
