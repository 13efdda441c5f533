// The world's objects as Discord's API writes them.
import { ChannelType } from 'discord-api-types/v10';
import type { Channel } from './channel.ts';
import { isoTime } from './clock.ts';
import type { Emoji, Guild, Member, Role } from './guild.ts';
import { timeOf } from './snowflakes.ts';
import { userPayload } from './user.ts';

export function rolePayload({ id, name, permissions, position, mentionable }: Role): object {
  return {
    id,
    name,
    permissions: String(permissions),
    position,
    mentionable,
    color: 0,
    colors: { primary_color: 0, secondary_color: null, tertiary_color: null },
    hoist: false,
    managed: false,
    icon: null,
    unicode_emoji: null,
    flags: 0,
  };
}

export function emojiPayload({ id, name }: Emoji): object {
  return { id, name, roles: [], require_colons: true, managed: false, animated: false, available: true };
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
    mute: false,
    deaf: false,
    flags: 0,
  };
}

export function memberPayload(member: Member): object {
  return { ...partialMemberPayload(member), user: userPayload(member.user) };
}

/** The bot's membership of a thread, if it has joined. */
export function threadMemberPayload(channel: Channel): object | undefined {
  const { id, guild, thread } = channel;
  if (!guild || thread?.botJoinedAt === undefined) return undefined;
  return { id, user_id: guild.botId, join_timestamp: isoTime(thread.botJoinedAt), flags: 0 };
}

/** It counts the thread's owner and the bot. */
export function threadMemberCount(channel: Channel): number {
  const { thread } = channel;
  return thread?.botJoinedAt === undefined || thread.isOwnedByBot ? 1 : 2;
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
    parent_id: parent && !parent.isDeleted ? parent.id : null,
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
        ...(type === Number(ChannelType.PrivateThread) && { invitable: thread.invitable ?? true }),
      },
      message_count: channel.posts.size,
      total_message_sent: channel.posts.size,
      member_count: threadMemberCount(channel),
      rate_limit_per_user: thread.slowModeSeconds ?? 0,
      member: threadMemberPayload(channel),
    };
  }
  return {
    ...common,
    position: guild.channels.indexOf(channel),
    nsfw: channel.nsfw,
    permission_overwrites: [...channel.overwrites].map(([target, { type, allow, deny }]) => {
      return { id: target, type, allow: String(allow), deny: String(deny) };
    }),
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
    preferred_locale: 'en-US',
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
    members: members.map(memberPayload),
    channels: guild.channels.filter(channel => !channel.isThread).map(channelPayload),
    threads: guild.channels.filter(channel => channel.isThread && channel.isActiveForBot).map(channelPayload),
    voice_states: [],
    presences: [],
    stage_instances: [],
    guild_scheduled_events: [],
    soundboard_sounds: [],
  };
}
