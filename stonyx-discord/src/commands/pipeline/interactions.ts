import { printable } from '@stonyx/internal';
import type {
  AutocompleteInteraction,
  ChatInputCommandInteraction,
  Interaction,
  MessageComponentInteraction,
  ModalSubmitInteraction,
  RepliableInteraction,
} from 'discord.js';
import { optionSetsIn, type CommandNode } from '../definition/node.ts';
import { isDevelopment } from '../command-config.ts';
import { isOurId } from '../components/custom-id.ts';
import { Refusal } from '../../core/refusal.ts';
import { asCode } from '../../core/as-code.ts';
import type { MessageKey } from '../../core/wording.ts';
import type { Values } from '../../options/option.ts';
import { Problem } from '../../options/problem.ts';
import { leafOptions, readSlashOptions } from '../../options/read-slash.ts';
import { autocomplete } from './autocomplete.ts';
import type { Context } from './context.ts';
import type { Pipeline, ReadOptions } from './pipeline.ts';
import type { Route } from './route.ts';
import type { Services } from './services.ts';

async function readOptions(ctx: Context): Promise<Values> {
  const node = ctx.route as CommandNode;
  const given = leafOptions((ctx.interaction as ChatInputCommandInteraction).options.data);
  const values = await readSlashOptions(
    node.guildOptions ? await optionSetsIn(node, ctx.guild) : node.sets,
    given,
    ctx,
  );
  if (values instanceof Problem) throw new Refusal(values.describe(ctx.builtInText));
  return values;
}

/** What the router needs to know about an existing bot's own routing. */
export interface AppRouting {
  /** Whether the app has an interactionCreate listener of its own. */
  listens(): boolean;
  /** The route of a component that is known by its exact id. */
  componentFor(interaction: Interaction): Route | undefined;
}

/** Decides whether an interaction is ours, and which route takes it. */
export class InteractionRouter {
  readonly #services: Services;
  readonly #pipeline: Pipeline;
  readonly #app: AppRouting;

  constructor(services: Services, pipeline: Pipeline, app: AppRouting) {
    this.#services = services;
    this.#pipeline = pipeline;
    this.#app = app;
  }

  route(interaction: Interaction): void {
    if (interaction.isChatInputCommand()) return this.#slash(interaction);
    if (interaction.isMessageComponent() || interaction.isModalSubmit()) return this.#component(interaction);
    if (interaction.isAutocomplete()) {
      const node = this.#deepest(interaction);
      if (node) void autocomplete(interaction, node, this.#services);
    } else if (interaction.isContextMenuCommand()) {
      const { registry } = this.#services;
      const node = registry.find(
        interaction.isUserContextMenuCommand() ? 'user' : 'message',
        interaction.commandName,
      );
      if (node) this.#start(interaction, node);
      else if (!this.#app.listens()) this.#unknown(interaction, registry.root, interaction.commandName);
    }
  }

  knows({ commandName }: ChatInputCommandInteraction): boolean {
    return this.#services.registry.find('slash', commandName) !== undefined;
  }

  #deepest({
    commandName,
    options,
  }: ChatInputCommandInteraction | AutocompleteInteraction): CommandNode | undefined {
    const command = this.#services.registry.find('slash', commandName);
    if (!command || command.children.size === 0) return command;
    const [group, subcommand] = [options.getSubcommandGroup(), options.getSubcommand(false)];
    const parent = group === null ? command : command.children.get(group);
    return parent?.children.get(subcommand ?? '') ?? parent ?? command;
  }

  #slash(interaction: ChatInputCommandInteraction): void {
    const node = this.#deepest(interaction);
    // Discord may still list a subcommand that no file defines. Its closest parent with a `run` handles it.
    if (!node || node.children.size > 0) {
      const { commandName, options } = interaction;
      const path = [commandName, options.getSubcommandGroup(), node && options.getSubcommand(false)];
      return this.#unknown(
        interaction,
        node ?? this.#services.registry.root,
        `/${path.filter(Boolean).join(' ')}`,
      );
    }
    this.#start(interaction, node, node.readsOptions ? readOptions : undefined);
  }

  #unknown(interaction: RepliableInteraction, nearest: Route, command: string): void {
    const route = { ...nearest, name: command.replace(/^\//, ''), label: printable(command) };
    this.#start(interaction, route.run ? route : this.#notice(route.label, 'commandUnavailable'));
  }

  #component(
    interaction: (MessageComponentInteraction | ModalSubmitInteraction) & RepliableInteraction,
  ): void {
    const { customId, message } = interaction;
    const exact = this.#app.componentFor(interaction);
    if (exact) return this.#start(interaction, exact);
    const match = this.#services.registry.components.match(customId);
    if (!match && !isOurId(customId)) return;
    if (!match && isDevelopment(this.#services.config)) this.#warnOfMissingRoute(customId);

    const expiresAfter = match?.route.expiresAfter ?? Infinity;
    // Both times are by Discord's clock, since this machine's may be wrong.
    const age =
      message && expiresAfter < Infinity
        ? interaction.createdTimestamp - (message.editedTimestamp ?? message.createdTimestamp)
        : 0;
    if (match && age <= expiresAfter) this.#start(interaction, match.route, undefined, match.params);
    else this.#start(interaction, this.#notice(`Component ${printable(customId)}`, 'componentExpired'));
  }

  #warnOfMissingRoute(customId: string): void {
    const { registry, log } = this.#services;
    const route = registry.components.nearestTo(customId);
    const fix = route ? `Did you mean "${route}"?` : 'List its route under "components".';
    log.warn(`No component route matches the id "${printable(customId)}". ${fix}`);
  }

  /** A route that runs nothing, and refuses with this message. */
  #notice(label: string, key: MessageKey): Route {
    const guards = [(ctx: Context): string => ctx.builtInText(key, { command: asCode(label) })];
    return { ...this.#services.registry.root, label, skipAuth: true, guards };
  }

  #start(
    interaction: RepliableInteraction,
    route: Route,
    read?: ReadOptions,
    params?: Record<string, string>,
  ): void {
    const { responders } = this.#services;
    const responder = responders.of(interaction);
    responder.ephemeral = responder.isRoutePrivate = route.ephemeral;
    if (route.autoDefer) responders.deadlines.watch(responder);
    const ctx = this.#services.createContext(interaction, route);
    if (params) ctx.params = params;
    void this.#pipeline.run(ctx, read);
  }
}
