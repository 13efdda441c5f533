// Recognises the commands and components of existing bots. A shape is taken only where its meaning is certain.
import { isRecord, type FoundFile } from '@stonyx/internal';
import { isInteraction, isMessage, namesOf, type Handler } from './parameters.ts';
import { OWN_LOADER } from './report.ts';

export type ComponentKind = 'button' | 'select' | 'modal' | 'component';
export type PieceKind = 'slash' | 'user' | 'message' | 'prefix' | ComponentKind;

/** One command or component of an existing bot. */
export interface Piece {
  kind: PieceKind;
  /** A command's name, or a component's custom id. */
  name: string;
  file: FoundFile;
  origin: Record<string, unknown>;
  /** The key of its handler in `origin`. */
  method: string;
  /** A builder, or the plain object that describes it. */
  data: Record<string, unknown>;
  /** It has `data` with `execute` or `run`, so it may also have the settings of defineCommand. */
  isStandard: boolean;
  /** It is one of the file's named exports. */
  isNamed?: boolean;
  /** It is a prefix command that states no name, so it has its file's. */
  isNamedByFile?: boolean;
}

/** Why a file that looks like a command or a component cannot be loaded. */
export interface Doubt {
  reason: string;
  fix: string;
}

export const METHODS = [
  'execute',
  'run',
  'callback',
  'handler',
  'handle',
  'exec',
  'runSlash',
  'slashRun',
  'executeSlash',
  'slashExecute',
  'interactionRun',
  'messageRun',
  'executePrefix',
  'prefixRun',
];
/** The fields that templates nest a command's description or flags in. */
export const SECTIONS = ['data', 'command', 'structure', 'builder', 'cmd', 'help', 'config', 'conf', 'info'];

const FOLDER_KINDS: [RegExp, ComponentKind][] = [
  [/^buttons?$/i, 'button'],
  [/^modals?$/i, 'modal'],
  [/^((string)?[-_]?select[-_]?(menu)?|dropdown)s?$/i, 'select'],
];
const COMPONENT_KINDS: readonly string[] = ['button', 'select', 'modal', 'component'];

export const isComponent = ({ kind }: Pick<Piece, 'kind'>): boolean => COMPONENT_KINDS.includes(kind);

/** The `Command` class of Stonyx, which never had flags. It is known by its static, since it may be a copy. */
export function isOurClass({ origin }: Pick<Piece, 'origin'>): boolean {
  return typeof origin.constructor === 'function' && 'skipAuth' in origin.constructor;
}

export function handlerOf({ origin, method }: Piece): Handler {
  return origin[method] as Handler;
}

export function describePiece({ kind, name }: Piece): string {
  if (kind === 'slash') return `/${name}`;
  if (kind === 'prefix') return `the prefix command "${name}"`;
  return `the ${kind}${kind === 'user' || kind === 'message' ? ' menu' : ''} "${name}"`;
}

export function commandKind(type: unknown): PieceKind {
  if (type === 2) return 'user';
  return type === 3 ? 'message' : 'slash';
}

/** The folders from the scanned one down to the file. */
function foldersOf({ path, folders }: FoundFile): string[] {
  return path.split(/[\\/]/).slice(-2 - folders.length, -1);
}

function componentIn(
  origin: Record<string, unknown>,
  data: Record<string, unknown>,
  file: FoundFile,
): { kind: ComponentKind; id: unknown } | undefined {
  const hints = [origin.type, ...foldersOf(file).reverse()].filter(hint => typeof hint === 'string');
  const kind = hints.map(hint => FOLDER_KINDS.find(([pattern]) => pattern.test(hint))?.[1]).find(Boolean);
  const built = isRecord(data.data) ? data.data.custom_id : undefined;
  const id =
    origin.customId ?? origin.customID ?? origin.custom_id ?? data.customId ?? data.custom_id ?? built;
  const isCommand = typeof data.name === 'string' && (Boolean(data.description) || 'toJSON' in data);
  if (id !== undefined && !isCommand) return { kind: kind ?? 'component', id };
  const isNamed = kind !== undefined || foldersOf(file).some(folder => /^components?$/i.test(folder));
  // A command may sit in a category called "buttons". It has a description, or the type of a context menu.
  if (!isNamed || isCommand || (!kind && typeof data.type === 'number') || commandKind(data.type) !== 'slash')
    return undefined;
  return { kind: kind ?? 'component', id: origin.id ?? data.id ?? data.name };
}

/** Whether a handler answers messages or interactions. It is undefined if nothing shows which. */
function takesMessage(handler: unknown, data: Record<string, unknown>, file: FoundFile): boolean | undefined {
  const names = namesOf(handler);
  const [message, interaction] = [
    names.some(name => isMessage(name)),
    names.some(name => isInteraction(name)),
  ];
  if (message !== interaction) return message;
  if (message) return undefined;
  if ('toJSON' in data || typeof data.type === 'number' || Array.isArray(data.options)) return false;
  const folder = foldersOf(file).findLast(each => /slash|prefix/i.test(each));
  return folder === undefined ? undefined : /prefix/i.test(folder);
}

/** The one field, of any name, that holds a command's builder or its JSON. */
function loneDescription(origin: Record<string, unknown>): Record<string, unknown> | undefined {
  if (Object.keys(origin).some(key => /^custom_?id$/i.test(key))) return undefined;
  const found = Object.entries(origin).flatMap(([key, value]) => {
    if (!isRecord(value) || /category|group|parent|client|bot/i.test(key) || typeof value.name !== 'string')
      return [];
    const isCommand =
      'toJSON' in value
        ? /(Command|Subcommand(Group)?)Builder$/.test(value.constructor?.name ?? '')
        : typeof value.description === 'string' || commandKind(value.type) !== 'slash';
    return isCommand ? [value] : [];
  });
  return found.length === 1 ? found[0] : undefined;
}

/** The names of an object's functions, with those that it inherits. */
function functionsOf(origin: object | null): string[] {
  if (!origin || origin === Object.prototype) return [];
  const own = Object.entries(Object.getOwnPropertyDescriptors(origin))
    .filter(([key, { value }]) => typeof value === 'function' && !/^(constructor|autocomplete)$/.test(key))
    .map(([key]) => key);
  return [...new Set([...own, ...functionsOf(Object.getPrototypeOf(origin) as object | null)])];
}

/** A handler of any name is certain if it is the only function, takes an interaction or a message, and is no check. */
function loneHandler(origin: Record<string, unknown>): string[] | Doubt {
  const all = functionsOf(origin);
  const handlers = all.filter(key =>
    namesOf(origin[key]).some(name => isInteraction(name) || isMessage(name)),
  );
  if (handlers.length === 0) return [];
  if (
    all.length === 1 &&
    !/^(can|is|has)[A-Z]|[cC]heck|[vV]alid|[gG]uard|[bB]efore|[aA]uto[cC]omplete/.test(handlers.join())
  )
    return handlers;
  return {
    reason: `it describes a command, but nothing shows that ${handlers.map(key => `${key}()`).join(' or ')} is what runs it`,
    fix: `Call its handler execute(). ${OWN_LOADER}`,
  };
}

/** Gives the pieces that an export holds, which are none for a helper. A hybrid command holds two. */
export function recognise(origin: unknown, file: FoundFile): Piece[] | Doubt {
  if (!isRecord(origin)) return [];
  const lone = isOurClass({ origin }) ? undefined : loneDescription(origin);
  const known = METHODS.filter(key => typeof origin[key] === 'function');
  const methods = known.length === 0 && lone ? loneHandler(origin) : known;
  if (!Array.isArray(methods)) return methods;
  const [method] = methods;
  if (method === undefined) return [];
  const listed = SECTIONS.map(key => origin[key]).find(
    each => isRecord(each) && (each === origin.data || typeof each.name === 'string'),
  );
  const section = listed ?? lone;
  const isOwnDescription = section !== origin.data && !(isRecord(section) && 'toJSON' in section);
  const data = isRecord(section) && !(isOwnDescription && origin.name) ? section : origin;
  const base = { file, origin, data, method, isStandard: false };

  const component = componentIn(origin, data, file);
  if (component) {
    const ids = [component.id].flat();
    if (ids.every(id => typeof id === 'string'))
      return ids.map(name => ({ ...base, kind: component.kind, name }));
    return {
      reason: 'it is a component whose custom id is not plain text',
      fix: 'Give it a customId, or use defineComponent, whose ids take parameters.',
    };
  }

  const name = typeof data.name === 'string' ? data.name : '';
  const isStandard = data === origin.data && (method === 'execute' || method === 'run');
  // Some prefix commands keep their name in `data` too.
  const isPrefixData = !('toJSON' in data) && takesMessage(origin[method], data, file) === true;
  if (isStandard && !isPrefixData) return [{ ...base, kind: commandKind(data.type), name, isStandard }];
  if (!name) {
    const isPrefix =
      /^(run|execute)$/.test(method) && file.baseName !== 'index' && takesMessage(origin[method], data, file);
    return isPrefix ? [{ ...base, kind: 'prefix', name: file.baseName, isNamedByFile: true }] : [];
  }
  const pieces = [false, true].flatMap((forMessages): Piece[] => {
    const key = methods.find(each => takesMessage(origin[each], data, file) === forMessages);
    return key ? [{ ...base, method: key, name, kind: forMessages ? 'prefix' : commandKind(data.type) }] : [];
  });
  if (pieces.length > 0) return pieces;
  return {
    reason: `it has name and ${method}(), but nothing shows whether that takes an interaction or a message`,
    fix: 'Call that parameter "interaction" or "message".',
  };
}
