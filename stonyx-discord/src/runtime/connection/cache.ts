import { CodedError, didYouMean, isRecord } from '@stonyx/internal';
import {
  Events,
  GatewayDispatchEvents,
  Options,
  type CacheFactory,
  type Client,
  type GuildMember,
  type Message,
  type User,
} from 'discord.js';
import type { CacheSetting } from '../config.ts';
import type { Requirements } from './requirements.ts';

const LEAN = { membersPerGuild: 200, users: 1000, messagesPerChannel: 50, directChannels: 1000 };

/** discord.js breaks when the others, such as guilds, channels and roles, are limited. */
const LIMITABLE = [
  'ApplicationCommand',
  'ApplicationEmoji',
  'AutoModerationRule',
  'BaseGuildEmoji',
  'DMMessage',
  'Entitlement',
  'GuildBan',
  'GuildEmoji',
  'GuildForumThread',
  'GuildInvite',
  'GuildMember',
  'GuildMessage',
  'GuildScheduledEvent',
  'GuildSticker',
  'GuildTextThread',
  'Message',
  'Presence',
  'Reaction',
  'ReactionUser',
  'StageInstance',
  'Thread',
  'ThreadMember',
  'User',
  'VoiceState',
].map(name => `${name}Manager`);

type Limits = Record<string, unknown>;

function leanLimits({ events, intents }: Requirements): Limits {
  const handles = (pattern: RegExp): boolean => [...events].some(event => pattern.test(event));
  const unless = (isNeeded: boolean, limit: number): number => (isNeeded ? limit : 0);
  // Reaction collectors need the message too, and show only as an intent.
  const needsMessages =
    handles(/^message(?!Create)/) || [...intents.keys()].some(name => /Reactions|Polls/.test(name));
  return {
    MessageManager: unless(needsMessages, LEAN.messagesPerChannel),
    GuildMemberManager: LEAN.membersPerGuild,
    UserManager: LEAN.users,
    ReactionUserManager: unless(needsMessages, 100),
    ThreadMemberManager: 100,
    PresenceManager: unless(intents.has('GuildPresences'), Infinity),
    GuildBanManager: 0,
    GuildInviteManager: unless(handles(/^invite/), Infinity),
    EntitlementManager: unless(handles(/^entitlement/), 1000),
  };
}

function checkLimits(limits: Limits): Limits {
  for (const [name, limit] of Object.entries(limits)) {
    const size = isRecord(limit) ? limit.maxSize : limit;
    if (LIMITABLE.includes(name) && typeof size === 'number' && size >= 0) continue;
    throw new CodedError('INVALID_SETTING', {
      problem: `discord.cache.${name} is not a limit on a cache that can have one.`,
      fix: `${LIMITABLE.includes(name) ? '' : (didYouMean(name, LIMITABLE) ?? '')} Map ${LIMITABLE.join(', ')} to numbers.`.trim(),
    });
  }
  return limits;
}

/** Limits discord.js's caches, and keeps `message.member` working when members are evicted. */
export class CachePolicy {
  readonly #limits: Limits | undefined;
  readonly #isLean: boolean;
  /** The author of the message being read. The members that it mentions must not evict its author. */
  #author: string | undefined;

  constructor(setting: CacheSetting, requirements: Requirements) {
    this.#isLean = setting === 'lean';
    if (typeof setting === 'object') this.#limits = checkLimits(setting);
    else if (this.#isLean) this.#limits = leanLimits(requirements);
  }

  get makeCache(): CacheFactory {
    const { GuildMemberManager: members, UserManager: users } = this.#limits ?? {};
    const isBot = ({ id, client }: GuildMember | User): boolean => id === client.user?.id;
    const isNeeded = (member: GuildMember): boolean =>
      isBot(member) ||
      member.id === this.#author ||
      Boolean(member.guild.voiceStates.cache.get(member.id)?.channelId);
    return Options.cacheWithLimits({
      ...Options.DefaultMakeCacheSettings,
      ...this.#limits,
      // At a size of 0 discord.js would never evict what it once had to keep.
      ...(typeof members === 'number' && {
        GuildMemberManager: { maxSize: members || 1, keepOverLimit: isNeeded },
      }),
      ...(typeof users === 'number' && { UserManager: { maxSize: users || 1, keepOverLimit: isBot } }),
    });
  }

  /** Call this before the app's listeners are added, so that they see the pinned member. */
  attach(client: Client): void {
    if (this.#limits?.GuildMemberManager !== undefined) {
      for (const event of [GatewayDispatchEvents.MessageCreate, GatewayDispatchEvents.MessageUpdate])
        client.ws.on(event, (data: { author?: { id: string } }) => (this.#author = data.author?.id));
      client
        .on(Events.MessageCreate, pinMember)
        .on(Events.MessageUpdate, (_old, message) => pinMember(message));
    }
    if (this.#isLean) limitDirectChannels(client);
  }
}

/** `message.member` is a cache lookup, and would turn null in the middle of a slow handler. */
function pinMember(message: Message): void {
  const { member } = message;
  if (member) Object.defineProperty(message, 'member', { value: member, configurable: true });
}

/** discord.js keeps every DM channel for ever, and has no setting for it. */
function limitDirectChannels(client: Client): void {
  const recent = new Set<string>();
  const touch = (source: { guildId: string | null; channelId: string | null }): void => {
    if (source.guildId !== null || source.channelId === null) return;
    recent.delete(source.channelId);
    const [oldest = ''] = recent.add(source.channelId);
    if (recent.size > LEAN.directChannels && recent.delete(oldest)) client.channels.cache.delete(oldest);
  };
  client.on(Events.MessageCreate, touch).on(Events.InteractionCreate, touch);
}
