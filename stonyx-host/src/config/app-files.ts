import { existsSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { importFile, isRecord, showPath } from '@stonyx/internal';
import { HostError } from '../errors.ts';
import { log } from '../log/log.ts';
import type { Section } from './merge.ts';

const LOADABLE = ['.ts', '.js', '.mts', '.mjs', '.cts', '.cjs'];
const NOT_LOADABLE = ['.json', '.tsx', '.jsx', '.yaml', '.yml'];

function existing(stem: string, extensions: string[]): string[] {
  return extensions.map(extension => stem + extension).filter(path => existsSync(path));
}

function findSource(stem: string): string | undefined {
  const [path, ...ignored] = existing(stem, LOADABLE);
  if (path && ignored.length > 0) {
    void log.warn(`Using ${showPath(path)} and ignoring ${ignored.map(showPath).join(' and ')}.`);
  }
  return path;
}

/** Returns the entry file that was requested, or `app.*` if none was. Passing `false` means no entry file. */
export function findEntry(rootPath: string, requested?: string | false): string | undefined {
  if (requested === false) return undefined;
  if (requested === undefined) return findSource(join(rootPath, 'app'));
  const path = resolve(requested);
  if (statSync(path, { throwIfNoEntry: false })?.isFile()) return path;
  throw new HostError('ENTRY_NOT_FOUND', {
    problem: `Entry point not found: ${showPath(path)} is not a file.`,
    fix: 'Give --entry the path of a file, relative to the working directory.',
  });
}

/** The default export of `config/environment.*` under a folder, or an empty object if there is no such file. */
export async function readConfigFile(folder: string): Promise<Section> {
  const stem = join(folder, 'config', 'environment');
  const path = findSource(stem);
  if (!path) {
    const [other] = existing(stem, NOT_LOADABLE);
    if (!other) return {};
    throw new HostError('CONFIG_INVALID', {
      problem: `Config present but not loadable: ${showPath(other)}.`,
      fix: 'Make it a .ts or .js file whose default export is the config.',
    });
  }
  const { default: config } = await importFile(path);
  if (!isRecord(config)) {
    throw new HostError('CONFIG_INVALID', {
      problem: `The default export of ${showPath(path)} is not an object.`,
      fix: 'Write "export default { ... }".',
    });
  }
  // The host adds to the config, so a frozen one is copied.
  return Object.isExtensible(config) ? config : { ...config };
}
