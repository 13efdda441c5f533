import { codeOf } from '@stonyx/internal';
import {
  Collection,
  RESTJSONErrorCodes,
  type FetchMessagesOptions,
  type Message,
  type TextBasedChannel,
} from 'discord.js';

const PAGE_SIZE = 100;
/** Discord fails a whole bulk delete if one message is over fourteen days old, so this leaves a day for a wrong clock. */
const BULK_DELETE_AGE_MS = 13 * 86_400_000;

/**
 * Fetches messages, newest first. It pages back from `before`, or forward from `after`; `around` gives one
 * page.
 */
export async function fetchHistory(
  channel: TextBasedChannel,
  { limit, ...options }: FetchMessagesOptions & { limit: number },
): Promise<Collection<string, Message>> {
  const messages = new Collection<string, Message>();
  for (let cursor = options; messages.size < limit;) {
    const size = Math.min(limit - messages.size, PAGE_SIZE);
    const page: Collection<string, Message> = await channel.messages.fetch({ ...cursor, limit: size });
    for (const [id, message] of page) messages.set(id, message);
    if (page.size < size || options.around) break;
    cursor = options.after ? { ...options, after: page.firstKey() } : { ...options, before: page.lastKey() };
  }
  return options.after ? messages.sort((a, b) => (BigInt(a.id) < BigInt(b.id) ? 1 : -1)) : messages;
}

function unlessGone(error: unknown): void {
  if (codeOf(error) !== RESTJSONErrorCodes.UnknownMessage) throw error;
}

/** Deletes recent messages in bulk, and the others one by one. */
export async function deleteMessages(channel: TextBasedChannel, messages: Message[]): Promise<void> {
  const me = channel.isDMBased() ? null : channel.guild.members.me;
  const canBulk = !channel.isDMBased() && (!me || channel.permissionsFor(me).has('ManageMessages'));
  const oldest = Date.now() - BULK_DELETE_AGE_MS;
  const isRecent = (message: Message): boolean => canBulk && message.createdTimestamp > oldest;
  const recent = messages.filter(isRecent).map(message => message.id);
  const others = messages.filter(message => !isRecent(message));

  while (recent.length > 0 && !channel.isDMBased())
    await channel.bulkDelete(recent.splice(0, PAGE_SIZE)).catch(unlessGone);
  for (const message of others) await message.delete().catch(unlessGone);
}
