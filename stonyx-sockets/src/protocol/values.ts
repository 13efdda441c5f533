// Bytes and long strings are sent as attachments, outside the JSON. Each is replaced by null, and its path is
// listed apart from the user's data, so that no data can be mistaken for a marker.
import { types } from 'node:util';
import { SocketError } from '../errors.ts';

/** The most levels of arrays and objects that a payload may have. The message around it does not count. */
const MAX_DEPTH = 64;

export type Path = (string | number)[];

export interface Detached {
  path: Path;
  value: Uint8Array | string;
}

type Fields = Record<string, unknown>;

export function tooDeep(): SocketError {
  return new SocketError('TOO_LARGE', {
    problem: `The data is nested more than ${MAX_DEPTH} levels deep, or contains itself.`,
    fix: 'Send a flatter value.',
  });
}

/**
 * Whether the value can be sent as JSON with no attachments. That is the common case, so the check allocates
 * nothing.
 */
export function isPlainJson(value: unknown, longText: number, depth = 0): boolean {
  if (typeof value === 'string') return value.length < longText;
  if (typeof value !== 'object' || value === null) return true;
  if (depth > MAX_DEPTH) return false;
  if (Array.isArray(value)) {
    for (const item of value) if (!isPlainJson(item, longText, depth + 1)) return false;
    return true;
  }
  if (value instanceof Uint8Array || value instanceof ArrayBuffer) return false;
  if (typeof (value as Fields).toJSON === 'function') return value instanceof Date;
  for (const key in value) if (!isPlainJson((value as Fields)[key], longText, depth + 1)) return false;
  return true;
}

/** Whether a received message is past the depth limit. */
export function isTooDeep(value: unknown, depth = 0): boolean {
  if (typeof value !== 'object' || value === null) return false;
  if (Array.isArray(value)) return depth > MAX_DEPTH || value.some(item => isTooDeep(item, depth + 1));
  if (value instanceof Uint8Array) return false;
  if (depth > MAX_DEPTH) return true;
  for (const key in value) if (isTooDeep((value as Fields)[key], depth + 1)) return true;
  return false;
}

/** UTF-8 cannot carry half of a surrogate pair, while JSON can escape it. */
function survivesUtf8(text: string): boolean {
  return (text as string & { isWellFormed(): boolean }).isWellFormed();
}

/** Returns a copy of the message without its bytes and long strings, and a list of what was taken out. */
export function detach(message: object, longText: number): { rest: Fields; detached: Detached[] } {
  const detached: Detached[] = [];
  const path: Path = [];

  const take = (value: Uint8Array | string): null => {
    detached.push({ path: [...path], value });
    return null;
  };
  const copyAt = (key: string | number, original: unknown): unknown => {
    const toJson = original instanceof Uint8Array ? undefined : (original as Fields | undefined)?.toJSON;
    path.push(key);
    const result = copy(typeof toJson === 'function' ? toJson.call(original, String(key)) : original);
    path.pop();
    return result;
  };
  const copy = (value: unknown): unknown => {
    if (typeof value === 'string')
      return value.length >= longText && survivesUtf8(value) ? take(value) : value;
    if (typeof value !== 'object' || value === null) return value;
    if (value instanceof Uint8Array) return take(value);
    if (value instanceof ArrayBuffer) return take(new Uint8Array(value));
    if (value instanceof Date || types.isBoxedPrimitive(value)) return value;
    if (path.length > MAX_DEPTH) throw tooDeep();
    if (Array.isArray(value)) return value.map((item, index) => copyAt(index, item));
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, copyAt(key, item)]));
  };

  return { rest: copy(message) as Fields, detached };
}

function hasSlot(holder: unknown, key: unknown): holder is Record<string | number, unknown> {
  const isContainer = typeof holder === 'object' && holder !== null && !(holder instanceof Uint8Array);
  return isContainer && (typeof key === 'string' || typeof key === 'number') && Object.hasOwn(holder, key);
}

/**
 * Puts an attachment back at its path. Returns false unless the path leads through own properties to a null.
 */
export function reattach(message: Fields, path: unknown, value: Uint8Array | string): boolean {
  if (!Array.isArray(path)) return false;
  let holder: unknown = message;
  for (const [index, key] of (path as Path).entries()) {
    if (!hasSlot(holder, key)) return false;
    if (index === path.length - 1 && holder[key] === null) {
      holder[key] = value;
      return true;
    }
    holder = holder[key];
  }
  return false;
}
