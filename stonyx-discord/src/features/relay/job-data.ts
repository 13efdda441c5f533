// The sockets package knows nothing of Discord, so discord.js's objects are made into plain data here.
import { Base, BaseChannel, DataManager } from 'discord.js';

/** The sockets package refuses data that is deeper than this, so there is no need to look further. */
const MAX_DEPTH = 64;

/**
 * A channel's lists name its cached messages, its private threads and the people with access to it. The user
 * who picked the channel may not be able to see those, so a worker does not get them.
 */
function fieldsOf(structure: Base): unknown {
  const json = structure.toJSON();
  if (!(structure instanceof BaseChannel)) return json;
  const isList = (key: string): boolean => Reflect.get(structure, key) instanceof DataManager;
  return Object.fromEntries(Object.entries(json as object).filter(([key]) => !isList(key)));
}

/** Permissions are BigInts, which JSON lacks. They become text, as in Discord's own API. */
function plainStructure(structure: Base): unknown {
  return JSON.parse(
    JSON.stringify(fieldsOf(structure), (_key, value: unknown) =>
      typeof value === 'bigint' ? String(value) : value,
    ),
  );
}

/**
 * Returns a job's data with every channel, user, member, role, message and the like replaced by its fields.
 * Parts that hold none of them are not copied.
 */
export function plainJobData(data: unknown): unknown {
  const ancestors = new Set<object>();
  const convert = (value: unknown): unknown => {
    if (typeof value !== 'object' || value === null) return value;
    if (value instanceof Base) return plainStructure(value);
    if (ArrayBuffer.isView(value) || 'toJSON' in value) return value;
    if (ancestors.has(value) || ancestors.size > MAX_DEPTH) throw new RangeError('The data is too deep.');

    ancestors.add(value);
    let copy: object | undefined;
    for (const [key, item] of Array.isArray(value) ? value.entries() : Object.entries(value)) {
      const plain = convert(item);
      if (Object.is(plain, item)) continue;
      copy ??= Array.isArray(value) ? [...(value as unknown[])] : { ...value };
      Reflect.set(copy, key, plain);
    }
    ancestors.delete(value);
    return copy ?? value;
  };

  try {
    return convert(data);
  } catch {
    // The data cannot be sent in any form. The sockets package refuses it, with an error that names the path.
    return data;
  }
}
