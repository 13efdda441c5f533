// Says what each of a script's references points at.
import { existsSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { extname, join, relative, sep } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import type { Compiler, Script } from './compiler.ts';
import { isInside } from './layout.ts';
import {
  findInstalled,
  manifestAbove,
  splitSpecifier,
  type Dependencies,
  type InstalledPackage,
} from './packages.ts';
import { importsOnly, type Reference } from './references.ts';

export type Target =
  | { kind: 'unchanged' | 'missing' }
  | { kind: 'ours'; specifier: string; path: string }
  | { kind: 'package'; name: string; subpath: string; found: InstalledPackage }
  | { kind: 'file' | 'asset'; path: string };

export const SOCKETS = '@stonyx/sockets';
/** These are bundled into the runtime, so that handlers share its config, log and classes. */
const BUNDLED = ['stonyx', SOCKETS, '@stonyx/internal', '@stonyx/discord'];
const OWN_FILE = fileURLToPath(import.meta.url);

/** Returns what the "imports" of a package.json may map a name to, under any condition. */
function mappingsOf(specifier: string, importer: string): string[] {
  const imports = Object.entries(manifestAbove(importer)?.manifest.imports ?? {});
  const leaves = (value: unknown): string[] =>
    typeof value === 'string' ? [value] : Object.values(value ?? {}).flatMap(leaves);
  return imports.flatMap(([pattern, value]) => {
    const [start = '', end] = pattern.split('*');
    if (end === undefined) return pattern === specifier ? leaves(value) : [];
    if (!specifier.startsWith(start) || !specifier.endsWith(end)) return [];
    const middle = specifier.slice(start.length, specifier.length - end.length);
    return leaves(value).map(leaf => leaf.replaceAll('*', middle));
  });
}

function assetOf(specifier: string, importer: string): Target {
  if (URL.canParse(specifier) || !URL.canParse(specifier, 'file:///')) return { kind: 'unchanged' };
  const url = new URL(specifier, pathToFileURL(importer));
  return url.host ? { kind: 'unchanged' } : { kind: 'asset', path: fileURLToPath(url) };
}

export class Imports {
  readonly #compiler: Compiler;
  readonly #dependencies: Dependencies;

  constructor(compiler: Compiler, dependencies: Dependencies) {
    this.#compiler = compiler;
    this.#dependencies = dependencies;
  }

  async targetOf({ kind, specifier }: Reference, importer: string, script: Script): Promise<Target> {
    if (kind === 'url') return assetOf(specifier, importer);
    if (isBuiltin(specifier) || specifier.startsWith('data:')) return { kind: 'unchanged' };
    // Both packages export the same class, and only the bot's would bring discord.js.
    const isRefusal = specifier === '@stonyx/discord' && importsOnly(script.plainCode, specifier, 'Refusal');
    return this.#resolve(isRefusal ? SOCKETS : specifier, importer, kind === 'require');
  }

  async #resolve(specifier: string, importer: string, isRequire: boolean): Promise<Target> {
    const resolve = (wanted: string, from = importer): Promise<string | undefined> =>
      this.#compiler.resolve(wanted, from, isRequire);
    const { name, subpath } = splitSpecifier(specifier);
    if (BUNDLED.includes(name)) {
      const path = (await resolve(specifier, OWN_FILE)) ?? (await resolve(specifier));
      return path ? { kind: 'ours', specifier, path } : { kind: 'missing' };
    }
    const path = await resolve(specifier.startsWith('file:') ? fileURLToPath(specifier) : specifier);
    if (!path) return { kind: 'missing' };
    if (specifier.startsWith('#')) {
      for (const mapped of mappingsOf(specifier, importer).filter(each => !each.startsWith('.')))
        if ((await resolve(mapped)) === path) return this.#resolve(mapped, importer, isRequire);
    }
    const found = /^[\w@]/.test(name) ? findInstalled(name, importer) : undefined;
    // A path in tsconfig.json may have the name of an installed package.
    if (found && isInside(found.folder, path) && this.#dependencies.isPublic(name, found, importer))
      return { kind: 'package', name, subpath: exactSubpath(found, subpath, path), found };
    return { kind: 'file', path };
  }
}

/** The TypeScript loader accepts `lodash/pick`, but Node wants `lodash/pick.js` unless the package has exports. */
function exactSubpath({ folder, manifest }: InstalledPackage, subpath: string, path: string): string {
  const isExact = !subpath || manifest.exports || (extname(subpath) && existsSync(join(folder, subpath)));
  return isExact ? subpath : `/${relative(folder, path).replaceAll(sep, '/')}`;
}
