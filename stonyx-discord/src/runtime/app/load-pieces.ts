// Decides, for each command and component of an existing bot, whether it loads and who runs it.
import { dirname, sep } from 'node:path';
import { CodedError, isRecord } from '@stonyx/internal';
import type { Interaction } from 'discord.js';
import { kindOf } from '../../commands/definition/kind.ts';
import { CommandRegistry } from '../../commands/definition/registry.ts';
import { appRoute, extendRoute, type Route } from '../../commands/pipeline/route.ts';
import { aliasesOf, type TableUsers } from '../../compat/client-tables.ts';
import { offMarkOf, testMarksOf } from '../../compat/flags.ts';
import { fromPiece, type PieceDraft } from '../../compat/from-piece.ts';
import { keyOf, type Decider } from '../../compat/hand-over.ts';
import { OwnHandler } from '../../compat/own-handler.ts';
import { IF_A_HELPER, OWN_LOADER } from '../../compat/report.ts';
import { describePiece, isComponent, isOurClass, type Piece } from '../../compat/shapes.ts';
import { codeOfFunction } from '../../compat/source.ts';
import { inFile } from '../../core/errors.ts';
import { Placement } from '../../features/registration/placement.ts';
import { attempt, type Load } from './app-files.ts';
import { toDraft, type Exported } from './load-commands.ts';
import type { FileListener } from './load-events.ts';

export interface LoadedPieces {
  /** What the registry takes. */
  exported: Exported[];
  pieces: Piece[];
  /** The routes of the components, by `keyOf`. */
  components: Map<string, Route>;
  deciders: Decider[];
  /** The app's handlers that look up pieces and run them. */
  handlers: OwnHandler[];
  tableUsers: Omit<TableUsers, 'all'>;
}

interface Own {
  handler: OwnHandler;
  event: string;
  listener?: FileListener;
}

function readHandlers(listeners: FileListener[], all: Exported[], { sources, config }: Load): Own[] {
  const pieceFiles = new Set(all.map(({ file }) => file.path));
  const pieces = all.flatMap(({ piece }) => piece ?? []);
  const fromFiles = listeners
    .filter(({ event, once }) => !once && (event === 'interactionCreate' || event === 'messageCreate'))
    .map(listener => {
      const reached = [...sources.withImports(listener.path, pieceFiles)];
      const codes = reached.filter(path => !pieceFiles.has(path)).map(path => sources.codeOf(path));
      const imports = new Set(reached.filter(path => pieceFiles.has(path)));
      return {
        listener,
        event: listener.event,
        handler: new OwnHandler(listener.file, listener.event, codes, pieces, imports),
      };
    });
  const onClient = codeOfFunction(config.onClient);
  const added = ['interactionCreate', 'messageCreate']
    .filter(event => onClient.toLowerCase().includes(event.toLowerCase()))
    .map(event => ({ event, handler: new OwnHandler('discord.onClient', event, [onClient], pieces) }));
  return [...fromFiles, ...added];
}

/**
 * The file of the command that this is a subcommand of, which is empty if none has it. On its own, a
 * subcommand would escape its command's permissions.
 */
function parentOf(piece: Piece, all: Exported[]): string | undefined {
  if (piece.kind !== 'slash') return undefined;
  const isBelow = ({ file }: Exported): boolean => piece.file.path.startsWith(dirname(file.path) + sep);
  if (all.some(each => kindOf(each.origin) === 'group' && isBelow(each))) return undefined;
  const holds = (data: unknown): boolean =>
    isRecord(data) &&
    Array.isArray(data.options) &&
    data.options.some(
      (each: unknown) =>
        isRecord(each) && !(Number(each.type) > 2) && (each.name === piece.name || holds(each)),
    );
  const isBuilt = piece.data.constructor?.name.startsWith('SlashCommandSubcommand');
  const isAbove = (each: Exported): boolean =>
    isBelow(each) && (each.file.baseName === 'index' || dirname(each.file.path) !== dirname(piece.file.path));
  const mayBePart = isBuilt || !('toJSON' in piece.data || piece.isStandard);
  const parent =
    mayBePart &&
    all.find(each => each.piece !== piece && (isBuilt || isAbove(each)) && holds(each.piece?.data));
  if (parent) return parent.file.shownPath;
  return isBuilt ? '' : undefined;
}

/** The command that a file with no name of its own may be a part of. Alone, it would escape that one's checks. */
function userOf({ file }: Piece, all: Exported[], { sources }: Load): Exported | undefined {
  const isNamesake = (each: Exported): boolean =>
    each.piece?.kind === 'prefix' &&
    [each.piece.name, each.file.baseName].includes(file.folders.at(-1) ?? '');
  return all.find(
    each =>
      each.file.path !== file.path &&
      (isNamesake(each) || sources.withImports(each.file.path).has(file.path)),
  );
}

/** Whether a command's own code looks at which subcommand was asked for. */
function choosesSubcommand(parent: string, all: Exported[], { sources }: Load): boolean {
  return all
    .filter(({ file }) => file.shownPath === parent)
    .flatMap(({ file }) => [...sources.withImports(file.path)])
    .some(path => /getSubcommand|_subcommand|options\.data\b|\bargs\b/.test(sources.codeOf(path)));
}

/**
 * Keeps a command that is marked for a test server to the development server. It gives false if there is none
 * and the command must not be offered everywhere.
 */
function placeMarked(piece: Piece, { settings }: PieceDraft, { config, report, sources }: Load): boolean {
  const { path, shownPath: file } = piece.file;
  const marks = testMarksOf(piece, () => sources.codeOf(path));
  if (marks.length === 0 || settings.guilds || settings.devOnly) return true;
  if (config.devGuildId) {
    settings.guilds = [config.devGuildId];
    return true;
  }
  const sets = `it sets ${marks.map(({ key }) => key).join(' and ')}`;
  const fix = "Set DISCORD_DEV_GUILD_ID to keep it to that server, or list its servers in the file's guilds.";
  const isOffered = marks.every(({ meaning }) => meaning === 'developers');
  if (isOffered)
    report.needsChange(file, `${sets}, but it is registered wherever the other commands are`, fix);
  else report.skipped(file, `${sets}, which may keep it to a test server, and the bot knows of none`, fix);
  return isOffered;
}

/** Throws what the registry would, so that a file of a looser shape is left out and does not stop the boot. */
function checkAlone(exported: Exported, { config }: Load): void {
  const drafts = { commands: [toDraft(exported, exported.file.baseName, [])], components: [] };
  new Placement(new CommandRegistry(drafts, [], config).commands, config).check();
}

function claimsOf({ piece, origin, file }: Exported): string[] {
  if (piece?.kind === 'prefix')
    return [piece.name, ...aliasesOf(piece)].map(word => keyOf('prefix', word.toLowerCase()));
  if (piece) return [keyOf(piece.kind, piece.name)];
  if (kindOf(origin) === 'component') return [];
  const { name, type = 'slash', text, slash } = origin as Record<string, unknown>;
  const isFolder = kindOf(origin) === 'group' || file.baseName === 'index';
  const word =
    typeof name === 'string' ? name : ((isFolder && file.folders.at(-1)) || file.baseName).toLowerCase();
  const aliases: unknown[] = isRecord(text) ? [text.aliases ?? []].flat() : [];
  const words = text || slash === false ? [word, ...aliases] : [];
  return [
    ...(slash === false ? [] : [`${String(type)} ${word}`]),
    ...words.map(each => `prefix ${String(each)}`),
  ];
}

const isStrict = ({ piece }: Exported): boolean => !piece || (piece.isStandard && !piece.isNamed);

function toRoute(piece: Piece, { settings }: PieceDraft, { config }: Load): Route {
  const info = {
    name: piece.name,
    label: `Component ${piece.name}`,
    category: undefined,
    file: piece.file.shownPath,
  };
  return extendRoute(appRoute(config), settings as Parameters<typeof extendRoute>[1], info);
}

export function loadPieces(
  all: Exported[],
  listeners: FileListener[],
  hasPrefix: boolean,
  load: Load,
): LoadedPieces {
  const { config, report } = load;
  const own = readHandlers(listeners, all, load);
  const codeFor = (wanted: string): string =>
    own.flatMap(({ event, handler }) => (event === wanted ? handler.code : [])).join('\n');
  const result: LoadedPieces = {
    exported: [],
    pieces: [],
    components: new Map(),
    deciders: [],
    handlers: own.map(({ handler }) => handler).filter(handler => handler.lookups.length > 0),
    tableUsers: { interactions: codeFor('interactionCreate'), messages: codeFor('messageCreate') },
  };
  const owners = new Map(all.filter(isStrict).flatMap(each => claimsOf(each).map(claim => [claim, each])));

  const runnersOf = (piece: Piece): OwnHandler[] | undefined => {
    const event = piece.kind === 'prefix' ? 'messageCreate' : 'interactionCreate';
    const handlers = own.filter(each => each.event === event).map(({ handler }) => handler);
    if (config.routing === 'app') return handlers;
    // A message handler cannot be kept from the messages that hold commands, so it goes on running them.
    if (config.routing === 'bot' && piece.kind !== 'prefix') return undefined;
    return handlers.some(handler => handler.runs(piece))
      ? handlers.filter(each => each.runs(piece))
      : undefined;
  };

  const add = (each: Exported, piece: Piece): void => {
    const file = piece.file.shownPath;
    const runners = runnersOf(piece);
    const parent = parentOf(piece, all);
    const rival = isStrict(each)
      ? undefined
      : claimsOf(each)
          .map(claim => owners.get(claim))
          .find(Boolean);
    if (parent === '')
      return report.skipped(
        file,
        'it is a subcommand that no command here has',
        'Add it to one, or put a defineGroup() in its folder.',
      );
    if (parent && !runners && !choosesSubcommand(parent, all, load))
      return report.skipped(
        file,
        `it is a subcommand of ${parent}, which never runs it`,
        `Call it from that command's handler, by interaction.options.getSubcommand(). ${OWN_LOADER}`,
      );
    if (parent) return report.leftOut(file, `it is a subcommand of ${parent}`);
    const user = piece.isNamedByFile ? userOf(piece, all, load) : undefined;
    if (user)
      return report.skipped(
        file,
        `it has no name, and may be a part of ${user.file.shownPath}`,
        `If it is a command, give it a name. ${IF_A_HELPER}`,
      );

    const mark = isOurClass(piece) ? undefined : offMarkOf(piece, () => load.sources.codeOf(piece.file.path));
    if (mark)
      return report.skipped(file, `it is marked ${mark}`, 'Remove that mark, or list it in discord.ignore.');
    if (rival && !(piece.kind === 'prefix' && runners && rival.piece?.name !== piece.name)) {
      const reason = `${describePiece(piece)} has a name that ${rival.file.shownPath} has too`;
      return report.skipped(file, reason, 'Rename one, or list the helper in discord.ignore.');
    }
    if (piece.kind === 'prefix' && !runners && !hasPrefix)
      return report.needsChange(
        file,
        'it is a prefix command, and the bot has no prefix',
        `Set DISCORD_PREFIX, or keep your messageCreate handler. ${OWN_LOADER}`,
      );

    const draft = inFile(file, () => fromPiece(piece, { ...load, runners }));
    if (!placeMarked(piece, draft, load)) return;
    if (isComponent(piece))
      result.components.set(
        keyOf(piece.kind, piece.name),
        inFile(file, () => toRoute(piece, draft, load)),
      );
    else if (piece.kind !== 'prefix' || !runners) {
      if (!isStrict(each)) checkAlone({ ...each, draft }, load);
      result.exported.push({ ...each, draft });
    }
    for (const claim of claimsOf(each)) owners.set(claim, each);
    result.pieces.push(piece);
    const by = runners && (runners.map(runner => runner.file).join(' and ') || "the app's own handler");
    const where =
      config.devGuildId && String(draft.settings.guilds) === config.devGuildId
        ? ' in the development server'
        : '';
    report.loaded(file, describePiece(piece) + where + (by ? `, which ${by} runs` : ''));
  };

  for (const each of all) {
    const { piece, file } = each;
    if (!piece) {
      result.exported.push(each);

      continue;
    }
    report.hasExistingFiles ||= !isOurClass(piece);
    const leaveOut = (error: unknown): void => {
      if (!(error instanceof CodedError)) throw error;
      report.needsChange(file.shownPath, error.problem.replace(`${file.shownPath}: `, ''), error.fix);
    };
    attempt(isStrict(each) ? load : { ...load, fail: leaveOut }, () => [add(each, piece)]);
  }

  const prefixed = result.exported.find(({ piece }) => piece?.kind === 'prefix');
  for (const { listener, handler, event } of own) {
    if (event === 'messageCreate' && prefixed && handler.mayRefuse && /prefix|command/i.test(handler.code))
      report.warn(
        `The checks in ${handler.file} cannot stop the prefix commands that the bot runs, such as ${prefixed.file.shownPath}.`,
        'Move them to discord.auth or to guards, or have that handler run the commands.',
      );
    if (!listener || event !== 'interactionCreate') continue;
    const runsAny = result.pieces.some(piece => handler.runs(piece));
    const mayRefuse = handler.mayRefuse && kindOf(listener.origin) !== 'event';
    if (!runsAny && !mayRefuse && config.routing !== 'app') continue;
    const run = listener.run.bind(listener);
    result.deciders.push({ handler, run: (interaction: Interaction) => run(interaction) });
    listener.run = (...args) => (load.handOver.isHeld(args[0]) ? undefined : run(...args));
    const defined = all.find(each => kindOf(each.origin) === 'command');
    if (defined && handler.routes('slash') && config.routing !== 'bot')
      report.warn(
        `The checks in ${listener.file} do not cover commands that use defineCommand, such as ${defined.file.shownPath}.`,
        'Move them to discord.auth or to guards, and then delete its routing.',
      );
  }
  if (config.routing === 'app' && own.length === 0 && result.pieces.length > 0)
    report.warn(
      'discord.routing is "app", but no event file handles interactionCreate or messageCreate.',
      'Add one, or remove the setting.',
    );
  return result;
}
