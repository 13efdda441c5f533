import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { importFile, isRecord, showPath, type FileExports } from '@stonyx/internal';
import { ONE_HOST_FIX } from '../doctor/second-hosts.ts';
import { HostError } from '../errors.ts';
import { findModules, type Module } from './find-modules.ts';
import { findPackage, hasKeyword, hostFolder } from './packages.ts';

/** Packages ship JavaScript, so their files need none of the loader hooks that slow an import. */
export async function importPackageFile(path: string): Promise<FileExports> {
  return (await import(pathToFileURL(path).href)) as FileExports;
}

function invalid(module: Module, problem: string): HostError {
  return new HostError('MODULE_INVALID', {
    problem: `The module ${module.name} ${problem}.`,
    fix: `Build or reinstall it (it is in ${showPath(module.folder)}).`,
  });
}

/** A second copy of the host would hand the module another config and logger. */
function checkHostIsShared(module: Module): void {
  const theirs = findPackage('stonyx', module.folder);
  if (module.isPacked || !theirs || theirs.folder === hostFolder) return;
  throw new HostError('SECOND_HOST', {
    problem: `${module.name} uses the copy of stonyx in ${showPath(theirs.folder)}, but the one in ${showPath(hostFolder)} is running.`,
    fix: `Start the app with its own copy ("npx --no-install stonyx"). If the module pins another: ${ONE_HOST_FIX}`,
  });
}

export async function importDefaults(module: Module): Promise<Record<string, unknown>> {
  checkHostIsShared(module);
  const path = join(module.folder, 'config', 'environment.js');
  if (!existsSync(path)) throw invalid(module, 'has no config/environment.js');
  const { default: defaults } = await importPackageFile(path);
  if (!isRecord(defaults)) throw invalid(module, 'exports no object from config/environment.js');
  return defaults;
}

export async function importMain(module: Module): Promise<FileExports & { default: new () => object }> {
  const { main } = module.manifest;
  if (typeof main !== 'string') throw invalid(module, 'has no "main" in its package.json');
  const path = join(module.folder, main);
  if (!existsSync(path)) throw invalid(module, `has no file ${main}, which is its "main"`);
  const exports = await (module.isRoot ? importFile(path) : importPackageFile(path));
  if (typeof exports.default !== 'function') throw invalid(module, `exports no default class from ${main}`);
  return { ...exports, default: exports.default as new () => object };
}

/**
 * Imports the modules that have the keyword "stonyx-early-import", which promises that importing them reads
 * no config. They go first because a TypeScript config file turns on loader hooks, and those double the time
 * that a large library takes to import.
 */
export async function importEarlyModules(rootPath: string, only?: string[]): Promise<void> {
  for (const module of findModules(rootPath).modules) {
    const isWanted = module.isAsync && !module.isRoot && (only?.includes(module.shortName) ?? true);
    if (isWanted && hasKeyword(module, 'stonyx-early-import')) await importMain(module);
  }
}
