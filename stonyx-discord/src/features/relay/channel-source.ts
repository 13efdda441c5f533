// A relay with no command. It has a channel in place of an invoker.
import { isRecord, printable } from '@stonyx/internal';
import { BaseChannel, type Channel, type TextBasedChannel } from 'discord.js';
import { DiscordError } from '../../core/errors.ts';
import type { Responder } from '../../replies/responder.ts';
import { MAX_REQUEST_BYTES } from '../../replies/writer/address.ts';
import { Recipient, type ReplyServices } from '../../replies/writer/recipient.ts';
import { ReplyWriter } from '../../replies/writer/reply-writer.ts';

/** What a relay needs of the place that it answers in. */
export type ReplyPlace = Pick<Responder, 'reserve' | 'receivedAt'>;

const CHANNEL_ID = /^\d{1,20}$/;

/** Anything that is not a message or an interaction is meant as a channel, and is checked as one. */
export function isMeantAsChannel(source: unknown): source is TextBasedChannel | string {
  return !isRecord(source) || !('author' in source || 'token' in source);
}

/** Returns the id without spaces around it. The usual mistake is to give the channel's name. */
export function checkedChannelId(text: string): string {
  if (CHANNEL_ID.test(text.trim())) return text.trim();
  throw new DiscordError('BAD_TARGET', {
    problem: `"${printable(text)}" is not a channel's id, which is a long number.`,
    fix: 'In stonyx dev, type :channels. In Discord, turn on Developer Mode and choose "Copy Channel ID".',
  });
}

function idOf(target: unknown): string {
  if (typeof target === 'string') return checkedChannelId(target);
  if (target instanceof BaseChannel && target.isSendable()) return target.id;
  throw new DiscordError('BAD_TARGET', {
    problem: 'A relay needs an interaction, a message or a channel that holds messages.',
    fix: "Pass one of those, or a channel's id as a string. If a variable holds the id, set it in .env.",
  });
}

/** The status is posted before the job is sent, so that no work is done for a channel that cannot show it. */
export function channelSource(
  target: TextBasedChannel | string,
  services: ReplyServices,
): { sourceId: string; channelId: string; place: ReplyPlace } {
  const channelId = idOf(target);
  const channel: Channel | undefined =
    typeof target === 'string' ? services.discord.client()?.channels.cache.get(channelId) : target;
  const locale = channel && !channel.isDMBased() ? channel.guild.preferredLocale : undefined;
  const address = { userId: undefined, channelId, locale, maxFileBytes: MAX_REQUEST_BYTES };
  const place: ReplyPlace = {
    receivedAt: performance.now(),
    async reserve(answer) {
      const writer = ReplyWriter.create(new Recipient(address, services), { isPrivate: false });
      const refusal = await answer.prepare(writer, true);
      if (!refusal) await answer.show();
    },
  };
  // It is traced under the message that it follows. A new thread has the id of the message that it began at.
  const sourceId = (channel?.isSendable() && channel.lastMessageId) || channelId;
  return { sourceId, channelId, place };
}
