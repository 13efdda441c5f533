import { Message, type Interaction, type RepliableInteraction } from 'discord.js';

/** What a command came from. */
export type Source = Interaction | Message;

export interface InteractionAddress {
  id: string;
  applicationId: string;
  token: string;
  /** By this machine's clock. */
  expiresAt: number;
  /** Only an app that is not in the server has a limit. */
  followUpsLeft?: number;
}

/** Where the replies to one command can go, as plain data that another process can use. */
export interface Address {
  /** Undefined for a relay with no command, which can only use its channel. */
  userId: string | undefined;
  /** Null where the bot itself cannot write, such as a server that it is not in. */
  channelId: string | null;
  /** The channel is the user's direct messages with the bot, so nobody else can read it. */
  isDirect?: boolean;
  locale: string | undefined;
  serverLocale?: string | undefined;
  /** The limit for one file in the interaction's replies. */
  maxFileBytes: number;
  /** Absent for a text command. */
  interaction?: InteractionAddress;
}

/** Fifteen minutes, less what the interaction and the last request may spend on their way. */
const TOKEN_LIFETIME_MS = 15 * 60_000 - 5000;
const FOLLOW_UPS_AS_GUEST = 5;
export const MAX_REQUEST_BYTES = 25 * 1024 * 1024;

export function localeOf(source: Source): string | undefined {
  return 'locale' in source ? source.locale : source.guild?.preferredLocale;
}

export function serverLocaleOf(source: Source): string | undefined {
  return ('guildLocale' in source ? source.guildLocale : undefined) ?? source.guild?.preferredLocale;
}

/** Call it when the command arrives. The token's time runs from then, since this machine's clock may be wrong. */
export function addressOf(source: RepliableInteraction | Message): Address {
  const { channelId, guildId } = source;
  const locale = localeOf(source);
  if (source instanceof Message)
    return {
      userId: source.author.id,
      channelId,
      isDirect: guildId === null,
      locale,
      maxFileBytes: MAX_REQUEST_BYTES,
    };

  const { id, applicationId, token, authorizingIntegrationOwners: owners } = source;
  const isGuest = Boolean(owners.userId) && owners.guildId === null;
  const expiresAt = Date.now() + TOKEN_LIFETIME_MS;
  return {
    userId: source.user.id,
    channelId: isGuest ? null : channelId,
    isDirect: guildId === null && !isGuest,
    locale,
    serverLocale: serverLocaleOf(source),
    maxFileBytes: source.attachmentSizeLimit || MAX_REQUEST_BYTES,
    interaction: {
      id,
      applicationId,
      token,
      expiresAt,
      followUpsLeft: isGuest ? FOLLOW_UPS_AS_GUEST : undefined,
    },
  };
}
