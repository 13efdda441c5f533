import { didYouMean } from '@stonyx/internal';
import {
  ApplicationIntegrationType,
  GuildNSFWLevel,
  InteractionContextType,
  PermissionFlagsBits,
  type RESTPostAPIApplicationCommandsJSONBody,
} from 'discord.js';
import { SNOWFLAKE } from '../../core/config.ts';
import { activeDevGuild, type CommandConfig } from '../command-config.ts';
import { invalidDefinition } from '../../core/errors.ts';
import { isBotAbsent } from '../../options/option.ts';
import { checkPermissions, ownerOnly } from '../guards/built-in.ts';
import type { Guard } from '../guards/guard.ts';
import { toPermissionBits } from '../guards/permissions.ts';
import type { Context } from '../pipeline/context.ts';
import type { GuildSummary, ScopeSettings } from './define.ts';
import type { Draft } from './node.ts';

export const scopeKeys = [
  'guilds',
  'ownerOnly',
  'devOnly',
  'contexts',
  'integrationTypes',
  'defaultPermissions',
  'nsfw',
] as const satisfies (keyof ScopeSettings)[];

type ScopeFields = Pick<
  RESTPostAPIApplicationCommandsJSONBody,
  'contexts' | 'integration_types' | 'default_member_permissions' | 'nsfw' | 'dm_permission'
>;

/** Turns names into Discord's numbers. `names` lists them in the order of those numbers. */
function toNumbers(
  field: string,
  given: readonly (string | number)[] | undefined,
  names: string[],
): number[] | undefined {
  if (given === undefined) return undefined;
  return [given].flat().map(name => {
    const number = typeof name === 'number' ? name : names.indexOf(String(name));
    if (names[number]) return number;
    throw invalidDefinition(
      `${field} has "${name}".`,
      didYouMean(String(name), names) ?? `Use ${names.join(', ')}.`,
    );
  });
}

export function installNumbers(names: ScopeSettings['integrationTypes']): number[] | undefined {
  return toNumbers('integrationTypes', names, ['guild', 'user']);
}

/** The scope as Discord stores it. A class's own fields win over its builder's. */
export function scopeFields({ settings, json }: Draft): ScopeFields {
  const { contexts, integrationTypes, defaultPermissions, nsfw } = settings;
  return {
    contexts: toNumbers('contexts', contexts, ['guild', 'botDM', 'privateChannel']) ?? json?.contexts,
    integration_types: installNumbers(integrationTypes) ?? json?.integration_types,
    default_member_permissions:
      defaultPermissions === undefined
        ? json?.default_member_permissions
        : String(toPermissionBits(defaultPermissions)),
    nsfw: nsfw ?? json?.nsfw,
    dm_permission: json?.dm_permission,
  };
}

export async function isOfferedIn({ guilds }: ScopeSettings, guild: GuildSummary): Promise<boolean> {
  return typeof guilds === 'function' ? (await guilds(guild)) === true : guilds?.includes(guild.id) === true;
}

/** Discord applies default permissions in servers alone, so in a DM the command would be open to anyone. */
function needsServer(draft: Draft): boolean {
  const { contexts, default_member_permissions: permissions, dm_permission: inDMs } = scopeFields(draft);
  const namesDMs = contexts ? contexts.some(each => each !== InteractionContextType.Guild) : inDMs === true;
  return Boolean(permissions) && !namesDMs;
}

/**
 * A command for servers alone expects the bot to be there, unless it asks for user installs itself. It can
 * inherit them from the application without its author knowing.
 */
function needsBot(draft: Draft): boolean {
  const { contexts, integration_types: installs, dm_permission: inDMs } = scopeFields(draft);
  const isForServers = contexts
    ? contexts.every(each => each === InteractionContextType.Guild)
    : inDMs === false;
  return (isForServers || needsServer(draft)) && !installs?.includes(ApplicationIntegrationType.UserInstall);
}

const withBot: Guard = ctx => !isBotAbsent(ctx) || ctx.builtInText('botNotInServer');
const inServer: Guard = ({ guildId, t }) => guildId !== null || t('guildOnly');

function checkContext(
  { guildId, interaction, builtInText: t }: Context,
  allowed: InteractionContextType[],
): true | string {
  const here =
    interaction?.context ?? (guildId ? InteractionContextType.Guild : InteractionContextType.BotDM);
  return allowed.includes(here) || t(guildId ? 'dmOnly' : 'guildOnly');
}

/** A thread follows its parent. It is undefined where the channel does not say. */
function isAgeRestricted({ channel }: Context): boolean | undefined {
  const place = channel?.isThread() ? channel.parent : channel;
  return place && 'nsfw' in place ? place.nsfw : undefined;
}

function isRegisteredCommand(
  interaction: Context['interaction'],
): interaction is Extract<Context['interaction'], { commandGuildId: unknown }> {
  return Boolean(interaction?.isCommand() || interaction?.isAutocomplete());
}

/**
 * Discord checks `contexts` and `nsfw` against its own copy of a command, which may be out of date. These
 * refuse only what it would surely refuse with the new one.
 */
function staleCopyGuards(draft: Draft): Guard[] {
  const { contexts, nsfw } = scopeFields(draft);
  const guards: Guard[] = [];
  if (contexts?.length) {
    guards.push(ctx => {
      const { interaction } = ctx;
      // A command that is registered in one server has no contexts.
      if (!isRegisteredCommand(interaction) || interaction.commandGuildId || interaction.context === null)
        return true;
      return checkContext(ctx, contexts);
    });
  }
  if (nsfw) {
    guards.push(ctx => {
      const { guild, interaction, builtInText: t } = ctx;
      if (!isRegisteredCommand(interaction) || !guild) return true;
      const isAdultServer = [GuildNSFWLevel.Explicit, GuildNSFWLevel.AgeRestricted].includes(guild.nsfwLevel);
      return isAdultServer || isAgeRestricted(ctx) !== false || t('ageRestricted');
    });
  }
  return guards;
}

/**
 * The scope is checked on every use, since registration can lag behind the files and text commands have
 * none.
 */
export function scopeGuards(draft: Draft, config: CommandConfig): Guard[] {
  const { settings } = draft;
  const { guilds } = settings;
  const isList = Array.isArray(guilds) && guilds.every(id => typeof id === 'string' && SNOWFLAKE.test(id));
  if (guilds !== undefined && typeof guilds !== 'function' && !isList)
    throw invalidDefinition(
      'guilds is neither a function nor a list of server ids.',
      'Put each id in quotes.',
    );

  const inScope: Guard = async ({ guild, t }) =>
    (guild && (guild.id === activeDevGuild(config) || (await isOfferedIn(settings, guild)))) || t('notHere');
  return [
    ...(needsServer(draft) ? [inServer] : []),
    ...(needsBot(draft) ? [withBot] : []),
    ...(guilds ? [inScope] : []),
    ...(settings.ownerOnly ? [ownerOnly] : []),
    ...staleCopyGuards(draft),
  ];
}

/**
 * The checks that Discord makes before it sends a slash command. Text commands and components need them
 * too.
 */
export function clientChecks(draft: Draft): Guard[] {
  const {
    contexts,
    default_member_permissions: permissions,
    nsfw,
    dm_permission: inDMs,
  } = scopeFields(draft);
  const checks: Guard[] = [];
  if (contexts || inDMs === false) {
    const allowed = contexts ?? [InteractionContextType.Guild];
    checks.push(ctx => checkContext(ctx, allowed));
  }
  if (permissions)
    checks.push(
      ctx =>
        ctx.guildId === null ||
        checkPermissions(ctx, BigInt(permissions) || PermissionFlagsBits.Administrator),
    );
  if (nsfw) {
    checks.push(ctx => {
      const { guild, interaction, builtInText: t } = ctx;
      // Outside the bot's servers only Discord can tell, and it let the user run the command there.
      if (!guild && (interaction?.isMessageComponent() || interaction?.isModalSubmit())) return true;
      return isAgeRestricted(ctx) || t('ageRestricted');
    });
  }
  return checks;
}
