import { hiddenKeysOf, hideSecrets } from '@stonyx/internal';

export type Section = Record<string, unknown>;

function isPlainObject(value: unknown): value is Section {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null;
}

/** Hides the same secrets in a copy of a section as are hidden in the original. */
export function keepSecretsHidden(copy: Section, original: Section): Section {
  return hideSecrets(copy, hiddenKeysOf(original), { keepInJson: true });
}

/**
 * Returns `base` with the values of `over` applied, and changes neither. Plain objects are merged at every
 * depth. Any other value replaces the old one without being copied, so a server or a class instance can be a
 * setting. An undefined value leaves the old one in place.
 */
export function merge(base: unknown, over: unknown): unknown {
  if (over === undefined) return base;
  if (!isPlainObject(base) || !isPlainObject(over)) return over;
  return keepSecretsHidden(mergeInto({ ...base }, over), base);
}

/** Works like `merge`, but changes `target` instead of making a copy. */
export function mergeInto(target: Section, over: Section): Section {
  for (const [key, value] of Object.entries(over)) {
    if (key !== '__proto__') target[key] = merge(Object.hasOwn(target, key) ? target[key] : undefined, value);
  }
  return target;
}
