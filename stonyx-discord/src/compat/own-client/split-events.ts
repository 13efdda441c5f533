// Each command and component has one owner, the bot or the entry, and the other never hears of it. So nothing runs
// twice, and neither answers "unknown command" to the other's.
import {
  ApplicationCommandType,
  BaseInteraction,
  Events,
  Message,
  type Client,
  type Interaction,
} from 'discord.js';
import { isOurId } from '../../commands/components/custom-id.ts';
import type { Services } from '../../commands/pipeline/services.ts';
import { invocationOf } from '../../features/text-commands/invocation.ts';
import { findCommand } from '../../options/text/find-command.ts';

type Listener = (...args: unknown[]) => unknown;
type Emit = (event: string | symbol, ...args: unknown[]) => boolean;

const COMMAND_KINDS: Partial<Record<ApplicationCommandType, 'user' | 'message'>> = {
  [ApplicationCommandType.User]: 'user',
  [ApplicationCommandType.Message]: 'message',
};

export interface BotSide {
  services: Services;
  /** Whether a file of ours has this component's exact id. */
  hasComponent(interaction: Interaction): boolean;
  /** Whether this listener runs our event files. */
  owns(listener: object): boolean;
  routeText(message: Message): void;
}

function takesInteraction(bot: BotSide, interaction: Interaction): boolean {
  const { registry } = bot.services;
  if ('commandName' in interaction)
    return (
      registry.find(COMMAND_KINDS[interaction.commandType] ?? 'slash', interaction.commandName) !== undefined
    );
  const { customId } = interaction;
  return isOurId(customId) || bot.hasComponent(interaction) || Boolean(registry.components.match(customId));
}

function takesMessage({ services }: BotSide, message: Message): boolean {
  const { words } = services.registry;
  if (words.size === 0 || message.author.bot || message.webhookId || message.system) return false;
  const invocation = invocationOf(message, services.prefixOf(message.guildId));
  return Boolean(invocation && findCommand(words, invocation.text).node);
}

/**
 * Gives the client as the bot's router should see it: it emits only our interactions, and has only our listeners.
 * The split is made in `emit`, so it outlasts an entry that removes all listeners to reload its events.
 */
export function splitEvents(client: Client, bot: BotSide): Client {
  const emitToAll = client.emit.bind(client) as Emit;
  // A collector waits for one message's answers, and may belong to either side.
  const rawListeners = (event: string | symbol): Listener[] =>
    (client.rawListeners(event) as Listener[]).filter(
      listener => bot.owns(listener) || listener.name === 'bound handleCollect',
    );
  const emitToOurs: Emit = (event, ...args) => {
    if (event === 'error') return emitToAll(event, ...args);
    for (const listener of rawListeners(event))
      Promise.resolve(listener.apply(client, args)).catch((error: unknown) => emitToAll(Events.Error, error));
    return true;
  };
  const view = Object.assign(Object.create(client) as Client, { emit: emitToOurs, rawListeners });

  client.emit = (event: string | symbol, ...args: unknown[]): boolean => {
    const [subject] = args;
    if (event === 'interactionCreate' && subject instanceof BaseInteraction) {
      if (takesInteraction(bot, subject as Interaction)) return view.emit(event as string, ...args);
    } else if (event === 'messageCreate' && subject instanceof Message) {
      bot.routeText(subject as Message);
      if (takesMessage(bot, subject as Message)) return emitToOurs(event, ...args);
    }
    return emitToAll(event, ...args);
  };
  return view;
}
