import { setMaxListeners } from 'node:events';
import type { Logger } from '@stonyx/internal';
import { MemoryCooldownStore } from '../commands/cooldowns/store.ts';
import type { PermissionLevel } from '../commands/guards/levels.ts';
import { Owners } from '../commands/guards/owners.ts';
import type { Services } from '../commands/pipeline/services.ts';
import { patchInteraction } from '../compat/patch-interaction.ts';
import { Dialogs } from '../features/dialogs/dialogs.ts';
import type { AnswerStore } from '../features/relay/answer-store.ts';
import { EmbeddedAnswerStore } from '../features/relay/embedded-answer-store.ts';
import { Relay } from '../features/relay/relay.ts';
import { emitWorkerEvents } from '../features/relay/worker-events.ts';
import { Scheduler } from '../features/schedules/scheduler.ts';
import { turnsFor } from '../features/schedules/turns.ts';
import { openServerSettings } from '../features/server-settings/open.ts';
import { Deadlines } from '../replies/deadlines.ts';
import { Responders } from '../replies/responders.ts';
import type { App } from './app/app-loader.ts';
import type { BotConfig } from './config.ts';
import { createRest } from './connection/application.ts';
import { Transport } from './connection/transport.ts';
import { BotContext } from './context.ts';
import type DiscordBot from './discord-bot.ts';
import type { SharedState } from './redis/shared-state.ts';

declare module '../commands/pipeline/services.ts' {
  interface Services {
    readonly bot: DiscordBot;
  }
}

export interface BotServices extends Services {
  readonly config: BotConfig;
  readonly transport: Transport;
  readonly scheduler: Scheduler;
  /** Undefined without `discord.redisUrl`. */
  readonly shared: SharedState | undefined;
  /** Waits for the writes that are under way, then closes the stores. */
  close(): Promise<void>;
}

/** What exists before any store is opened. */
interface Foundation {
  bot: DiscordBot;
  config: BotConfig;
  log: Logger;
  levels: readonly PermissionLevel[];
  /** A reload replaces `app`. */
  current: { readonly app: App };
}

async function connectShared(
  { redisUrl, redisPrefix }: BotConfig,
  log: Logger,
): Promise<SharedState | undefined> {
  if (!redisUrl) return undefined;
  const { SharedState } = await import('./redis/shared-state.ts');
  return SharedState.connect(redisUrl, redisPrefix, log);
}

/** Processes that each run some of the shards cannot share a folder. */
function embeddedAnswerStore(config: BotConfig, log: Logger): AnswerStore | undefined {
  const { storeJobs, relayDir, shards = [], shardCount = 1, token } = config;
  const isPart = shards.length > 0 && shards.length < shardCount;
  const folder = isPart ? `${relayDir}-shard-${Math.min(...shards)}` : relayDir;
  return storeJobs ? new EmbeddedAnswerStore(folder, token, log) : undefined;
}

async function buildServices(
  { current, ...foundation }: Foundation,
  shared: SharedState | undefined,
): Promise<BotServices> {
  const { bot, config, log } = foundation;
  const serverSettings = await openServerSettings(current.app.settingFields, config.settingsDir, log, shared);
  const answerStore = shared ? await shared.openAnswerStore(config.token) : embeddedAnswerStore(config, log);
  const localCooldowns = new MemoryCooldownStore();
  const transport = new Transport();
  const closing = new AbortController();
  setMaxListeners(0, closing.signal);
  // Answers must go out while the bot has no gateway client, such as during a reconnect or a takeover.
  const spareRest = createRest(config, transport);
  const discord = { rest: () => (bot.client?.token ? bot.client.rest : spareRest), client: () => bot.client };
  const deadlines = new Deadlines(config.autoDeferAfter, () => transport.roundTripMs);
  const responders = new Responders(
    {
      log,
      get wording() {
        return current.app.wording;
      },
      discord,
      closed: closing.signal,
    },
    deadlines,
    patchInteraction,
  );
  const relay = new Relay(responders, answerStore);
  const stopWorkerEvents = emitWorkerEvents(discord.client, log);

  const services: BotServices = {
    ...foundation,
    shared,
    transport,
    serverSettings,
    responders,
    relay,
    dialogs: new Dialogs(),
    scheduler: new Scheduler({
      log,
      context: { bot },
      isReady: () => bot.client?.isReady() === true,
      openTurns: turnsFor(config, shared),
    }),
    cooldowns: shared?.cooldowns ?? localCooldowns,
    owners: new Owners(config.owners),
    get wording() {
      return current.app.wording;
    },
    get registry() {
      return current.app.registry;
    },
    prefixOf: guildId => serverSettings.prefixOf(guildId) ?? config.prefix,
    createContext: (source, route) => new BotContext(source, route, services),
    async close() {
      closing.abort();
      stopWorkerEvents();
      deadlines.close();
      localCooldowns.close();
      await serverSettings.settled();
      shared?.close();
    },
  };
  return services;
}

/** Opens the stores, then builds each service from those before it. */
export async function openServices(foundation: Foundation): Promise<BotServices> {
  const shared = await connectShared(foundation.config, foundation.log);
  try {
    return await buildServices(foundation, shared);
  } catch (error) {
    shared?.close();
    throw error;
  }
}
