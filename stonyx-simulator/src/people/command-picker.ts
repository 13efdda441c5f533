// Which commands Discord's client offers a person.
import { didYouMean } from '@stonyx/internal';
import { ApplicationIntegrationType, InteractionContextType } from 'discord-api-types/v10';
import { CommandKind, type RegisteredCommand } from '../commands/definition.ts';
import { SimulatorError } from '../errors.ts';
import { contextOf, installationFor } from '../interactions/installation.ts';
import type { Actor } from '../interactions/interaction.ts';
import { allows } from '../world/permissions.ts';
import type { World } from '../world/world.ts';

function registeredFor(world: World, { channel: { guild } }: Actor): RegisteredCommand[] {
  return [...(guild?.hasBot ? world.commands.list(guild.id) : []), ...world.commands.list()];
}

const CONTEXT_NAMES = {
  [InteractionContextType.Guild]: 'servers',
  [InteractionContextType.BotDM]: 'DMs',
  [InteractionContextType.PrivateChannel]: 'private channels',
};

/** With no `contexts`, a command is offered in guilds and the bot's DM, but not in other private channels. */
function contextsOf({ contexts, dm_permission }: RegisteredCommand): number[] {
  return contexts ?? [InteractionContextType.Guild, ...(dm_permission ? [InteractionContextType.BotDM] : [])];
}

function whyHidden(
  world: World,
  command: RegisteredCommand,
  { user, channel, member }: Actor,
): string | undefined {
  const {
    default_member_permissions: needed,
    integration_types: types = [ApplicationIntegrationType.GuildInstall],
  } = command;
  const installation = installationFor(world, user, channel);
  if (!types.some(type => type in installation)) {
    return types.includes(ApplicationIntegrationType.UserInstall)
      ? 'they have not installed the app'
      : 'the bot is not here, and the command is not for user installs';
  }
  const context = contextOf(channel);
  if (!contextsOf(command).includes(context)) return `it is not offered in ${CONTEXT_NAMES[context]}`;
  if (!channel.guild) return undefined;
  if (command.nsfw && !channel.nsfw) return 'it is age-restricted, and this channel is not';
  const held = channel.permissionsOf(user, member);
  if (allows(held, 'Administrator')) return undefined;
  if (!channel.isVisibleTo(user) || !allows(held, 'UseApplicationCommands'))
    return 'they cannot use commands in this channel';
  const isPermitted = needed === null || (needed !== '0' && (held & BigInt(needed)) === BigInt(needed));
  return isPermitted ? undefined : 'they lack its default permissions';
}

export function visibleCommands(world: World, actor: Actor): RegisteredCommand[] {
  return registeredFor(world, actor).filter(command => !whyHidden(world, command, actor));
}

/** With `force`, a hidden command is found too, and an unknown one gives undefined. */
export function pickCommand(
  world: World,
  actor: Actor,
  { name, type, force }: { name: string; type: number; force: boolean },
): RegisteredCommand | undefined {
  const candidates = registeredFor(world, actor).filter(command => command.type === type);
  const command = candidates.find(each => each.name === name);
  if (force) return command;

  const shown = type === CommandKind.slash ? `/${name}` : `"${name}"`;
  if (!command) {
    const names = candidates.map(each => each.name);
    throw new SimulatorError('UNKNOWN_COMMAND', {
      problem: `${shown} is not a registered command here.`,
      fix:
        didYouMean(name, names) ??
        (names.length > 0 ? `There are: ${names.join(', ')}.` : 'The bot has registered none of its kind.'),
    });
  }
  const reason = whyHidden(world, command, actor);
  if (reason)
    throw new SimulatorError('COMMAND_HIDDEN', {
      problem: `Discord hides ${shown} from ${actor.user.name}: ${reason}.`,
    });
  return command;
}
