import { isRecord } from '@stonyx/internal';
import { GatewayIntentBits as Intent } from 'discord-api-types/v10';
import type { PrivilegedIntent } from '../options.ts';

/** The first pattern that matches an event gives the intent that it needs in a guild, and in a DM. */
const EVENT_INTENTS: [RegExp, Intent, Intent?][] = [
  [/^CHANNEL_PINS_UPDATE$/, Intent.Guilds, Intent.DirectMessages],
  [/^(GUILD_(CREATE|UPDATE|DELETE)$|GUILD_ROLE_|CHANNEL_|THREAD_|STAGE_INSTANCE_)/, Intent.Guilds],
  [/^GUILD_MEMBER_/, Intent.GuildMembers],
  [/^GUILD_(BAN_|AUDIT_LOG_)/, Intent.GuildModeration],
  [/^GUILD_(EMOJIS_|STICKERS_|SOUNDBOARD_)/, Intent.GuildExpressions],
  [/^(GUILD_INTEGRATIONS_|INTEGRATION_)/, Intent.GuildIntegrations],
  [/^WEBHOOKS_/, Intent.GuildWebhooks],
  [/^INVITE_/, Intent.GuildInvites],
  [/^VOICE_(STATE_|CHANNEL_EFFECT_)/, Intent.GuildVoiceStates],
  [/^PRESENCE_/, Intent.GuildPresences],
  [/^MESSAGE_REACTION_/, Intent.GuildMessageReactions, Intent.DirectMessageReactions],
  [/^MESSAGE_POLL_/, Intent.GuildMessagePolls, Intent.DirectMessagePolls],
  [/^MESSAGE_/, Intent.GuildMessages, Intent.DirectMessages],
  [/^TYPING_/, Intent.GuildMessageTyping, Intent.DirectMessageTyping],
  [/^GUILD_SCHEDULED_EVENT_/, Intent.GuildScheduledEvents],
  [/^AUTO_MODERATION_RULE_/, Intent.AutoModerationConfiguration],
  [/^AUTO_MODERATION_ACTION_/, Intent.AutoModerationExecution],
];

/** The bit of the application's flags that says each is switched on. */
const APPLICATION_FLAGS = { GuildPresences: 1 << 13, GuildMembers: 1 << 15, MessageContent: 1 << 19 };

export const KNOWN_INTENTS = Object.values(Intent).reduce<number>(
  (all, bit) => (typeof bit === 'number' ? all | bit : all),
  0,
);

/** 0 when every bot gets the event. */
export function intentFor(event: string, inGuild: boolean): number {
  const [, guild = 0, direct = guild] = EVENT_INTENTS.find(([pattern]) => pattern.test(event)) ?? [];
  return inGuild ? guild : direct;
}

/** As `intentFor`, for any event. Two of them need GuildMembers only when they are not about the bot. */
export function intentForPayload(
  event: string,
  data: Record<string, unknown>,
  inGuild: boolean,
  botId: string,
): number {
  if (event === 'GUILD_MEMBER_UPDATE' && isRecord(data.user) && data.user.id === botId) return 0;
  if (event !== 'THREAD_MEMBERS_UPDATE') return intentFor(event, inGuild);
  const added = [data.added_members].flat().map(member => isRecord(member) && member.user_id);
  return [...added, data.removed_member_ids].flat().includes(botId) ? Intent.Guilds : Intent.GuildMembers;
}

export function asksTooMuch(intents: number, granted: readonly PrivilegedIntent[]): boolean {
  return (Object.keys(APPLICATION_FLAGS) as PrivilegedIntent[]).some(
    name => intents & Intent[name] && !granted.includes(name),
  );
}

export function applicationFlags(granted: readonly PrivilegedIntent[]): number {
  return granted.reduce((flags, name) => flags | APPLICATION_FLAGS[name], 0);
}
