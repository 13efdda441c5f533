import { inspect } from 'node:util';
import { StonyxError } from '../errors/coded-error.ts';
import { isRecord } from '../errors/unknown-values.ts';
import { hideSecrets } from '../log/hide-secrets.ts';
import { concealSecret } from '../log/secrets.ts';
import type { Setting } from './setting.ts';

export type SettingsTable = Record<string, Setting<unknown>>;

export type SettingsOf<Table extends SettingsTable> = {
  [Key in keyof Table]: Table[Key] extends Setting<infer Value> ? Value : never;
};

function parseOrExplain(row: Setting<unknown>, input: unknown, name: string): unknown {
  const value = row.parse(input);
  if (value === undefined) {
    const shown = row.secret
      ? 'not valid'
      : `${inspect(input, { depth: 1, maxStringLength: 80 })}, which is not valid`;
    throw new StonyxError('INVALID_SETTING', {
      problem: `${name} is ${shown}.`,
      fix: `Set it to ${row.expected}.`,
    });
  }
  if (row.secret && value !== row.default) [value].flat().forEach(concealSecret);
  return value;
}

function mapTable<Table extends SettingsTable>(
  table: Table,
  read: (row: Setting<unknown>, key: string) => unknown,
): SettingsOf<Table> {
  return Object.fromEntries(
    Object.entries(table).map(([key, row]) => [key, read(row, key)]),
  ) as SettingsOf<Table>;
}

function secretKeysOf(table: SettingsTable): string[] {
  return Object.keys(table).filter(key => table[key]?.secret);
}

/** A module's defaults, with the environment applied. An empty variable counts as unset. */
export function settingsFromEnvironment<Table extends SettingsTable>(
  table: Table,
  environment: NodeJS.ProcessEnv = process.env,
): SettingsOf<Table> {
  const defaults = mapTable(table, row => {
    const text = row.env && environment[row.env];
    return row.env && text?.trim() ? parseOrExplain(row, text, row.env) : row.default;
  });
  return hideSecrets(defaults, secretKeysOf(table), { keepInJson: true });
}

/** Checks a merged config section. Missing values take their default, and keys that the table lacks are left out. */
export function checkSettings<Table extends SettingsTable>(
  sectionName: string,
  table: Table,
  section: unknown,
): SettingsOf<Table> {
  const values = isRecord(section) ? section : {};
  const settings = mapTable(table, (row, key) => {
    const input = values[key];
    const isUnset = input === undefined || input === null || input === '';
    const name = `${sectionName}.${key}${row.env ? ` (${row.env})` : ''}`;
    return isUnset ? row.default : parseOrExplain(row, input, name);
  });
  return hideSecrets(settings, secretKeysOf(table));
}
