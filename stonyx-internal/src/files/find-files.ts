import { existsSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { isAbsolute, join, relative } from 'node:path';
import { StonyxError } from '../errors/coded-error.ts';
import { codeOf, messageOf } from '../errors/unknown-values.ts';
import { appPath } from './app-folder.ts';

export interface FoundFile {
  /** The absolute path of the file. */
  path: string;
  /** The path to show in messages. It is relative if the file is inside the app's folder. */
  shownPath: string;
  /** The file's name without its extension, as written. */
  baseName: string;
  /** The folders between the scanned one and the file. */
  folders: string[];
}

export interface FindOptions {
  /** Matches the ending of the files to list. The default is that of JavaScript and TypeScript. */
  extension?: RegExp;
  /** Also lists the files and folders whose names start with "_". */
  withHelpers?: boolean;
}

const SOURCE_FILE = /\.[cm]?[jt]s$/i;
const DECLARATION_OR_TEST = /(\.d|\.test|\.spec)\.[cm]?[jt]s$/i;
const HIDDEN = /^[.#]/;
const SKIPPED_FOLDER = /^(node_modules|__pycache__|tests?)$/i;

export function showPath(path: string): string {
  const fromHere = relative(appPath(), path);
  return fromHere.startsWith('..') || isAbsolute(fromHere) ? path : fromHere || '.';
}

/** A Python environment can have any name, and its packages hold scripts of every kind. */
function isPythonEnvironment(folder: string): boolean {
  return ['pyvenv.cfg', 'conda-meta'].some(mark => existsSync(join(folder, mark)));
}

/** `validate-game` becomes `validateGame`; other letters keep their case. */
export function camelCase(kebab: string): string {
  return kebab.replace(/-+(.?)/gu, (_match, next: string) => next.toUpperCase());
}

/** Whether this is JavaScript that `tsc` wrote beside its source. */
function isCompiledTwin(name: string, siblings: string[]): boolean {
  return /\.[cm]?js$/.test(name) && siblings.includes(name.replace(/js$/, 'ts'));
}

function scan(folder: string, folders: string[], ancestors: string[], options: FindOptions): FoundFile[] {
  const { extension = SOURCE_FILE, withHelpers = false } = options;
  const real = realpathSync(folder);
  if (ancestors.includes(real)) return [];

  // The default sort is used because its order is the same on every system and in every locale.
  const names = readdirSync(folder)
    .filter(name => !HIDDEN.test(name) && (withHelpers || !name.startsWith('_')))
    .sort();
  return names.flatMap(name => {
    const path = join(folder, name);
    const stats = statSync(path, { throwIfNoEntry: false });
    if (stats?.isDirectory()) {
      if (SKIPPED_FOLDER.test(name) || isPythonEnvironment(path)) return [];
      return scan(path, [...folders, name], [...ancestors, real], options);
    }
    if (!stats?.isFile() || !extension.test(name) || DECLARATION_OR_TEST.test(name)) return [];
    if (isCompiledTwin(name, names)) return [];
    return [{ path, shownPath: showPath(path), baseName: name.replace(extension, ''), folders }];
  });
}

/**
 * Lists the source files under a folder, in a stable order. The list is empty if the folder does not exist.
 */
export function findFiles(folder: string, options: FindOptions = {}): FoundFile[] {
  try {
    return scan(appPath(folder), [], [], options);
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return [];
    throw new StonyxError('FOLDER_UNREADABLE', {
      problem: `${showPath(appPath(folder))} cannot be read as a folder (${messageOf(error)}).`,
      fix: 'Check its permissions, or point the setting at another folder.',
    });
  }
}
