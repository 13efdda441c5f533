import { hiddenKeysOf } from '@stonyx/internal';
import { InputError } from './arguments.ts';

const SEGMENT = /(?:^|\.)([^.[\]\s]+)|\[(\d+)\]|\["([^"]*)"\]|\['([^']*)'\]/gy;
const PROTOTYPE_KEYS = ['__proto__', 'prototype', 'constructor'];

/** Splits a line such as `cart.items[0]["gift note"] hello` into the keys of its path and the rest. */
export function readPath(text: string): { keys: string[]; rest: string } {
  const segments = [...text.matchAll(SEGMENT)];
  const rest = text.slice(segments.reduce((length, [segment]) => length + segment.length, 0));
  if (/^\S/.test(rest)) throw new InputError('Write a path like cart.items[0].name or notes["two words"].');
  const keys = segments.map(segment => segment.slice(1).join(''));
  const forbidden = keys.find(key => PROTOTYPE_KEYS.includes(key));
  if (forbidden) throw new InputError(`A path cannot go through "${forbidden}".`);
  return { keys, rest: rest.trim() };
}

function isObject(value: unknown): value is object {
  return typeof value === 'object' && value !== null;
}

function mapKey(map: Map<unknown, unknown>, key: string): unknown {
  return !map.has(key) && map.has(Number(key)) ? Number(key) : key;
}

function childOf(parent: object, key: string): unknown {
  return parent instanceof Map ? parent.get(mapKey(parent, key)) : Reflect.get(parent, key);
}

export function getPath(root: object, keys: string[]): unknown {
  return keys.reduce<unknown>((value, key) => (isObject(value) ? childOf(value, key) : undefined), root);
}

/** Whether the path leads to a hidden secret, or into one. */
export function reachesSecret(root: object, keys: string[]): boolean {
  return keys.some((key, index) => {
    const parent = getPath(root, keys.slice(0, index));
    return isObject(parent) && hiddenKeysOf(parent).includes(key);
  });
}

function isPrototype(value: object): boolean {
  return Object.hasOwn(value, 'constructor') && value.constructor?.prototype === value;
}

/**
 * Sets the value at a path, and creates any missing parents: an array for a numeric key, and otherwise an
 * object.
 */
export function setPath(parent: object, [key = '', ...rest]: string[], value: unknown): void {
  if (isPrototype(parent)) throw new InputError('That would change a prototype.');
  const child = childOf(parent, key);
  const isShared =
    isObject(child) && holdsValue(Object.getPrototypeOf(parent), key) && !Object.hasOwn(parent, key);
  if (rest.length > 0 && child !== undefined && child !== null) {
    if (isShared) throw new InputError('That would change a prototype.');
    if (!isObject(child))
      throw new InputError(`"${key}" is a ${typeof child}, so nothing can be set inside it.`);
    return setPath(child, rest, value);
  }
  const built = rest.reduceRight(
    (inner, name) => Object.assign(/^\d{1,6}$/.test(name) ? [] : {}, { [name]: inner }),
    value,
  );
  if (parent instanceof Map) parent.set(mapKey(parent, key), built);
  else if (!Reflect.set(parent, key, built)) throw new InputError(`"${key}" is read-only.`);
}

/** Whether a prototype chain stores a value under the key, as opposed to having a getter for it. */
function holdsValue(prototype: unknown, key: string): boolean {
  if (!isObject(prototype)) return false;
  const descriptor = Object.getOwnPropertyDescriptor(prototype, key);
  return descriptor ? 'value' in descriptor : holdsValue(Object.getPrototypeOf(prototype), key);
}
