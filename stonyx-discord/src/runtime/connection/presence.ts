import { Events, Status, type Client, type PresenceData } from 'discord.js';

/** What the bot shows now, however the app set it. */
export function presenceOf({ user }: Client): PresenceData | undefined {
  if (!user) return undefined;
  const { status, activities } = user.presence;
  return {
    status: status === 'offline' ? 'invisible' : status,
    activities: activities.map(({ name, type, state, url }) => ({
      name,
      type,
      state: state ?? undefined,
      url: url ?? undefined,
    })),
  };
}

/** A shard that is offline cannot be sent anything. `keepPresence` tells it when it is back. */
export function setPresence(client: Client, presence: PresenceData): void {
  const online = client.ws.shards.filter(shard => shard.status === Status.Ready);
  client.user?.setPresence({ ...presence, shardId: [...online.keys()] });
}

/** Discord forgets the presence with the session, and discord.js does not send it again. */
export function keepPresence(client: Client): void {
  const restore = (shardId: number): void => {
    const presence = presenceOf(client);
    const isDefault = !presence || (presence.status === 'online' && presence.activities?.length === 0);
    if (!isDefault) client.user?.setPresence({ ...presence, shardId });
  };
  client.on(Events.ShardReady, restore).on(Events.ShardResume, restore);
}
