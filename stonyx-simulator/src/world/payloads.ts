// The world's objects as Discord's API writes them.
import type { Channel } from './channel.ts';
import { isoTime } from './clock.ts';
import type { Emoji, Guild, Member, Role } from './guild.ts';
import type { Overwrite } from './permissions.ts';
import { timeOf } from './snowflakes.ts';
import { userPayload, type Account } from './user.ts';
import type { VoiceState } from './voice.ts';

/** @internal */
export function rolePayload({
  id,
  name,
  permissions,
  position,
  mentionable,
  botId,
  color = 0,
  hoist = false,
}: Role): object {
  return {
    id,
    name,
    permissions: String(permissions),
    position,
    mentionable,
    color,
    colors: { primary_color: color, secondary_color: null, tertiary_color: null },
    hoist,
    managed: botId !== undefined,
    ...(botId && { tags: { bot_id: botId } }),
    icon: null,
    unicode_emoji: null,
    flags: 0,
  };
}

/** @internal */
export function emojiPayload({ id, name, animated = false, roleIds = [] }: Emoji): object {
  return { id, name, roles: roleIds, require_colons: true, managed: false, animated, available: true };
}

/** A member without its user, as messages and resolved options carry it. */
export function partialMemberPayload(member: Member): object {
  return {
    roles: member.roles.map(role => role.id),
    nick: member.nick ?? null,
    joined_at: isoTime(member.joinedAt),
    communication_disabled_until: member.timeoutUntil ?? null,
    avatar: null,
    banner: null,
    premium_since: null,
    pending: false,
    mute: member.mute ?? false,
    deaf: member.deaf ?? false,
    flags: 0,
  };
}

export function memberPayload(member: Member): object {
  return { ...partialMemberPayload(member), user: userPayload(member.user) };
}

/** @internal Undefined unless the user has joined the thread. */
export function threadMemberPayload({ id, thread }: Channel, user: Account): object | undefined {
  const joinedAt = thread?.joinedAt.get(user);
  return joinedAt === undefined
    ? undefined
    : { id, user_id: user.id, join_timestamp: isoTime(joinedAt), flags: 0 };
}

export function overwritePayload(id: string, { type, allow, deny }: Overwrite): object {
  return { id, type, allow: String(allow), deny: String(deny) };
}

function defaultSettings(channel: Channel): object {
  if (channel.isThread || channel.isCategory) return {};
  if (channel.isVoice) return { bitrate: 64_000, user_limit: 0, rtc_region: null };
  if (!channel.isForum) return { topic: null };
  return { topic: null, available_tags: [], default_reaction_emoji: null, default_sort_order: null };
}

export function channelPayload(channel: Channel): object {
  const { id, type, name, guild, parent, recipient, thread } = channel;
  if (channel.isGroupDm)
    return { id, type, name, flags: 0, icon: null, owner_id: channel.ownerId, recipients: [] };
  if (!guild) return { id, type, flags: 0, recipients: recipient ? [userPayload(recipient)] : [] };

  const common = {
    id,
    type,
    name,
    flags: 0,
    guild_id: guild.id,
    parent_id: parent?.id ?? null,
    ...(!channel.isCategory && { last_message_id: channel.lastMessageId, rate_limit_per_user: 0 }),
    ...defaultSettings(channel),
    ...channel.settings,
  };
  if (thread) {
    return {
      ...common,
      owner_id: channel.ownerId,
      thread_metadata: {
        archived: thread.archived,
        archive_timestamp: isoTime(thread.archiveChangedAt),
        auto_archive_duration: thread.autoArchiveMinutes ?? 1440,
        locked: thread.locked,
        create_timestamp: isoTime(timeOf(id)),
        ...(channel.isPrivateThread && { invitable: thread.invitable ?? true }),
      },
      message_count: channel.posts.size,
      total_message_sent: channel.posts.size,
      member_count: thread.joinedAt.size,
      member: threadMemberPayload(channel, guild.bot),
    };
  }
  return {
    ...common,
    position: channel.position,
    nsfw: channel.nsfw,
    permission_overwrites: [...channel.overwrites].map(([target, each]) => overwritePayload(target, each)),
  };
}

export function threadListPayload(threads: Channel[]): object {
  return {
    threads: threads.map(channelPayload),
    members: threads.flatMap(thread => (thread.guild && threadMemberPayload(thread, thread.guild.bot)) ?? []),
  };
}

/** With no channel, it says that the member has left. */
export function voiceStatePayload(
  member: Member,
  state: Omit<VoiceState, 'channel'> & { channel?: Channel },
): object {
  return {
    user_id: member.user.id,
    channel_id: state.channel?.id ?? null,
    session_id: state.sessionId,
    mute: member.mute ?? false,
    deaf: member.deaf ?? false,
    self_mute: state.selfMute,
    self_deaf: state.selfDeaf,
    self_stream: false,
    self_video: false,
    suppress: false,
    request_to_speak_timestamp: null,
  };
}

export function guildPayload(guild: Guild): object {
  return {
    id: guild.id,
    name: guild.name,
    owner_id: guild.owner.id,
    roles: guild.roles.map(rolePayload),
    emojis: guild.emojis.map(emojiPayload),
    system_channel_id: guild.channel.id,
    stickers: [],
    features: [],
    preferred_locale: guild.locale,
    region: 'deprecated',
    afk_timeout: 300,
    max_members: 25_000_000,
    max_video_channel_users: 25,
    max_stage_video_channel_users: 50,
    system_channel_flags: 0,
    verification_level: 0,
    default_message_notifications: 0,
    mfa_level: 0,
    explicit_content_filter: 0,
    premium_tier: guild.premiumTier,
    premium_subscription_count: 0,
    nsfw_level: 0,
    nsfw: false,
    widget_enabled: false,
    premium_progress_bar_enabled: false,
    icon: null,
    description: null,
    home_header: null,
    splash: null,
    discovery_splash: null,
    banner: null,
    application_id: null,
    afk_channel_id: null,
    widget_channel_id: null,
    max_presences: null,
    vanity_url_code: null,
    rules_channel_id: null,
    safety_alerts_channel_id: null,
    public_updates_channel_id: null,
    incidents_data: null,
  };
}

export function guildCreatePayload(guild: Guild, members: Member[]): object {
  return {
    ...guildPayload(guild),
    unavailable: false,
    joined_at: isoTime(timeOf(guild.id)),
    large: guild.members.size > 250,
    member_count: guild.members.size,
    // Those in voice channels are always listed.
    members: [...new Set([...members, ...guild.voiceStates.keys()])].map(memberPayload),
    channels: guild.channels.filter(channel => !channel.isThread).map(channelPayload),
    threads: guild.channels.filter(channel => channel.isThread && channel.isActiveForBot).map(channelPayload),
    voice_states: [...guild.voiceStates].map(([member, state]) => voiceStatePayload(member, state)),
    presences: [],
    stage_instances: [],
    guild_scheduled_events: [],
    soundboard_sounds: [],
  };
}
