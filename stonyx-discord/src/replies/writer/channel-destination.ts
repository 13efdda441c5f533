import { codeOf } from '@stonyx/internal';
import {
  GuildPremiumTier,
  PermissionFlagsBits,
  RESTJSONErrorCodes,
  Routes,
  type APIChannel,
  type APIMessage,
  type GuildBasedChannel,
} from 'discord.js';
import { isOutage, WITHOUT_RETRIES } from '../requests.ts';
import {
  BASE_FILE_LIMIT,
  Destination,
  type Allowance,
  type DiscordAccess,
  type OwnedMessage,
  type PostOptions,
} from './destination.ts';
import { MAX_PARTS } from './layout.ts';
import { toRequest, type Part } from './reply-value.ts';

const {
  AttachFiles,
  EmbedLinks,
  ManageThreads,
  ReadMessageHistory,
  SendMessages,
  SendMessagesInThreads,
  ViewChannel,
} = PermissionFlagsBits;
const SENDING = SendMessages | SendMessagesInThreads;
export const HISTORY_PAGE = 100;
const MIB = 1024 * 1024;
/** Discord does not tell a bot a channel's limit. These are the highest that each boost level is known to have had. */
const FILE_LIMITS: Record<number, number> = {
  [GuildPremiumTier.Tier2]: 50 * MIB,
  [GuildPremiumTier.Tier3]: 100 * MIB,
};
const UNBOOSTED_FILE_LIMIT = 25 * MIB;

/** Which of these the bot is known to lack in a channel. It is 0n where the cache cannot say. */
function lackingIn(channel: GuildBasedChannel | undefined, wanted: bigint): bigint {
  const me = channel?.guild.members.me;
  // A thread whose parent is not cached has no permissions to read.
  const held = me && (channel.permissionsFor(me) as ReturnType<typeof channel.permissionsFor> | null);
  if (!held || held.has('Administrator')) return 0n;
  const usable = me.isCommunicationDisabled()
    ? held.bitfield & (ViewChannel | ReadMessageHistory)
    : held.bitfield;
  return wanted & ~usable;
}

/** A channel that the bot writes in with its own token. */
abstract class BotDestination extends Destination {
  readonly honoursNonce = true;

  protected abstract channelId(): string | Promise<string>;

  override get safeFileBytes(): number {
    const { maxFileBytes } = this.allowance(0);
    return maxFileBytes > UNBOOSTED_FILE_LIMIT ? maxFileBytes : Math.min(maxFileBytes, BASE_FILE_LIMIT);
  }

  async post(part: Part, { nonce, replyTo }: PostOptions): Promise<APIMessage> {
    const own = part.body.nonce === undefined && { nonce, enforce_nonce: true };
    const reference = replyTo && { message_reference: { message_id: replyTo, fail_if_not_exists: false } };
    const route = Routes.channelMessages(await this.channelId());
    return (await this.discord.rest().post(route, toRequest(part, { ...own, ...reference }))) as APIMessage;
  }

  async edit(message: OwnedMessage, part: Part): Promise<APIMessage> {
    return (await this.discord.rest().patch(await this.#routeOf(message), toRequest(part))) as APIMessage;
  }

  async fetch(message: OwnedMessage): Promise<APIMessage> {
    return (await this.discord
      .rest()
      .get(await this.#routeOf(message), { headers: WITHOUT_RETRIES })) as APIMessage;
  }

  async remove(message: OwnedMessage): Promise<unknown> {
    return this.discord.rest().delete(await this.#routeOf(message), { headers: WITHOUT_RETRIES });
  }

  async #routeOf({ id }: OwnedMessage): Promise<`/${string}`> {
    return Routes.channelMessage(await this.channelId(), id);
  }
}

/** The channel that a command was used in. */
export class ChannelDestination extends BotDestination {
  readonly #channelId: string;

  constructor(discord: DiscordAccess, channelId: string) {
    super(discord);
    this.#channelId = channelId;
  }

  get #canReadHistory(): boolean {
    return lackingIn(this.#channel, ViewChannel | ReadMessageHistory) === 0n;
  }

  get canView(): boolean {
    return lackingIn(this.#channel, ViewChannel) === 0n;
  }

  /** Discord refuses a reply from a bot that may not read the history, or to a system message. */
  override async post(part: Part, options: PostOptions): Promise<APIMessage> {
    const alone = { ...options, replyTo: undefined };
    if (!options.replyTo || !this.#canReadHistory) return super.post(part, alone);
    try {
      return await super.post(part, options);
    } catch (error) {
      const isAboutReference =
        codeOf(error) === RESTJSONErrorCodes.CannotReplyWithoutPermissionToReadMessageHistory ||
        String(error).includes('message_reference');
      if (!isAboutReference) throw error;
      return super.post(part, alone);
    }
  }

  override async unarchive(): Promise<boolean> {
    if (this.allowance(0).maxParts === 0) return false;
    const request = { body: { archived: false }, headers: WITHOUT_RETRIES };
    return this.discord
      .rest()
      .patch(Routes.channel(this.#channelId), request)
      .then(
        () => true,
        (error: unknown) => (isOutage(error) ? Promise.reject(error) : false),
      );
  }

  override async repliesTo(messageId: string): Promise<APIMessage[]> {
    const botId = this.discord.client()?.user?.id;
    const later = await this.history({ after: messageId });
    return later.filter(each => each.author.id === botId && each.message_reference?.message_id === messageId);
  }

  /** A page of messages, newest first: the latest, or those next to an id. It is empty if the bot may not read them. */
  async history(next: { after: string } | { before: string } | undefined): Promise<APIMessage[]> {
    if (!this.#canReadHistory) return [];
    const request = {
      query: new URLSearchParams({ limit: String(HISTORY_PAGE), ...next }),
      headers: WITHOUT_RETRIES,
    };
    try {
      return (await this.discord
        .rest()
        .get(Routes.channelMessages(this.#channelId), request)) as APIMessage[];
    } catch (error) {
      if (isOutage(error)) throw error;
      return [];
    }
  }

  protected channelId(): string {
    return this.#channelId;
  }

  protected limits(owned: number, refused: bigint): Omit<Allowance, 'isFileLimitKnown'> {
    const channel = this.#channel;
    const maxFileBytes = FILE_LIMITS[channel?.guild.premiumTier ?? 0] ?? UNBOOSTED_FILE_LIMIT;
    const isLocked = channel?.isThread() === true && channel.locked === true;
    const blocking = lackingIn(channel, ViewChannel) || (isLocked ? lackingIn(channel, ManageThreads) : 0n);
    if (blocking) return { maxParts: 0, partsWithOverflow: 0, lacking: blocking, maxFileBytes };

    const lacking = refused | lackingIn(channel, this.#sending | AttachFiles | EmbedLinks);
    if (!(lacking & SENDING))
      return { maxParts: MAX_PARTS, partsWithOverflow: MAX_PARTS, lacking, maxFileBytes };
    // A bot that may not send can still edit its messages, but Discord then allows it no files or embeds.
    const unusable = owned > 0 ? (AttachFiles | EmbedLinks) & ~lacking : 0n;
    return { maxParts: owned, partsWithOverflow: owned, lacking: lacking | unusable, unusable, maxFileBytes };
  }

  protected override likelyLacking(hasFiles: boolean, refused: bigint): bigint {
    return (hasFiles ? AttachFiles & ~refused : 0n) || this.#sending & ~refused;
  }

  get #sending(): bigint {
    return this.#channel?.isThread() ? SendMessagesInThreads : SendMessages;
  }

  get #channel(): GuildBasedChannel | undefined {
    const channel = this.discord.client()?.channels.cache.get(this.#channelId);
    return channel && !channel.isDMBased() ? channel : undefined;
  }
}

/** A direct message to the user who ran a command. */
export class DirectDestination extends BotDestination {
  readonly #userId: string;
  #channelId: string | undefined;

  constructor(discord: DiscordAccess, userId: string) {
    super(discord);
    this.#userId = userId;
  }

  protected async channelId(): Promise<string> {
    const request = { body: { recipient_id: this.#userId }, headers: WITHOUT_RETRIES };
    this.#channelId ??= ((await this.discord.rest().post(Routes.userChannels(), request)) as APIChannel).id;
    return this.#channelId;
  }

  protected limits(): Omit<Allowance, 'isFileLimitKnown'> {
    return {
      maxParts: MAX_PARTS,
      partsWithOverflow: MAX_PARTS,
      lacking: 0n,
      maxFileBytes: UNBOOSTED_FILE_LIMIT,
    };
  }
}
