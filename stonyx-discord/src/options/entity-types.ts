import { isRecord } from '@stonyx/internal';
import type {
  Attachment,
  ChannelType,
  GuildBasedChannel,
  GuildMember,
  Message,
  PermissionResolvable,
  Role,
  User,
} from 'discord.js';
import { SlashType, type OptionScope, type ValueType } from './option.ts';
import { fromText } from './parsed-types.ts';
import { linkIn, plainValue } from './plain-text.ts';

export interface ParsedApplication {
  id: string;
  name: string;
  bot: User;
}

const USER = /^(?:<@!?(\d{17,20})>|(\d{17,20}))$/;
const ROLE = /^(?:<@&(\d{17,20})>|(\d{17,20}))$/;
const CHANNEL = /^(?:<#(\d{17,20})>|(\d{17,20}))$/;
const MENTION_OR_ID = /^(<[@#]|\d{17,20}$)/;
const MESSAGE =
  /^(?:https:\/\/(?:\w+\.)?discord(?:app)?\.com\/channels\/(?:\d+|@me)\/(\d{17,20})\/|(\d{17,20})-)?(\d{17,20})$/;

function idIn(text: string, pattern: RegExp): string | undefined {
  const match = pattern.exec(plainValue(text));
  return match?.[1] ?? match?.[2];
}

/**
 * Gives undefined when the thing does not exist or is hidden, which is the user's mistake. Other errors are
 * thrown.
 */
async function ifFound<Value>(request: Promise<Value> | undefined): Promise<Value | undefined> {
  try {
    return await request;
  } catch (error) {
    if (isRecord(error) && [400, 403, 404].includes(Number(error.status))) return undefined;
    throw error;
  }
}

/** Keeps a typed id from reaching a channel that the user could not have picked. */
function openChannel(
  id: string,
  { guild, member }: OptionScope,
  needs: PermissionResolvable,
): GuildBasedChannel | undefined {
  const channel = guild?.channels.cache.get(id);
  if (!channel || !member || !channel.permissionsFor(member)?.has(needs)) return undefined;
  const isPrivateThread = channel.isThread() && channel.invitable !== null;
  return !isPrivateThread ||
    channel.members.cache.has(member.id) ||
    channel.permissionsFor(member).has('ManageThreads')
    ? channel
    : undefined;
}

/** The current channel, if the member may read its history. Being able to write there is not enough. */
function ifReadable({ channel, member }: OptionScope): OptionScope['channel'] {
  if (!channel || channel.isDMBased()) return channel;
  return member && channel.permissionsFor(member)?.has('ReadMessageHistory') ? channel : undefined;
}

export const userType: ValueType<User> = {
  name: 'user',
  slash: { type: SlashType.user },
  resembles: MENTION_OR_ID,
  expected: t => t('expectUser'),
  parse(text, { client }) {
    const id = idIn(text, USER);
    return id === undefined ? undefined : ifFound(client?.users.fetch(id));
  },
  read: ({ user }) => user,
};

export const memberType: ValueType<GuildMember> = {
  name: 'member',
  slash: { type: SlashType.user },
  resembles: MENTION_OR_ID,
  needsBot: true,
  expected: t => t('expectMember'),
  parse(text, { guild }) {
    const id = idIn(text, USER);
    return id === undefined ? undefined : ifFound(guild?.members.fetch(id));
  },
  read: ({ member }) => (member && 'guild' in member ? member : undefined),
};

export const roleType: ValueType<Role> = {
  name: 'role',
  slash: { type: SlashType.role },
  resembles: MENTION_OR_ID,
  needsBot: true,
  expected: t => t('expectRole'),
  parse: (text, { guild }) =>
    guild?.roles.cache.get(plainValue(text) === '@everyone' ? guild.id : (idIn(text, ROLE) ?? '')),
  read: ({ role }) => (role && 'guild' in role ? role : undefined),
};

export const mentionableType: ValueType<User | Role> = {
  name: 'mentionable',
  slash: { type: SlashType.mentionable },
  resembles: MENTION_OR_ID,
  needsBot: true,
  expected: t => t('expectMentionable'),
  parse: async (text, scope) => (await roleType.parse(text, scope)) ?? userType.parse(text, scope),
  read: (given, scope) => given.user ?? roleType.read(given, scope),
};

export function channelType({ types }: { types?: readonly ChannelType[] }): ValueType<GuildBasedChannel> {
  const ifSuitable = (channel?: GuildBasedChannel): GuildBasedChannel | undefined =>
    channel && (!types || types.includes(channel.type)) ? channel : undefined;
  return {
    name: 'channel',
    slash: { type: SlashType.channel, channel_types: types },
    resembles: MENTION_OR_ID,
    needsBot: true,
    expected: t => t('expectChannel'),
    parse: (text, scope) => ifSuitable(openChannel(idIn(text, CHANNEL) ?? '', scope, 'ViewChannel')),
    read: ({ channel }) => ifSuitable(channel && 'guild' in channel ? channel : undefined),
  };
}

export const attachmentType: ValueType<Attachment> = {
  name: 'attachment',
  slash: { type: SlashType.attachment },
  expected: t => t('expectAttachment'),
  parse: () => undefined,
  read: ({ attachment }) => attachment,
};

export const messageType = fromText<Message>({
  name: 'message',
  resembles: MESSAGE,
  needsBot: true,
  expected: t => t('expectMessage'),
  parse(text, scope) {
    const [, linked, paired, id] = MESSAGE.exec(plainValue(linkIn(text))) ?? [];
    const channelId = linked ?? paired ?? scope.channel?.id;
    if (!id || !channelId) return undefined;
    const channel =
      channelId === scope.channel?.id
        ? ifReadable(scope)
        : openChannel(channelId, scope, ['ViewChannel', 'ReadMessageHistory']);
    return channel?.isTextBased() ? ifFound<Message>(channel.messages.fetch(id)) : undefined;
  },
});

/** Discord's documented API shows another application only through its bot user. */
export const applicationType = fromText<ParsedApplication>({
  name: 'application',
  resembles: MENTION_OR_ID,
  expected: t => t('expectApplication'),
  async parse(text, scope) {
    const bot = await userType.parse(text, scope);
    return bot?.bot ? { id: bot.id, name: bot.username, bot } : undefined;
  },
});
