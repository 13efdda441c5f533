// Bytes and long strings are sent as attachments, outside the JSON. Each is replaced by null, and its path is
// listed apart from the user's data, so that no data can be mistaken for a marker.
import { types } from 'node:util';
import { messageOf, printable } from '@stonyx/internal';
import { SocketError } from '../errors.ts';
import { isViewType, typeNameOf } from './binary.ts';

/** The most levels of arrays and objects that a payload may have. The message around it does not count. */
const MAX_DEPTH = 64;

export type Path = (string | number)[];

export interface Detached {
  path: Path;
  value: ArrayBufferView | string;
}

type Fields = Record<string, unknown>;

/** The start of a path is enough to find a value that contains itself. */
const SHOWN_LOOP_KEYS = 6;

/** Shows a path as code, such as `data.rows[2].id`. Its first key is the message's own field. */
function showPath(path: Path): string {
  const steps = path.slice(1).map(key => {
    const isWord = typeof key === 'string' && /^[a-z_$][\w$]*$/i.test(key);
    return isWord ? `.${key}` : `[${JSON.stringify(key)}]`;
  });
  return printable(`data${steps.join('')}`, 200);
}

export function tooDeep(path?: Path): SocketError {
  const where = path ? `, at ${showPath(path.slice(0, SHOWN_LOOP_KEYS + 1))}…` : '.';
  return new SocketError('TOO_LARGE', {
    problem: `The data is nested more than ${MAX_DEPTH} levels deep, or contains itself${where}`,
    fix: 'Send a flatter value.',
  });
}

function unsendable(path: Path, reason: string, fix: string): SocketError {
  return new SocketError('INVALID_DATA', {
    problem: `The data cannot be sent: ${showPath(path)} ${reason}.`,
    fix,
  });
}

function isObject(value: unknown): value is object {
  return typeof value === 'object' && value !== null;
}

/**
 * Whether the value can be sent as JSON with no attachments. That is the common case, so the check allocates
 * nothing.
 */
export function isPlainJson(value: unknown, longText: number, depth = 0): boolean {
  if (typeof value === 'string') return value.length < longText;
  return isObject(value) ? holdsPlainJson(value, longText, depth) : typeof value !== 'bigint';
}

/** This is apart from `isPlainJson` so that V8 can inline that, and need not make a call for every leaf. */
function holdsPlainJson(value: object, longText: number, depth: number): boolean {
  if (depth > MAX_DEPTH) return false;
  if (Array.isArray(value)) {
    for (const item of value) if (!isPlainJson(item, longText, depth + 1)) return false;
    return true;
  }
  if (typeof (value as Fields).toJSON === 'function') return value instanceof Date;
  // Every kind of binary data has a tag, and ordinary objects have none.
  if (Symbol.toStringTag in value) return false;
  for (const key in value) if (!isPlainJson((value as Fields)[key], longText, depth + 1)) return false;
  return true;
}

/** Whether a received message is past the depth limit. */
export function isTooDeep(value: object, depth = 0): boolean {
  if (ArrayBuffer.isView(value)) return false;
  if (depth > MAX_DEPTH) return true;
  if (Array.isArray(value)) {
    for (const item of value) if (isObject(item) && isTooDeep(item, depth + 1)) return true;
    return false;
  }
  for (const key in value) {
    const item = (value as Fields)[key];
    if (isObject(item) && isTooDeep(item, depth + 1)) return true;
  }
  return false;
}

/** UTF-8 cannot carry half of a surrogate pair, while JSON can escape it. */
function survivesUtf8(text: string): boolean {
  return (text as string & { isWellFormed(): boolean }).isWellFormed();
}

export interface DetachOptions {
  /** The length from which a string is taken out. */
  longText: number;
  /** Whether typed arrays other than Uint8Array are taken out. If not, JSON writes them as objects. */
  hasTypedArrays: boolean;
}

/**
 * Returns a copy of the message without its bytes and long strings, and a list of what was taken out. If a
 * value cannot be sent, the error names its path.
 */
export function detach(message: object, options: DetachOptions): { rest: Fields; detached: Detached[] } {
  const { longText, hasTypedArrays } = options;
  const detached: Detached[] = [];
  const path: Path = [];

  const take = (value: Detached['value']): null => {
    detached.push({ path: [...path], value });
    return null;
  };
  const copyView = (view: ArrayBufferView): unknown => {
    const type = typeNameOf(view);
    if (type === 'Uint8Array' || (hasTypedArrays && isViewType(type))) return take(view);
    if (!hasTypedArrays && !type.startsWith('Big')) return view;
    throw unsendable(path, `is a ${type}, which this link cannot carry`, 'Send its bytes as a Uint8Array.');
  };
  const copyAt = (holder: object, key: string | number): unknown => {
    path.push(key);
    const original = (holder as Fields)[key];
    const toJson = ArrayBuffer.isView(original) ? undefined : (original as Fields | undefined)?.toJSON;
    const result = copy(typeof toJson === 'function' ? toJson.call(original, String(key)) : original);
    path.pop();
    return result;
  };
  const copy = (value: unknown): unknown => {
    if (typeof value === 'string')
      return value.length >= longText && survivesUtf8(value) ? take(value) : value;
    if (typeof value === 'bigint')
      throw unsendable(path, 'is a BigInt', 'Convert it with String() or Number().');
    if (typeof value !== 'object' || value === null) return value;
    if (!Array.isArray(value) && Object.getPrototypeOf(value) !== Object.prototype) {
      if (ArrayBuffer.isView(value)) return copyView(value);
      if (types.isAnyArrayBuffer(value)) return take(new Uint8Array(value));
      if (types.isBigIntObject(value)) return copy(value.valueOf());
      if (value instanceof Date || types.isBoxedPrimitive(value)) return value;
      if (value instanceof Blob) {
        throw unsendable(path, 'is a Blob', 'Send its bytes: Buffer.from(await blob.arrayBuffer()).');
      }
    }
    if (path.length > MAX_DEPTH) throw tooDeep(path);
    if (Array.isArray(value)) return value.map((_item, index) => copyAt(value, index));
    const fields: Fields = {};
    for (const key of Object.keys(value)) {
      const item = copyAt(value, key);
      // Assigning to this key would set the prototype.
      if (key === '__proto__') Object.defineProperty(fields, key, { value: item, enumerable: true });
      else fields[key] = item;
    }
    return fields;
  };

  try {
    return { rest: copy(message) as Fields, detached };
  } catch (error) {
    if (error instanceof SocketError) throw error;
    // A getter or a `toJSON` threw, and `path` still leads to it.
    throw unsendable(path, `could not be read (${messageOf(error)})`, 'Send plain values and binary data.');
  }
}

function hasSlot(holder: unknown, key: unknown): holder is Record<string | number, unknown> {
  const isContainer = typeof holder === 'object' && holder !== null && !ArrayBuffer.isView(holder);
  return isContainer && (typeof key === 'string' || typeof key === 'number') && Object.hasOwn(holder, key);
}

/**
 * Puts an attachment back at its path. Returns false unless the path leads through own properties to a null.
 */
export function reattach(message: Fields, path: unknown, value: Detached['value']): boolean {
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
