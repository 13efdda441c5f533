import { isDeepStrictEqual } from 'node:util';
import { isRecord } from '@stonyx/internal';
import type { Payload } from './payload.ts';

type Fields = Record<string, unknown>;

/** Only these fields are compared, so that the ones that Discord adds do not count as a change. */
const FIELDS = [
  'type',
  'name',
  'description',
  'name_localizations',
  'description_localizations',
  'required',
  'autocomplete',
  'value',
  'min_value',
  'max_value',
  'min_length',
  'max_length',
  'channel_types',
  'file_types',
  'choices',
  'options',
  'default_member_permissions',
  'nsfw',
];

/**
 * Absent, null, false and empty all mean the same to Discord, and it drops a translation that equals the
 * original.
 */
function canonical(payload: object): Fields {
  const source = payload as Fields;
  const fields: Fields = {};
  for (const key of FIELDS) {
    let value = source[key];
    if (isRecord(value)) {
      const original = source[key.replace('_localizations', '')];
      value = Object.entries(value)
        .filter(([, text]) => text && text !== original)
        .sort();
    } else if (Array.isArray(value)) {
      value = value.every(isRecord) ? value.map(canonical) : [...new Set<unknown>(value)].sort();
    } else if (typeof value === 'string' && key !== 'value') value = value.trim();
    const isEmpty = Array.isArray(value) ? value.length === 0 : !value && value !== 0;
    if (!isEmpty) fields[key] = value;
  }
  return fields;
}

function sameSet(a: readonly number[], b: readonly number[]): boolean {
  return a.every(item => b.includes(item)) && b.every(item => a.includes(item));
}

function changedPaths(wanted: Fields, stored: Fields, path: string): string[] {
  return FIELDS.filter(key => !isDeepStrictEqual(wanted[key], stored[key])).flatMap(key => {
    const [ours, theirs] = [wanted[key], stored[key]] as (Fields[] | undefined)[];
    const namesOf = (options: Fields[] = []): unknown[] => options.map(({ name }) => name);
    if (key !== 'options' || !ours || !isDeepStrictEqual(namesOf(ours), namesOf(theirs))) return path + key;
    return ours.flatMap((option, at) =>
      changedPaths(option, theirs?.[at] ?? {}, `${path}options.${String(option.name)}.`),
    );
  });
}

/**
 * The fields in which a registered command differs. `defaultInstalls` is what Discord fills in for a global
 * command that names no install types; it is undefined for a server's commands, where those fields mean nothing.
 */
export function changedFields(
  wanted: Payload,
  stored: Payload,
  defaultInstalls?: readonly number[],
): string[] {
  const changed = changedPaths(canonical(wanted), canonical(stored), '');
  if (!defaultInstalls) return changed;

  // With no contexts, Discord offers a command in servers and the bot's DM, but not in other private channels.
  const contextsOf = ({ contexts, dm_permission: inDMs }: Payload): number[] =>
    contexts ?? (inDMs === false ? [0] : [0, 1]);
  if (!sameSet(contextsOf(wanted), contextsOf(stored))) changed.push('contexts');
  if (!sameSet(wanted.integration_types ?? defaultInstalls, stored.integration_types ?? defaultInstalls))
    changed.push('integration_types');
  return changed;
}

/** Turns a registered command into a payload, so that a bulk write leaves it unchanged. */
export function writable(stored: Payload): Payload {
  const keys = [...FIELDS, 'id', 'contexts', 'integration_types', 'dm_permission', 'handler'];
  return Object.fromEntries(
    Object.entries(stored).filter(([key, value]) => keys.includes(key) && value !== null && value !== ''),
  ) as unknown as Payload;
}
