// Edits and deletions of a guild's channels, whoever makes them.
import { isDeepStrictEqual } from 'node:util';
import type { Channel } from './channel.ts';
import type { Guild } from './guild.ts';
import { channelPayload } from './payloads.ts';
import { syncThreadsAfter } from './threads.ts';
import { leaveVoice } from './voice.ts';
import type { World } from './world.ts';

/** @internal */
export type ChannelChanges = Partial<
  Pick<Channel, 'name' | 'type' | 'nsfw' | 'parent' | 'position' | 'settings' | 'overwrites'>
>;

/** @internal */
export function updateChannel(world: World, channel: Channel, changes: ChannelChanges): void {
  const { overwrites } = changes;
  // A channel whose overwrites equal its category's is synced, and follows the category.
  const synced =
    overwrites && channel.isCategory
      ? channel.children.filter(child => isDeepStrictEqual(child.overwrites, channel.overwrites))
      : [];
  syncThreadsAfter(channel.threads, () => {
    Object.assign(channel, changes);
    for (const thread of channel.threads) Object.assign(thread, { nsfw: channel.nsfw });
    channel.guild?.announce('CHANNEL_UPDATE', channelPayload(channel));
  });
  world.channelChanged(channel, 'edited');
  for (const child of synced) updateChannel(world, child, { overwrites });
}

export function deleteChannel(world: World, guild: Guild, channel: Channel): void {
  const { id, type, parent } = channel;
  for (const [member, state] of guild.voiceStates) {
    if (state.channel === channel) leaveVoice(world, guild, member);
  }
  if (channel.isThread) channel.announce('THREAD_DELETE', { id, type, parent_id: parent?.id });
  else guild.announce('CHANNEL_DELETE', channelPayload(channel));
  for (const owned of [world.invites, world.webhooks]) {
    for (const [key, each] of owned) if (each.channel === channel) owned.delete(key);
  }
  for (const gone of [...channel.threads, channel]) {
    gone.isDeleted = true;
    guild.channels.splice(guild.channels.indexOf(gone), 1);
    world.channels.delete(gone.id);
    world.posts.removeAllIn(gone);
    world.channelChanged(gone, 'deleted');
  }
  // The channels of a deleted category stay, without a parent.
  for (const child of channel.children) updateChannel(world, child, { parent: undefined });
}
