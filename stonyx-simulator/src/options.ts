import { DEFAULT_CONDITIONS, checkConditions, type Conditions } from './conditions.ts';
import type { PermissionName } from './world/permissions.ts';

export type PrivilegedIntent = 'GuildMembers' | 'GuildPresences' | 'MessageContent';

export interface SimulatorOptions extends Conditions {
  /** On 127.0.0.1. By default, a free one. */
  port?: number;
  /** The id of the first guild, for an app whose files name one. */
  guildId?: string;
  /** The id of the application and its bot, for an app whose files name one. */
  applicationId?: string;
  /** The privileged intents that are switched on for the application. By default, all three. */
  privilegedIntents?: readonly PrivilegedIntent[];
  /** What the bot's role grants, on top of `@everyone`. */
  botPermissions?: readonly PermissionName[];
  /** The shard count that the simulator recommends. */
  shards?: number;
  /** Refuses a second identify within five seconds. */
  identifyLimit?: boolean;
  /** Milliseconds that the bot has to acknowledge an interaction. */
  responseDeadline?: number;
  /** Milliseconds after which a wait gives up. */
  waitTimeout?: number;
}

type ChosenId = 'guildId' | 'applicationId';

export type ResolvedOptions = Required<Omit<SimulatorOptions, ChosenId>> & Pick<SimulatorOptions, ChosenId>;

export function withDefaults(options: SimulatorOptions): ResolvedOptions {
  const conditions = Object.entries(options).filter(
    ([key, value]) => key in DEFAULT_CONDITIONS && value !== null,
  );
  return {
    ...DEFAULT_CONDITIONS,
    ...checkConditions(Object.fromEntries(conditions)),
    port: options.port ?? 0,
    guildId: options.guildId,
    applicationId: options.applicationId,
    privilegedIntents: options.privilegedIntents ?? ['GuildMembers', 'GuildPresences', 'MessageContent'],
    botPermissions: options.botPermissions ?? [
      'BanMembers',
      'KickMembers',
      'ManageMessages',
      'ManageNicknames',
      'ManageRoles',
      'MentionEveryone',
      'ModerateMembers',
      'PinMessages',
    ],
    shards: options.shards ?? 1,
    identifyLimit: options.identifyLimit ?? false,
    responseDeadline: options.responseDeadline ?? 3000,
    waitTimeout: options.waitTimeout ?? 20_000,
  };
}
