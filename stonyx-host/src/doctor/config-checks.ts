import { readFileSync } from 'node:fs';
import {
  didYouMean,
  findFiles,
  isRecord,
  loaderSettings,
  showPath,
  type Finding,
  type SettingsTable,
} from '@stonyx/internal';
import type { Configured } from '../config/configure.ts';
import { readEnvFile } from '../config/env-file.ts';
import { parentSettings, settingsTable } from '../config/host-settings.ts';
import { importMain } from '../modules/import-module.ts';
import { findSecondHosts, ONE_HOST_FIX } from './second-hosts.ts';

const MAX_FILES_SEARCHED = 2000;

/**
 * Apps keep their own settings beside ours, so an unknown name is reported only if it is close to a known
 * one.
 */
function* misspellings(
  names: string[],
  known: string[],
  describe: (name: string) => string,
): Iterable<Finding> {
  for (const name of names.filter(candidate => !known.includes(candidate))) {
    const fix = didYouMean(name, known);
    if (fix) yield { status: 'warning', text: `${describe(name)} is not a known setting.`, fix };
  }
}

async function settingsTablesOf(modules: Configured['modules']): Promise<Map<string, SettingsTable>> {
  const tables = new Map<string, SettingsTable>([['stonyx', settingsTable]]);
  for (const module of modules.filter(({ isAsync }) => isAsync)) {
    const { settingsTable: table } = await importMain(module);
    if (isRecord(table)) tables.set(module.configKey, table as SettingsTable);
  }
  return tables;
}

/** A variable that the app's code names is the app's own, however close it is to one of ours. */
function withoutAppsOwn(variables: string[]): string[] {
  if (variables.length === 0) return [];
  try {
    const files = findFiles('.', { withHelpers: true }).slice(0, MAX_FILES_SEARCHED);
    const words = new Set(
      files.flatMap(({ path }) => readFileSync(path, 'latin1').match(/\b[A-Z]\w+/g) ?? []),
    );
    return variables.filter(name => !words.has(name));
  } catch {
    return variables;
  }
}

/** Finds the misspelt sections in the config, and the misspelt variables in .env. */
export async function* checkNames(config: object, modules: Configured['modules']): AsyncIterable<Finding> {
  const sections = modules.map(module => module.configKey);
  yield* misspellings(Object.keys(config), ['stonyx', ...sections], name => `The config section "${name}"`);

  const tables = await settingsTablesOf(modules);
  const rows = [loaderSettings, parentSettings, ...tables.values()].flatMap(table =>
    Object.values<SettingsTable[string]>(table),
  );
  const variables = readEnvFile()?.entries.map(entry => entry.name) ?? [];
  const known = rows.flatMap(row => row.env ?? []);
  const close = variables.filter(name => !known.includes(name) && didYouMean(name, known));
  yield* misspellings(withoutAppsOwn(close), known, name => `${name} in .env`);
}

export async function* checkConfig({ config, modules, skipped }: Configured): AsyncIterable<Finding> {
  const names = modules.map(module => module.name).join(', ');
  yield { status: 'ok', text: `The config loads, with ${names || 'no modules'}.` };
  if (config.entryPath) yield { status: 'ok', text: `The entry file is ${showPath(config.entryPath)}.` };
  else if (modules.length === 0) {
    yield {
      status: 'failure',
      text: 'There is no entry file and no module to start.',
      fix: 'Run this in the folder of your app.',
    };
  }
  for (const { name, reason } of skipped) yield { status: 'failure', text: `${name} is skipped: ${reason}.` };
  for (const text of findSecondHosts(config.rootPath)) yield { status: 'failure', text, fix: ONE_HOST_FIX };

  const tables = await settingsTablesOf(modules);
  for (const [section, table] of tables) {
    yield* misspellings(
      Object.keys(config[section] as object),
      Object.keys(table),
      key => `${section}.${key}`,
    );
  }
  yield* checkNames(config, modules);
}
