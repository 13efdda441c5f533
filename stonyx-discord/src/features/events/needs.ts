import type { ClientEvents, GatewayIntentBits, Partials } from 'discord.js';

export type IntentName = keyof typeof GatewayIntentBits;
export type PartialName = keyof typeof Partials;

/** A machine that runs jobs, as the events `workerOnline` and `workerOffline` give it. */
export interface WorkerSummary {
  name: string;
  labels: Record<string, string>;
  handlers: string[];
  concurrency: number;
  online: boolean;
  /** When it was last connected, as from `Date.now()`. */
  lastSeen: number;
}

/** The events that discord.js's types lack, with their arguments. */
export interface OtherEvents {
  raw: [packet: { t: string; d: unknown }, shardId: number];
  workerOnline: [worker: WorkerSummary];
  workerOffline: [worker: WorkerSummary];
  /** `worker` is the name that it logged in with. `data` is whatever it sent. */
  workerNotice: [notice: { worker: string; name: string; data: unknown }];
}

export type EventName = keyof ClientEvents | keyof OtherEvents;

export interface Needs {
  intents: readonly IntentName[];
  partials: readonly PartialName[];
}

const needs = (intents: IntentName[] = [], partials: PartialName[] = []): Needs => ({ intents, partials });

/** `Guilds` is always asked for. */
const NOTHING = needs();
const MEMBERS = needs(['GuildMembers'], ['GuildMember']);
const MODERATION = needs(['GuildModeration']);
const EXPRESSIONS = needs(['GuildExpressions']);
const RULES = needs(['AutoModerationConfiguration']);
const INVITES = needs(['GuildInvites']);
const VOICE = needs(['GuildVoiceStates']);
const WEBHOOKS = needs(['GuildWebhooks']);
const OLD_MESSAGES = needs(['GuildMessages'], ['Message']);
const REACTIONS = needs(
  ['GuildMessageReactions', 'DirectMessageReactions'],
  ['Message', 'Reaction', 'User', 'Channel'],
);
const POLLS = needs(
  ['GuildMessagePolls', 'DirectMessagePolls'],
  ['Message', 'Poll', 'PollAnswer', 'Channel'],
);
const SCHEDULED = needs(['GuildScheduledEvents'], ['GuildScheduledEvent']);
const SCHEDULED_USERS = needs(['GuildScheduledEvents'], ['GuildScheduledEvent', 'User']);

/** The type makes the build fail when discord.js gains an event that is not listed. */
export const needsByEvent: Record<EventName, Needs> = {
  applicationCommandPermissionsUpdate: NOTHING,
  autoModerationActionExecution: needs(['AutoModerationExecution']),
  autoModerationRuleCreate: RULES,
  autoModerationRuleDelete: RULES,
  autoModerationRuleUpdate: RULES,
  cacheSweep: NOTHING,
  channelCreate: NOTHING,
  channelDelete: NOTHING,
  channelPinsUpdate: NOTHING,
  channelUpdate: NOTHING,
  clientReady: NOTHING,
  debug: NOTHING,
  emojiCreate: EXPRESSIONS,
  emojiDelete: EXPRESSIONS,
  emojiUpdate: EXPRESSIONS,
  entitlementCreate: NOTHING,
  entitlementDelete: NOTHING,
  entitlementUpdate: NOTHING,
  error: NOTHING,
  guildAuditLogEntryCreate: MODERATION,
  guildAvailable: NOTHING,
  guildBanAdd: MODERATION,
  guildBanRemove: MODERATION,
  guildCreate: NOTHING,
  guildDelete: NOTHING,
  guildIntegrationsUpdate: needs(['GuildIntegrations']),
  guildMemberAdd: needs(['GuildMembers']),
  guildMemberAvailable: needs(['GuildMembers']),
  guildMemberRemove: MEMBERS,
  guildMembersChunk: NOTHING,
  guildMemberUpdate: MEMBERS,
  guildScheduledEventCreate: SCHEDULED,
  guildScheduledEventDelete: SCHEDULED,
  guildScheduledEventUpdate: SCHEDULED,
  guildScheduledEventUserAdd: SCHEDULED_USERS,
  guildScheduledEventUserRemove: SCHEDULED_USERS,
  guildSoundboardSoundCreate: EXPRESSIONS,
  guildSoundboardSoundDelete: needs(['GuildExpressions'], ['SoundboardSound']),
  guildSoundboardSoundsUpdate: EXPRESSIONS,
  guildSoundboardSoundUpdate: EXPRESSIONS,
  guildUnavailable: NOTHING,
  guildUpdate: NOTHING,
  interactionCreate: NOTHING,
  invalidated: NOTHING,
  inviteCreate: INVITES,
  inviteDelete: INVITES,
  messageCreate: needs(['GuildMessages', 'DirectMessages', 'MessageContent']),
  messageDelete: OLD_MESSAGES,
  messageDeleteBulk: OLD_MESSAGES,
  messagePollVoteAdd: POLLS,
  messagePollVoteRemove: POLLS,
  messageReactionAdd: REACTIONS,
  messageReactionRemove: REACTIONS,
  messageReactionRemoveAll: REACTIONS,
  messageReactionRemoveEmoji: REACTIONS,
  messageUpdate: OLD_MESSAGES,
  presenceUpdate: needs(['GuildPresences'], ['User']),
  raw: NOTHING,
  ready: NOTHING,
  roleCreate: NOTHING,
  roleDelete: NOTHING,
  roleUpdate: NOTHING,
  shardDisconnect: NOTHING,
  shardError: NOTHING,
  shardReady: NOTHING,
  shardReconnecting: NOTHING,
  shardResume: NOTHING,
  soundboardSounds: NOTHING,
  stageInstanceCreate: NOTHING,
  stageInstanceDelete: NOTHING,
  stageInstanceUpdate: NOTHING,
  stickerCreate: EXPRESSIONS,
  stickerDelete: EXPRESSIONS,
  stickerUpdate: EXPRESSIONS,
  subscriptionCreate: NOTHING,
  subscriptionDelete: NOTHING,
  subscriptionUpdate: NOTHING,
  threadCreate: NOTHING,
  threadDelete: NOTHING,
  threadListSync: NOTHING,
  threadMembersUpdate: needs(['GuildMembers'], ['ThreadMember']),
  threadMemberUpdate: NOTHING,
  threadUpdate: NOTHING,
  typingStart: needs(['GuildMessageTyping', 'DirectMessageTyping'], ['Channel', 'User']),
  userUpdate: needs(['GuildMembers']),
  voiceChannelEffectSend: VOICE,
  voiceServerUpdate: NOTHING,
  voiceStateUpdate: VOICE,
  warn: NOTHING,
  webhooksUpdate: WEBHOOKS,
  webhookUpdate: WEBHOOKS,
  workerNotice: NOTHING,
  workerOffline: NOTHING,
  workerOnline: NOTHING,
};
