import { didYouMean, isRecord, showPath, type DiscoveredFile } from '@stonyx/internal';
import { kindOf } from '../../commands/definition/kind.ts';
import {
  EVENT_METHODS,
  fieldOf,
  isEventName,
  recogniseEvent,
  type EventShape,
} from '../../compat/event-shapes.ts';
import { offMarkOf } from '../../compat/flags.ts';
import { findRegistration } from '../../compat/leftovers.ts';
import { OwnHandler } from '../../compat/own-handler.ts';
import { planEventArguments, unknownContextKeys } from '../../compat/parameters.ts';
import { IF_A_HELPER, OWN_LOADER } from '../../compat/report.ts';
import type { Piece } from '../../compat/shapes.ts';
import { codeOfFunction } from '../../compat/source.ts';
import { DiscordError, inFile, invalidDefinition } from '../../core/errors.ts';
import { checkKeys } from '../../core/known-keys.ts';
import type { Listener } from '../../features/events/listener.ts';
import { needsByEvent, type EventName } from '../../features/events/needs.ts';
import { attempt, type Load } from './app-files.ts';

/** Names that discord.js warns about, and the names that replaced them. */
const RENAMED: Record<string, EventName> = { ready: 'clientReady', webhookUpdate: 'webhooksUpdate' };

export interface FileListener extends Listener {
  path: string;
}

function toEventName(name: string): EventName {
  if (Object.hasOwn(needsByEvent, name)) return RENAMED[name] ?? (name as EventName);
  throw new DiscordError('UNKNOWN_EVENT', {
    problem: `discord.js has no event "${name}".`,
    fix:
      didYouMean(name, Object.keys(needsByEvent)) ??
      didYouMean(`${name}Create`, Object.keys(needsByEvent)) ??
      'Use a name from its Events list. If it is for another emitter, list the file in discord.ignore, and attach it to that emitter in discord.onClient, or it never runs.',
  });
}

const isOurs = (origin: object): boolean =>
  kindOf(origin) === 'event' || 'event' in (origin.constructor ?? {});

/** Names what an existing bot's handler expects of its old loader, or does that the bot now does. */
function reportLeftovers(
  { name, handler }: EventShape,
  file: DiscoveredFile,
  pieces: Piece[],
  load: Load,
): void {
  const { config, report, sources } = load;
  const setUp = new Set(codeOfFunction(config.onClient).match(/[\w$]+/g));
  const keys = unknownContextKeys(handler, name).filter(key => !setUp.has(key));
  if (keys.length > 0)
    report.needsChange(
      file.shownPath,
      `it takes ${keys.join(' and ')} from a context object, which only its old loader could fill`,
      `Set ${keys.map(key => `client.${key}`).join(' and ')} in discord.onClient, and the bot passes that on. ${OWN_LOADER}`,
    );
  // Other handlers often import a file of helpers that holds the deploy code too.
  const ends = new Set(pieces.map(piece => piece.file.path));
  const paths = /ready$|^guildCreate$/i.test(name) ? [...sources.withImports(file.path, ends)] : [file.path];
  const registrar = config.sync
    ? findRegistration(
        paths.filter(path => !ends.has(path)),
        sources,
      )
    : undefined;
  if (registrar)
    report.needsChange(
      file.shownPath,
      `it registers commands${registrar === file.path ? '' : ` through ${showPath(registrar)}`}, and so does the bot, so they may be listed twice or deleted`,
      `Delete that code, or list the file in discord.ignore if it does nothing else. ${OWN_LOADER}`,
    );
}

function toListener({ name, origin, handler }: EventShape, file: DiscoveredFile, load: Load): FileListener {
  const isDefined = kindOf(origin) === 'event';
  if (isDefined) checkKeys('an event', origin, ['event', 'once', 'fetchPartials', 'intents', 'run']);
  load.report.hasExistingFiles ||= !isOurs(origin);
  const withClient = isOurs(origin) ? undefined : planEventArguments(handler, name);
  const intents = fieldOf(origin, 'intents');
  return {
    event: toEventName(name),
    file: file.shownPath,
    path: file.path,
    once: Boolean(fieldOf(origin, 'once') ?? fieldOf(origin, 'runOnce')),
    fetchPartials: Boolean(fieldOf(origin, 'fetchPartials')),
    intents: intents === undefined ? undefined : [intents].flat(),
    origin,
    run: (...args): unknown =>
      Reflect.apply(handler, origin, withClient?.(args, load.instances.client) ?? args),
  };
}

function shapesIn(file: DiscoveredFile, { instances }: Load): EventShape[] {
  const whole = recogniseEvent(instances.of(file), file);
  if (whole) return [whole];
  const named = instances.named(file, EVENT_METHODS).flatMap(each => recogniseEvent(each, file) ?? []);
  const declared = named.filter(({ name, isNamedByPath }) => isEventName(name) && !isNamedByPath);
  if (declared.length > 0) return declared.map(shape => ({ ...shape, isStandard: false }));
  const exported = Object.values(isRecord(file.exports.default) ? file.exports.default : file.exports);
  // A lone named export is the handler only if the file itself has the event's name.
  const lone =
    exported.length === 1 && recogniseEvent(named[0]?.origin ?? exported[0], { ...file, folders: [] });
  return lone && lone.isNamedByPath ? [lone] : [];
}

function reportUnknown({ path, shownPath }: DiscoveredFile, pieces: Piece[], load: Load): void {
  const code = load.sources.codeOf(path);
  const fix = 'Export { name, execute } with the name of its event.';
  const isForInteractions = /interactionCreate/i.test(`${shownPath} ${code}`);
  const handler = new OwnHandler(shownPath, 'interactionCreate', [code], pieces);
  if (pieces.length > 0 && isForInteractions && handler.routes('slash') && load.config.routing !== 'bot') {
    const problem = `${shownPath} needs a change: it runs commands but cannot be loaded, so its checks would be passed over.`;
    return load.fail(invalidDefinition(problem, `${fix} If it checks nothing, delete it. ${OWN_LOADER}`));
  }
  if (/\b(client|bot)\.(on|once)\s*\(/.test(code))
    return load.report.needsChange(shownPath, 'it calls client.on() itself', `${fix} ${OWN_LOADER}`);
  const reason =
    'it exports no defineEvent(), nothing with name and execute(), and no function in a file or folder that is named after an event';
  load.report.skipped(shownPath, reason, IF_A_HELPER);
}

/** Takes `defineEvent`, an `EventHandler` class, and the shapes of existing bots. */
export function loadListeners(files: DiscoveredFile[], pieces: Piece[], load: Load): FileListener[] {
  const { report, sources } = load;
  const found = files.flatMap(file => attempt(load, () => [{ file, shapes: shapesIn(file, load) }]));
  return found.flatMap(({ file, shapes }) => {
    // A handler that another one imports and calls would otherwise run twice.
    const importer = shapes.some(shape => shape.isStandard)
      ? undefined
      : found.find(
          other =>
            other.file !== file &&
            other.shapes.length > 0 &&
            sources.withImports(other.file.path).has(file.path),
        );
    if (importer && shapes.every(shape => shape.isNamedByPath)) {
      report.leftOut(file.shownPath, `it is a helper of ${importer.file.shownPath}`);
      return [];
    }
    if (shapes.length === 0) reportUnknown(file, pieces, load);
    return attempt(load, () =>
      shapes.flatMap(shape => {
        const isRepeat = found.some(
          other =>
            other.file !== file &&
            other.shapes.some(each => each.origin === shape.origin && each.name === shape.name) &&
            sources.withImports(file.path).has(other.file.path) &&
            !sources.withImports(other.file.path).has(file.path),
        );
        if (isRepeat && !shape.isStandard) {
          report.leftOut(file.shownPath, 'it only exports a handler of another file');
          return [];
        }
        const origin = shape.origin as Piece['origin'];
        const mark = isOurs(origin) ? undefined : offMarkOf({ origin }, () => sources.codeOf(file.path));
        if (mark) {
          report.skipped(
            file.shownPath,
            `it is marked ${mark}`,
            'Remove that mark, or list it in discord.ignore.',
          );
          return [];
        }
        const listener = inFile(file.shownPath, () => toListener(shape, file, load));
        if (!isOurs(origin)) reportLeftovers(shape, file, pieces, load);
        report.loaded(file.shownPath, `a handler of ${listener.event}`);
        return [listener];
      }),
    );
  });
}
