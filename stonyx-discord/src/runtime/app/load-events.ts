import { didYouMean, isRecord, type DiscoveredFile } from '@stonyx/internal';
import { kindOf } from '../../commands/definition/kind.ts';
import {
  EVENT_METHODS,
  fieldOf,
  isEventName,
  recogniseEvent,
  type EventShape,
} from '../../compat/event-shapes.ts';
import { OwnHandler } from '../../compat/own-handler.ts';
import { planEventArguments } from '../../compat/parameters.ts';
import { IF_A_HELPER } from '../../compat/report.ts';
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
      "Use a name from its Events list. List the file in discord.ignore if it is for another library's event.",
  });
}

function toListener({ name, origin, handler }: EventShape, file: DiscoveredFile, load: Load): FileListener {
  const isDefined = kindOf(origin) === 'event';
  if (isDefined) checkKeys('an event', origin, ['event', 'once', 'fetchPartials', 'intents', 'run']);
  const isOurs = isDefined || 'event' in (origin.constructor ?? {});
  load.report.hasExistingFiles ||= !isOurs;
  const withClient = isOurs ? undefined : planEventArguments(handler);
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

function reportUnknown({ path, shownPath }: DiscoveredFile, hasPieces: boolean, load: Load): void {
  const code = load.sources.codeOf(path);
  const fix = 'Export { name, execute } with the name of its event.';
  const isForInteractions = /interactionCreate/i.test(`${shownPath} ${code}`);
  const handler = new OwnHandler(shownPath, 'interactionCreate', [code]);
  if (hasPieces && isForInteractions && handler.routes('slash') && load.config.routing !== 'bot') {
    const problem = `${shownPath} needs a change: it runs commands but cannot be loaded, so its checks would be passed over.`;
    return load.fail(invalidDefinition(problem, `${fix} If it checks nothing, delete it.`));
  }
  if (/\b(client|bot)\.(on|once)\s*\(/.test(code))
    return load.report.needsChange(
      shownPath,
      'it calls client.on() itself',
      `${fix} Or call it from discord.onClient.`,
    );
  const reason =
    'it exports no defineEvent(), nothing with name and execute(), and no function in a file or folder that is named after an event';
  load.report.skipped(shownPath, reason, IF_A_HELPER);
}

/** Takes `defineEvent`, an `EventHandler` class, and the shapes of existing bots. */
export function loadListeners(files: DiscoveredFile[], hasPieces: boolean, load: Load): FileListener[] {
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
    if (shapes.length === 0) reportUnknown(file, hasPieces, load);
    return attempt(load, () =>
      shapes.flatMap(shape => {
        if (
          !shape.isStandard &&
          (fieldOf(shape.origin, 'enabled') === false || fieldOf(shape.origin, 'disabled') === true)
        ) {
          report.leftOut(file.shownPath, 'it is switched off');
          return [];
        }
        const listener = inFile(file.shownPath, () => toListener(shape, file, load));
        report.loaded(file.shownPath, `a handler of ${listener.event}`);
        return [listener];
      }),
    );
  });
}
