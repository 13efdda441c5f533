import {
  ChannelType,
  GatewayDispatchEvents,
  InteractionContextType,
  Partials,
  type APIInteraction,
  type Channel,
  type Client,
  type Guild,
} from 'discord.js';

const MAX_UNWATCHED = 1000;

/** discord.js has no public way to cache a channel from its payload. */
interface ChannelCache {
  _add(data: object, guild: Guild | undefined): Channel | null;
  _remove(id: string): void;
}

/** Discord sends no events about these, so nothing else would ever update or remove them. */
function isUnwatched(channel: Channel): boolean {
  return channel.isDMBased() || (channel.type === ChannelType.PrivateThread && !channel.joined);
}

/**
 * At login, Discord sends neither DMs, archived threads nor the private threads that the bot has not joined.
 * An interaction describes its channel, so this caches that before discord.js reads the interaction. The
 * Channel partial does the same, but it patches the channel of every interaction and never lets one go.
 */
export function cacheInteractionChannels(client: Client): void {
  if (client.options.partials?.includes(Partials.Channel)) return;
  const channels = client.channels as unknown as ChannelCache;
  const added = new Set<string>();

  client.ws.on(GatewayDispatchEvents.InteractionCreate, (interaction: APIInteraction) => {
    const { channel: data, guild_id: guildId, user } = interaction;
    if (!data || (client.channels.cache.has(data.id) && !added.has(data.id))) return;
    const guild = guildId === undefined ? undefined : client.guilds.cache.get(guildId);
    if (
      !guild &&
      (data.type !== ChannelType.DM || interaction.context === InteractionContextType.PrivateChannel)
    )
      return;
    const channel = channels._add(guild ? data : { recipients: [user], ...data }, guild);

    added.delete(data.id);
    if (channel && isUnwatched(channel)) added.add(channel.id);
    const [oldest = ''] = added;
    if (added.size <= MAX_UNWATCHED || !added.delete(oldest)) return;
    const stale = client.channels.cache.get(oldest);
    if (stale && isUnwatched(stale)) channels._remove(oldest);
  });
}
