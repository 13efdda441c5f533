import { inspect } from 'node:util';
import { isRecord } from '../errors/unknown-values.ts';
import { SECRET_MASK } from './secrets.ts';

export interface HideOptions {
  /** Lets `JSON.stringify` write the real values. Config needs this, because apps copy it through JSON. */
  keepInJson?: boolean;
}

const hiddenKeys = new WeakMap<object, Set<string>>();

/** The names of the properties that `hideSecrets` has hidden on this object. */
export function hiddenKeysOf(holder: object): string[] {
  return [...(hiddenKeys.get(holder) ?? [])];
}

/** A secret that is not set is shown as it is, since that helps whoever is debugging. */
function mask(value: unknown): unknown {
  const isEmptyList = Array.isArray(value) && value.length === 0;
  return !value || isEmptyList ? value : SECRET_MASK;
}

function defineMethod(holder: object, name: PropertyKey, method: (key: string) => unknown): void {
  Object.defineProperty(holder, name, { value: method, configurable: true, writable: true });
}

/** `console.dir` skips an object's own way of printing itself, but it does not call getters. */
function moveBehindGetter(holder: object, key: string): void {
  const descriptor = Object.getOwnPropertyDescriptor(holder, key);
  if (!descriptor?.configurable || !descriptor.writable) return;
  let secret: unknown = descriptor.value;
  Object.defineProperty(holder, key, {
    get: () => secret,
    set(this: object, value: unknown) {
      // As with a plain property, writing to an object that inherits from the holder leaves the holder alone.
      if (Object.prototype.isPrototypeOf.call(holder, this)) {
        Object.defineProperty(this, key, { ...descriptor, value });
      } else {
        secret = value;
      }
    },
  });
}

function maskWhenInspected(holder: object, keys: Set<string>): void {
  // Node finds a cycle by identity, so every call must return the same stand-in.
  const standIn = Object.create(Object.getPrototypeOf(holder) as object | null) as object;
  defineMethod(holder, inspect.custom, () => {
    for (const key of Reflect.ownKeys(standIn)) Reflect.deleteProperty(standIn, key);
    for (const key of Reflect.ownKeys(holder)) {
      if (key === inspect.custom || key === 'toJSON') continue;
      const descriptor = Object.getOwnPropertyDescriptor(holder, key);
      const isSecret = typeof key === 'string' && keys.has(key);
      const shown = isSecret
        ? { enumerable: descriptor?.enumerable, value: mask(Reflect.get(holder, key)) }
        : descriptor;
      Object.defineProperty(standIn, key, { ...shown, configurable: true });
    }
    return standIn;
  });
}

function maskWhenSerialised(holder: object, keys: Set<string>): void {
  const original: unknown = Reflect.get(holder, 'toJSON');
  // JSON.stringify also finds a cycle by identity.
  const standIn: Record<string, unknown> = {};
  defineMethod(holder, 'toJSON', name => {
    const fields: unknown = typeof original === 'function' ? original.call(holder, name) : holder;
    if (!isRecord(fields)) return fields;
    for (const key of Object.keys(standIn)) delete standIn[key];
    for (const [key, value] of Object.entries(fields)) standIn[key] = keys.has(key) ? mask(value) : value;
    return standIn;
  });
}

/**
 * Makes these properties show as "[secret]" when their object is printed or serialised. They can still be
 * read and written, and a spread or `structuredClone` of the object holds the real values, unhidden.
 * Returns the same object. The first call for an object decides its options.
 *
 * @example
 * const login = hideSecrets({ user: 'bot', token }, ['token']);
 * console.log(login); // { user: 'bot', token: '[secret]' }
 */
export function hideSecrets<Holder extends object>(
  holder: Holder,
  keys: readonly string[],
  { keepInJson = false }: HideOptions = {},
): Holder {
  if (keys.length === 0) return holder;
  let hidden = hiddenKeys.get(holder);
  if (!hidden) {
    hidden = new Set();
    hiddenKeys.set(holder, hidden);
    maskWhenInspected(holder, hidden);
    if (!keepInJson) maskWhenSerialised(holder, hidden);
  }
  for (const key of keys) {
    hidden.add(key);
    moveBehindGetter(holder, key);
  }
  return holder;
}
