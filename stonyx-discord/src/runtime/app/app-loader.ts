import { CodedError, showPath, type Logger } from '@stonyx/internal';
import type { Client } from 'discord.js';
import { Instances } from '../../compat/instances.ts';
import { buildTables, standIn, type Tables } from '../../compat/client-tables.ts';
import { HandOver } from '../../compat/hand-over.ts';
import {
  logsIn,
  reportDeadTables,
  reportOtherFolders,
  reportSecondDiscordJs,
} from '../../compat/leftovers.ts';
import { FileReport } from '../../compat/report.ts';
import { codeOfFunction, Sources } from '../../compat/source.ts';
import { importAppFiles, type Load } from './app-files.ts';
import { arrangeDrafts, readCommandFiles, type Exported } from './load-commands.ts';
import type { LoadedPieces } from './load-pieces.ts';
import { BUILT_IN, CommandRegistry } from '../../commands/definition/registry.ts';
import { invalidDefinition } from '../../core/errors.ts';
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
  existing: LoadedPieces;
  tables: Tables;
  /** The text of an existing bot's loaded files, by the path that is shown. It is empty for other apps. */
  codeByFile: Map<string, string>;
}

export function isEmpty({ registry, listeners, schedules, existing }: App): boolean {
  const routes = [...registry.commands, ...registry.components.all];
  return (
    listeners.length + schedules.length + existing.pieces.length === 0 &&
    routes.every(({ file }) => file === BUILT_IN)
  );
}

/** Where a context menu and a slash command share a name, the slash command is the one listed. */
export function exportsOf(
  { registry, listeners }: App,
  handOver: HandOver,
): {
  commands: Record<string, object>;
  eventHandlers: object[];
} {
  const nodes = registry.commands.filter(node => node.file !== BUILT_IN);
  const rank = ({ type, isSlash }: (typeof nodes)[number]): number =>
    isSlash ? Number(type === 'slash') : -1;
  nodes.sort((a, b) => rank(a) - rank(b));
  return {
    // Stonyx 0.1 ran slash commands alone, so its apps forward context menus themselves.
    commands: Object.fromEntries(
      nodes.map(node => [
        node.name,
        node.type === 'slash'
          ? node.draft.origin
          : standIn(
              { origin: node.draft.origin, name: node.name, method: 'execute', kind: node.type },
              handOver,
            ),
      ]),
    ),
    eventHandlers: listeners.map(listener => listener.origin),
  };
}

/** Reads what an existing bot's files expect of its index.js, and reports what is left of that. */
function readExisting(paths: string[], { config, sources, report }: Load): Map<string, string> {
  if (!report.hasExistingFiles) return new Map();
  const { entryPath, commandDir, eventDir, additionalDirs } = config;
  const all = entryPath ? [...paths, entryPath] : paths;
  const codeByFile = new Map(all.map(path => [showPath(path), sources.codeOf(path)]));
  reportOtherFolders(
    commandDir,
    [commandDir, eventDir, ...additionalDirs],
    [...codeByFile.values()].join('\n'),
    report,
  );
  if (entryPath && logsIn(entryPath, sources))
    report.needsChange(
      showPath(entryPath),
      'it is the entry file and logs in with a client of its own, so commands may run twice',
      'Move its set-up to discord.onClient, and delete it.',
    );
  return codeByFile;
}

function withoutPieces(exported: Exported[]): LoadedPieces {
  return {
    exported,
    pieces: [],
    components: new Map(),
    deciders: [],
    handlers: [],
    tableUsers: { interactions: '', messages: '' },
  };
}

/** The boot stops at the first fault. */
function stop(error: unknown): never {
  throw error;
}

/** The entry's listeners never see the bot's commands, so an old file would run without their checks. */
function oldFilesBesideEntry({ commandDir, eventDir }: BotConfig): Error {
  return invalidDefinition(
    `With discord.entry, ${showPath(commandDir)} and ${showPath(eventDir)} are for new files, but one has the shape of an existing bot's. It would run twice, or without that bot's checks.`,
    'If your own loader reads them, set discord.commandDir or discord.eventDir to another folder. To move a file over, rewrite it with defineCommand or defineEvent.',
  );
}

/** A helper that has `data` and `execute` takes the name of the command that it belongs to. */
function withIgnoreHint<Result>(build: () => Result): Result {
  try {
    return build();
  } catch (error) {
    if (!(error instanceof CodedError) || error.code !== 'DUPLICATE_NAME') throw error;
    const fix = 'Rename or remove one of them. If one is a helper, list it in discord.ignore.';
    throw new CodedError('DUPLICATE_NAME', { problem: error.problem, fix });
  }
}

/** Reads the app's files. It connects to nothing, so the command-line tools use it too. */
export class AppLoader {
  readonly wording: Wording;
  readonly handOver: HandOver;
  readonly #config: BotConfig;
  readonly #log: Logger;
  readonly #instances: Instances;

  constructor(config: BotConfig, log: Logger, bot?: { client: Client | null }) {
    this.wording = new Wording(catalogue, config.messages, config.translations);
    this.handOver = new HandOver(config.routing, log);
    this.#config = config;
    this.#log = log;
    this.#instances = new Instances(bot);
  }

  /** Loads every file, and logs those that cannot run. */
  async load(): Promise<App> {
    const report = new FileReport();
    try {
      return await this.#load(report, stop);
    } finally {
      for (const { text, fix } of report.problems) this.#log.warn([text, fix].join(' ').trim());
    }
  }

  /** Goes on past a file that would stop the boot, and notes what became of each. */
  inspect(report: FileReport): Promise<App> {
    return this.#load(report, error => report.failed(error));
  }

  async #load(report: FileReport, fail: Load['fail']): Promise<App> {
    const config = this.#config;
    const { handOver } = this;
    const load: Load = { config, instances: this.#instances, handOver, sources: new Sources(), report, fail };
    const files = await importAppFiles(load);
    const exported = readCommandFiles(files.commands, load);
    const pieces = exported.flatMap(each => each.piece ?? []);
    const listeners = loadListeners(files.events, pieces, load);
    const schedules = await loadSchedules(config.scheduleDir, this.#log);
    const settingFields = await loadSchema(config.settingsFile);
    const hasPrefix = config.prefix !== undefined || settingFields.some(field => field.key === 'prefix');
    // An app of definitions alone does not pay for the code that reads other shapes.
    const existing =
      pieces.length > 0
        ? (await import('./load-pieces.ts')).loadPieces(exported, listeners, hasPrefix, load)
        : withoutPieces(exported);
    if (config.entry && report.hasExistingFiles) fail(oldFilesBesideEntry(config));
    const codeByFile = readExisting(
      [...existing.pieces.map(({ file }) => file.path), ...listeners.map(({ path }) => path)],
      load,
    );
    reportSecondDiscordJs(config.commandDir, report);
    const locales = await loadLocales(config, catalogue, this.#log);
    const wording = this.wording.withFiles(locales);
    const registry = withIgnoreHint(
      () =>
        new CommandRegistry(
          arrangeDrafts(existing.exported),
          builtIns(config, wording.translator(), settingFields),
          config,
          hasPrefix,
          locales,
        ),
    );
    const requirements = new Requirements({ registry, listeners, hasPrefix }, config);
    const placement = new Placement(registry.commands, config);
    placement.check();
    const { interactions, messages } = existing.tableUsers;
    const all = [interactions, messages, ...codeByFile.values()].join('\n');
    const tables = buildTables(registry.commands, existing.pieces, { interactions, messages, all }, handOver);
    if (existing.handlers.length > 0) {
      const reached = new Set(listeners.flatMap(({ path }) => [...load.sources.withImports(path)]));
      const setUp = [codeOfFunction(config.onClient), ...[...reached].map(path => load.sources.codeOf(path))];
      reportDeadTables(existing.handlers, tables, setUp.join('\n'), report);
    }
    return {
      registry,
      listeners,
      schedules,
      requirements,
      placement,
      settingFields,
      locales,
      wording,
      existing,
      tables,
      codeByFile,
    };
  }
}
