import { PermissionFlagsBits } from 'discord-api-types/v10';
import { placeOf } from '../dev/people.ts';
import type { Person } from '../people/person.ts';
import type { Channel } from '../world/channel.ts';
import type { Guild } from '../world/guild.ts';
import type { PlaceView } from './view.ts';

function kindOf(channel: Channel): PlaceView['kind'] {
  if (channel.isCategory) return 'category';
  if (channel.isForum) return 'forum';
  if (channel.isThread) return 'thread';
  return channel.isVoice ? 'voice' : 'text';
}

function noteOn(guild: Guild, channel: Channel): string | undefined {
  if (channel.isVoice) return channel.members.map(member => member.name).join(', ') || undefined;
  if (channel.locked) return 'locked';
  if (channel.archived) return 'archived';
  const isHidden = ((channel.overwrites.get(guild.id)?.deny ?? 0n) & PermissionFlagsBits.ViewChannel) !== 0n;
  return channel.isPrivateThread || isHidden ? 'private' : undefined;
}

/** The channels and threads that this person can see, each after the category or channel that holds it. */
export function placesView(guild: Guild, me: Person): PlaceView[] {
  const children = new Map<Channel | undefined, Channel[]>();
  const inOrder = guild.channels.toSorted(
    (a, b) => Number(a.isCategory) - Number(b.isCategory) || a.position - b.position,
  );
  for (const channel of inOrder)
    children.set(channel.parent, [...(children.get(channel.parent) ?? []), channel]);

  const list = (channel: Channel): PlaceView[] => {
    const inside = (children.get(channel) ?? []).flatMap(list);
    // A hidden category still heads the channels in it that this person can see.
    if (!channel.isVisibleTo(me) && inside.length === 0) return [];
    const kind = kindOf(channel);
    const name = kind === 'category' || kind === 'forum' ? channel.name : placeOf(channel);
    return [{ id: channel.id, name, kind, note: noteOn(guild, channel) }, ...inside];
  };
  return (children.get(undefined) ?? []).flatMap(list);
}
