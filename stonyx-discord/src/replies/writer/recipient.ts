import { ignore } from '@stonyx/internal';
import type { Logger } from '@stonyx/internal';
import type { MessageKey, Translate, Wording } from '../../core/wording.ts';
import type { Address } from './address.ts';
import { ChannelDestination, DirectDestination } from './channel-destination.ts';
import type { Destination, DestinationName, DiscordAccess } from './destination.ts';
import { InteractionDestination } from './interaction-destination.ts';

/** What every reply of one bot uses. */
export interface ReplyServices {
  log: Logger;
  wording: Wording;
  discord: DiscordAccess;
  /** Aborts when the bot has closed, and nothing may be tried again. */
  closed: AbortSignal;
}

/** The user of one command, and the places where they can be reached. All replies to that command share it. */
export class Recipient {
  readonly services: ReplyServices;
  #notices: Set<MessageKey> | undefined;
  // It holds the interaction's token, so it must not show when a printed object leads here.
  readonly #address: Address;
  readonly #destinations: Partial<Record<DestinationName, Destination>> & {
    interaction?: InteractionDestination;
    channel?: ChannelDestination;
  };

  constructor(address: Address, services: ReplyServices) {
    const { discord } = services;
    const { userId, channelId, isDirect, interaction, maxFileBytes } = address;
    const channel = channelId === null ? undefined : new ChannelDestination(discord, channelId);
    this.services = services;
    this.#address = address;
    this.#destinations = {
      interaction: interaction && new InteractionDestination(discord, interaction, maxFileBytes, channel),
      channel,
      direct: isDirect || userId === undefined ? undefined : new DirectDestination(discord, userId),
    };
  }

  get address(): Address {
    return this.#address;
  }

  get t(): Translate {
    return this.services.wording.translator(this.#address.locale, this.#address.serverLocale);
  }

  /** True once for each notice, so that one command never repeats it. */
  isFirstTime(notice: MessageKey): boolean {
    this.#notices ??= new Set();
    return !this.#notices.has(notice) && Boolean(this.#notices.add(notice));
  }

  /** A private reply can never go to a channel that others read. */
  destination(name: DestinationName, isPrivate: boolean): Destination | undefined {
    return name === 'channel' && isPrivate && !this.#address.isDirect ? undefined : this.#destinations[name];
  }

  /** The last resort where only the user has installed the app, and no further message can be sent. */
  async sayFollowUpsAreSpent(): Promise<void> {
    if (this.#address.interaction?.followUpsLeft !== 0 || !this.isFirstTime('followUpsSpent')) return;
    await this.#destinations.interaction?.addToOriginal(this.t('followUpsSpent')).catch(ignore);
  }

  get canViewChannel(): boolean {
    return this.#destinations.channel?.canView ?? false;
  }

  /** Whether a new message can be posted in the command's channel. */
  get canSendInChannel(): boolean {
    return (this.#destinations.channel?.allowance(0).maxParts ?? 0) > 0;
  }
}
