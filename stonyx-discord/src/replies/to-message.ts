import { Message, type APIMessage, type Client } from 'discord.js';

/** discord.js's object for a message. A new one is cached, so that its reactions and edits reach the object. */
export function toMessage(client: Client, data: APIMessage): Message {
  const channel = client.channels.cache.get(data.channel_id);
  const messages = channel?.isTextBased() ? channel.messages : undefined;
  const cached = messages?.cache.get(data.id);
  if (messages && !cached) return (messages as unknown as { _add(data: APIMessage): Message })._add(data);
  // The cached one is left for the gateway to update, so that messageUpdate can show what changed.
  return cached && !data.edited_timestamp ? cached : (Reflect.construct(Message, [client, data]) as Message);
}

/** Also fetches its channel if need be, since most of a message's methods fail without it. */
export async function toMessageWithChannel(client: Client, data: APIMessage): Promise<Message> {
  await client.channels.fetch(data.channel_id).catch(() => null);
  return toMessage(client, data);
}
