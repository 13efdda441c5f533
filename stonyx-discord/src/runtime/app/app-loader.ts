import type { Logger } from '@stonyx/internal';
import { Instances } from '../../compat/instances.ts';
import { loadDrafts } from './load-commands.ts';
import { BUILT_IN, CommandRegistry } from '../../commands/definition/registry.ts';
import type { BotConfig } from '../config.ts';
import { Requirements } from '../connection/requirements.ts';
import type { Listener } from '../../features/events/listener.ts';
import { catalogue } from '../wording.ts';
import { loadListeners } from './load-events.ts';
import { Wording } from '../../core/wording.ts';
import { Placement } from '../../features/registration/placement.ts';
import { loadSchedules, type Schedule } from '../../features/schedules/load-schedules.ts';
import { loadSchema } from '../../features/server-settings/load-schema.ts';
import type { SettingField } from '../../features/server-settings/schema.ts';
import { loadLocales } from '../../features/translations/load-locales.ts';
import type { Locales } from '../../features/translations/locales.ts';
import { builtIns } from './built-ins.ts';
import { withoutSecondRun } from '../../compat/guide-collections.ts';

/** One version of the app's files, checked and ready to run. */
export interface App {
  registry: CommandRegistry;
  listeners: Listener[];
  schedules: Schedule[];
  requirements: Requirements;
  placement: Placement;
  settingFields: SettingField[];
  locales: Locales;
  wording: Wording;
}

export function isEmpty({ registry, listeners, schedules }: App): boolean {
  const routes = [...registry.commands, ...registry.components.all];
  return listeners.length + schedules.length === 0 && routes.every(({ file }) => file === BUILT_IN);
}

/** Where a context menu and a slash command share a name, the slash command is the one listed. */
export function exportsOf({ registry, listeners }: App): {
  commands: Record<string, object>;
  eventHandlers: object[];
} {
  const nodes = registry.commands.filter(node => node.file !== BUILT_IN);
  nodes.sort((a, b) => Number(a.type === 'slash') - Number(b.type === 'slash'));
  return {
    // Stonyx 0.1 ran slash commands alone, so its apps forward context menus themselves.
    commands: Object.fromEntries(
      nodes.map(node => [node.name, node.type === 'slash' ? node.draft.origin : withoutSecondRun(node)]),
    ),
    eventHandlers: listeners.map(listener => listener.origin),
  };
}

/** Reads the app's files. It connects to nothing, so the command-line tools use it too. */
export class AppLoader {
  readonly wording: Wording;
  readonly #config: BotConfig;
  readonly #log: Logger;
  readonly #instances: Instances;

  constructor(config: BotConfig, log: Logger, bot?: unknown) {
    this.wording = new Wording(catalogue, config.messages, config.translations);
    this.#config = config;
    this.#log = log;
    this.#instances = new Instances(bot);
  }

  async load(): Promise<App> {
    const config = this.#config;
    const drafts = await loadDrafts(config.commandDir, this.#instances, this.#log);
    const listeners = await loadListeners(config.eventDir, this.#instances, this.#log);
    const schedules = await loadSchedules(config.scheduleDir, this.#log);
    const settingFields = await loadSchema(config.settingsFile);
    const hasPrefix = config.prefix !== undefined || settingFields.some(field => field.key === 'prefix');
    const locales = await loadLocales(config, catalogue, this.#log);
    const wording = this.wording.withFiles(locales);
    const registry = new CommandRegistry(
      drafts,
      builtIns(config, wording.translator(), settingFields),
      config,
      hasPrefix,
      locales,
    );
    const requirements = new Requirements({ registry, listeners, hasPrefix }, config);
    const placement = new Placement(registry.commands, config);
    placement.check();
    return { registry, listeners, schedules, requirements, placement, settingFields, locales, wording };
  }
}
