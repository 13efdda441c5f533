import type { Message, MessageCreateOptions, SendableChannels } from 'discord.js';
import { toOutgoing, type ReplyContent } from '../replies/content.ts';
import { toMessage } from '../replies/to-message.ts';
import { MAX_REQUEST_BYTES } from '../replies/writer/address.ts';
import { Recipient, type ReplyServices } from '../replies/writer/recipient.ts';
import { toValue } from '../replies/writer/reply-value.ts';
import { ReplyWriter } from '../replies/writer/reply-writer.ts';

/** Posts a message of any length that answers no command. It has nowhere else to go, so a refusal is thrown. */
export async function sendMessage(
  channel: SendableChannels,
  content: string | MessageCreateOptions,
  file: { attachment: string; name: string } | undefined,
  services: ReplyServices,
): Promise<Message> {
  const { body } = toOutgoing(content as ReplyContent);
  const value = await toValue(channel, file ? { ...body, files: [...(body.files ?? []), file] } : body);
  const { client, id: channelId } = channel;
  const address = { userId: client.user.id, channelId, locale: undefined, maxFileBytes: MAX_REQUEST_BYTES };
  const writer = ReplyWriter.create(new Recipient(address, services), { isPrivate: false });
  const { message } = await writer.write(value, { inPlace: true, asksDiscord: true });
  return toMessage(client, message as NonNullable<typeof message>);
}
