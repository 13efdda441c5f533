import { Events, type Client, type Interaction } from 'discord.js';
import { InteractionRouter } from '../commands/pipeline/interactions.ts';
import type { Pipeline } from '../commands/pipeline/pipeline.ts';
import type { Route } from '../commands/pipeline/route.ts';
import { findFor, type HandOver } from '../compat/hand-over.ts';
import { splitEvents } from '../compat/own-client/split-events.ts';
import type { EventDispatcher } from '../features/events/dispatcher.ts';
import type { TextRouter } from '../features/text-commands/router.ts';
import type { App } from './app/app-loader.ts';
import type { BotServices } from './services.ts';

interface Routing {
  services: BotServices;
  pipeline: Pipeline;
  text: TextRouter;
  events: EventDispatcher;
  handOver: HandOver;
  current: { app: App };
  /** Whether the client is that of an app's own entry. */
  isShared: boolean;
}

/** Sends a client's interactions and messages to the bot's commands. */
export function routeClient(
  client: Client,
  { services, pipeline, text, events, handOver, current, isShared }: Routing,
): void {
  const owns = (listener: object): boolean => events.owns(listener);
  const componentFor = (interaction: Interaction): Route | undefined =>
    findFor(interaction, current.app.existing.components);
  const ourListeners = client.listenerCount(Events.InteractionCreate);
  const router = new InteractionRouter(services, pipeline, {
    listens: () => client.listenerCount(Events.InteractionCreate) > ourListeners,
    componentFor,
  });
  const routeText = text.route.bind(text);
  const ours = isShared
    ? splitEvents(client, { services, owns, routeText, hasComponent: each => Boolean(componentFor(each)) })
    : client.on(Events.MessageCreate, routeText);
  handOver.attach(ours, router, services.responders, owns);
}
