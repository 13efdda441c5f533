// Who is in which voice channel. There is no audio.
import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import { ApiError, apiError } from '../rest/api-error.ts';
import { snowflake } from '../rest/form.ts';
import type { Channel } from './channel.ts';
import type { Guild, Member } from './guild.ts';
import { memberPayload, voiceStatePayload } from './payloads.ts';
import { allows, requirePermissions } from './permissions.ts';
import type { World } from './world.ts';

export interface VoiceState {
  channel: Channel;
  sessionId: string;
  selfMute: boolean;
  selfDeaf: boolean;
}

const requestForm = z.object({
  guild_id: snowflake,
  channel_id: snowflake.nullish(),
  self_mute: z.boolean().nullish().transform(Boolean),
  self_deaf: z.boolean().nullish().transform(Boolean),
});

export function setVoiceState(world: World, guild: Guild, member: Member, state: VoiceState): void {
  const left = guild.voiceStates.get(member)?.channel;
  guild.voiceStates.set(member, state);
  guild.announce('VOICE_STATE_UPDATE', {
    ...voiceStatePayload(member, state),
    member: memberPayload(member),
  });
  if (left && left !== state.channel) world.channelChanged(left, 'edited');
  world.channelChanged(state.channel, 'edited');
}

export function leaveVoice(world: World, guild: Guild, member: Member): void {
  const state = guild.voiceStates.get(member);
  if (!state) return;
  guild.voiceStates.delete(member);
  const payload = voiceStatePayload(member, { ...state, channel: undefined });
  guild.announce('VOICE_STATE_UPDATE', { ...payload, member: memberPayload(member) });
  world.channelChanged(state.channel, 'edited');
}

/** Connects or moves a member by their own wish, which the channel's permissions and user limit can refuse. */
export function joinVoice(
  world: World,
  guild: Guild,
  member: Member,
  wish: Omit<VoiceState, 'sessionId'> & { sessionId?: string },
): void {
  const { channel } = wish;
  const before = guild.voiceStates.get(member);
  if (channel.isDeleted || channel.guild !== guild) throw apiError('unknownChannel');
  if (!channel.isVoice) throw apiError('wrongChannelType').because(`#${channel.name} is not a voice channel`);
  if (before?.channel !== channel) {
    const held = channel.permissionsOf(member.user);
    const isFull = channel.members.length >= (channel.settings.user_limit || Infinity);
    requirePermissions(held, ['ViewChannel', 'Connect']);
    if (isFull && !allows(held, 'MoveMembers'))
      throw apiError('missingPermissions').because('the channel is full');
  }
  setVoiceState(world, guild, member, {
    ...wish,
    sessionId: wish.sessionId ?? before?.sessionId ?? randomUUID(),
  });
}

/** Answers the gateway's opcode 4. Discord ignores a request that it refuses. A malformed one throws a `ZodError`. */
export function requestBotVoice(world: World, data: unknown, sessionId?: string): void {
  const { guild_id, channel_id, self_mute: selfMute, self_deaf: selfDeaf } = requestForm.parse(data);
  const guild = world.guilds.get(guild_id);
  const member = guild?.members.get(world.bot.id);
  if (!guild || !member) return;
  if (!channel_id) return leaveVoice(world, guild, member);
  const channel = world.channels.get(channel_id);
  if (!channel) return;
  const wasConnected = guild.voiceStates.has(member);
  try {
    joinVoice(world, guild, member, { channel, sessionId, selfMute, selfDeaf });
  } catch (error) {
    if (error instanceof ApiError) return;
    throw error;
  }
  // A null endpoint means that no voice server is ready, so the bot's library dials nothing.
  if (!wasConnected) guild.announce('VOICE_SERVER_UPDATE', { token: 'simulated', endpoint: null });
}
