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
 * Lays `over` on `base`, changing neither. Plain objects merge at every depth. Anything else replaces
 * and keeps its identity, so a server or a class instance can be a setting. Undefined changes nothing.
 */
export function merge(base: unknown, over: unknown): unknown {
  if (over === undefined) return base;
  if (!isPlainObject(base) || !isPlainObject(over)) return over;
  return keepSecretsHidden(mergeInto({ ...base }, over), base);
}

/** Like `merge`, but the target keeps its identity. */
export function mergeInto(target: Section, over: Section): Section {
  for (const [key, value] of Object.entries(over)) {
    if (key !== '__proto__') target[key] = merge(Object.hasOwn(target, key) ? target[key] : undefined, value);
  }
  return target;
}
