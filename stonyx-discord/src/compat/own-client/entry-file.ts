import { statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { CodedError, showPath } from '@stonyx/internal';
import { version } from 'discord.js';
import type { CompatConfig } from '../compat-config.ts';

export type EntrySettings = Pick<CompatConfig, 'entry' | 'entryCwd' | 'deployScript'> & { rootPath: string };

export interface EntryPaths {
  entry: string;
  args: string[];
  cwd: string | undefined;
  /** Its path and its arguments. */
  deployScript: string[] | undefined;
}

const PATH_SETTINGS = {
  entry: { kind: 'file', what: 'the file that starts your bot', example: './index.js' },
  entryCwd: { kind: 'folder', what: 'the folder that you start your bot in', example: './src' },
  deployScript: {
    kind: 'file',
    what: 'the file that registers your commands',
    example: './deploy-commands.js',
  },
};

function existingPath(rootPath: string, key: keyof typeof PATH_SETTINGS, given = ''): string {
  const { kind, what, example } = PATH_SETTINGS[key];
  const path = resolve(rootPath, given);
  const stats = statSync(path, { throwIfNoEntry: false });
  if (kind === 'file' ? stats?.isFile() : stats?.isDirectory()) return path;
  throw new CodedError('INVALID_SETTING', {
    problem: `discord.${key} is ${showPath(path)}, which is not a ${kind}.`,
    fix: `Give ${what}, from the app's folder, as in '${example}'.`,
  });
}

function libraryOf(importer: string): string | undefined {
  try {
    return createRequire(importer).resolve('discord.js');
  } catch {
    return undefined;
  }
}

/** Throws if a path is missing, or if the bot could not share the entry's client. It runs nothing. */
export function checkEntry(settings: EntrySettings): EntryPaths {
  const { rootPath, entryCwd } = settings;
  const [given, ...args] = settings.entry ?? [];
  const [script, ...scriptArgs] = settings.deployScript ?? [];
  const entry = existingPath(rootPath, 'entry', given);
  const library = libraryOf(entry);
  if (library && library !== libraryOf(import.meta.url))
    throw new CodedError('INVALID_SETTING', {
      problem: `${showPath(entry)} would load a second copy of discord.js, whose client the bot cannot share.`,
      fix: `Run "npm install discord.js@${version}", and then "npm dedupe".`,
    });
  return {
    entry,
    args,
    cwd: entryCwd && existingPath(rootPath, 'entryCwd', entryCwd),
    deployScript: script ? [existingPath(rootPath, 'deployScript', script), ...scriptArgs] : undefined,
  };
}
