import type { PermissionName } from './world/permissions.ts';

export type PrivilegedIntent = 'GuildMembers' | 'GuildPresences' | 'MessageContent';

export interface TeamMember {
  /** The name that `member()` and `visitor()` know the person by. */
  name: string;
  role: 'admin' | 'developer' | 'read_only';
  /** True for someone who has not accepted the invitation yet. */
  invited?: boolean;
}

export interface SimulatorOptions {
  /** On 127.0.0.1. By default, a free one. */
  port?: number;
  /** The id of the first guild, for an app whose files name one. */
  guildId?: string;
  /** The privileged intents that are switched on for the application. By default, all three. */
  privilegedIntents?: readonly PrivilegedIntent[];
  /** What the bot's role grants, on top of `@everyone`. */
  botPermissions?: readonly PermissionName[];
  /** Where the application can be installed: 0 for guilds, 1 for users. */
  integrationTypes?: readonly number[];
  /** Makes a team own the application. `developer` owns the team, and these are its other members. */
  team?: readonly TeamMember[] | null;
  /** The shard count that the simulator recommends. */
  shards?: number;
  /** Refuses a second identify within five seconds. */
  identifyLimit?: boolean;
  /** Answers 429 past five requests in five seconds on a route, or 50 a second in all. */
  rateLimits?: boolean;
  /** Milliseconds that the bot has to acknowledge an interaction. */
  responseDeadline?: number;
  /** Milliseconds after which a wait gives up. */
  waitTimeout?: number;
}

export type ResolvedOptions = Required<Omit<SimulatorOptions, 'guildId'>> & Pick<SimulatorOptions, 'guildId'>;

export function withDefaults(options: SimulatorOptions): ResolvedOptions {
  return {
    port: options.port ?? 0,
    guildId: options.guildId,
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
    integrationTypes: options.integrationTypes ?? [0],
    team: options.team ?? null,
    shards: options.shards ?? 1,
    identifyLimit: options.identifyLimit ?? false,
    rateLimits: options.rateLimits ?? false,
    responseDeadline: options.responseDeadline ?? 3000,
    waitTimeout: options.waitTimeout ?? 20_000,
  };
}
