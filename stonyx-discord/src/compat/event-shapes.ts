import { isRecord, type FoundFile } from '@stonyx/internal';
import { needsByEvent } from '../features/events/needs.ts';
import type { Handler } from './parameters.ts';

export const EVENT_METHODS = ['handle', 'execute', 'run', 'handler', 'callback', 'listener', 'exec', 'on'];

export interface EventShape {
  name: string;
  origin: object;
  handler: Handler;
  /** It names its event and has `handle`, `execute` or `run`, so a wrong name stops the boot. */
  isStandard: boolean;
  /** Only the name of its file or folder says which event it is for. */
  isNamedByPath: boolean;
}

export const isEventName = (name: unknown): name is string =>
  typeof name === 'string' && Object.hasOwn(needsByEvent, name);

export function fieldOf(origin: object, key: string): unknown {
  return Reflect.get(origin, key) ?? Reflect.get(origin.constructor ?? {}, key);
}

/** `events/guildCreate.js`, `events/GuildCreate.js`, or any file in `events/guildCreate/`. */
function eventInPath({ baseName, folders }: FoundFile): string | undefined {
  const names = [baseName, ...folders.toReversed()].map(name => name.charAt(0).toLowerCase() + name.slice(1));
  // In `events/ready/error.js`, either name could be the event.
  const found = new Set(names.filter(isEventName));
  return found.size === 1 ? [...found][0] : undefined;
}

export function recogniseEvent(origin: unknown, file: FoundFile): EventShape | undefined {
  if (typeof origin === 'function') {
    const name = eventInPath(file);
    return name === undefined
      ? undefined
      : { name, origin, handler: origin as Handler, isStandard: false, isNamedByPath: true };
  }
  if (!isRecord(origin)) return undefined;
  const method = EVENT_METHODS.find(
    key => typeof origin[key] === 'function' && (key !== 'on' || Object.hasOwn(origin, key)),
  );
  if (method === undefined) return undefined;
  const handler = origin[method] as Handler;
  const given = fieldOf(origin, 'event') ?? origin.name;
  if (typeof given === 'string' && EVENT_METHODS.indexOf(method) < 3)
    return { name: given, origin, handler, isStandard: true, isNamedByPath: false };
  const nested = [origin.data, origin.options, origin.config].filter(isRecord).map(each => each.name);
  // A field of any name will do, if no other holds an event's name. "error" and its like are common words.
  const others = Object.values(origin).filter(each => isEventName(each) && /[A-Z]|^ready$/.test(each));
  const declared = [given, origin.eventName, origin.type, ...nested, others.length === 1 && others[0]].find(
    isEventName,
  );
  // A class that extends EventHandler and leaves `event` unset is unfinished.
  const isUnfinished = typeof origin.constructor === 'function' && 'event' in origin.constructor;
  const name = declared ?? (isUnfinished ? undefined : eventInPath(file));
  return name === undefined
    ? undefined
    : { name, origin, handler, isStandard: false, isNamedByPath: !declared };
}
