import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { decodeText, isRecord, messageOf, parseJson, showPath } from '@stonyx/internal';
import { HostError } from '../errors.ts';

export interface Package {
  /**
   * The name that the package is installed under. With an npm alias, this differs from the name in its
   * package.json.
   */
  name: string;
  /** The package's folder, with symbolic links resolved. */
  folder: string;
  manifest: Record<string, unknown>;
  isPacked?: boolean;
}

export const hostFolder = realpathSync(fileURLToPath(new URL('../..', import.meta.url)));

export function readPackage(folder: string, installedName?: string): Package | undefined {
  const path = join(folder, 'package.json');
  if (!existsSync(path)) return undefined;
  try {
    const manifest = parseJson(decodeText(readFileSync(path)));
    if (!isRecord(manifest)) throw new Error('it does not hold an object');
    const name = installedName ?? (typeof manifest.name === 'string' ? manifest.name : '');
    return { name, folder: realpathSync(folder), manifest };
  } catch (error) {
    throw new HostError('MANIFEST_INVALID', {
      problem: `${showPath(path)} cannot be read: ${messageOf(error)}.`,
      fix: 'Make it valid JSON.',
    });
  }
}

/**
 * Looks for a package in each node_modules from a folder upward, as Node does. Unlike `import.meta.resolve`,
 * it does not depend on what the package exports.
 */
export function findPackage(name: string, from: string): Package | undefined {
  const found = readPackage(join(from, 'node_modules', name), name);
  return found ?? (dirname(from) === from ? undefined : findPackage(name, dirname(from)));
}

export function dependencyNames({ manifest }: Package, ...fields: string[]): string[] {
  return fields.map(field => manifest[field]).flatMap(names => (isRecord(names) ? Object.keys(names) : []));
}

export function hasKeyword({ manifest }: Package, keyword: string): boolean {
  return Array.isArray(manifest.keywords) && manifest.keywords.includes(keyword);
}

/** The modules that must start before this one and stop after it, if the app has them. */
export function loadsAfter({ manifest }: Package): string[] {
  const names = isRecord(manifest.stonyx) ? manifest.stonyx.loadAfter : undefined;
  return [names].flat().filter(name => typeof name === 'string');
}

/**
 * A packed worker installs none of our packages. Its package.json names the folder of its one module
 * instead, and the host is bundled into that folder too.
 */
export function packedModuleOf({ folder, manifest }: Package): Package | undefined {
  const path = isRecord(manifest.stonyx) ? manifest.stonyx.packedModule : undefined;
  const found = typeof path === 'string' ? readPackage(join(folder, path)) : undefined;
  return found && { ...found, isPacked: true };
}

/** The file behind a subpath such as "./commands", if the package exports it as a plain string. */
export function exportedFile({ folder, manifest }: Package, subpath: string): string | undefined {
  const target = isRecord(manifest.exports) ? manifest.exports[subpath] : undefined;
  return typeof target === 'string' ? join(folder, target) : undefined;
}
