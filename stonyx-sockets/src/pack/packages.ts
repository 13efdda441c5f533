// Decides which packages the other machine installs, and at which versions.
import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join, sep } from 'node:path';
import { decodeText, isRecord, messageOf, parseJson, showPath } from '@stonyx/internal';
import { packFailed } from './failure.ts';

export interface InstalledPackage {
  folder: string;
  manifest: Record<string, unknown>;
}

/** The registry has another project's packages under these names. */
const OUR_NAME = /^(stonyx|stonyx-relay|@stonyx\/.+)$/;
/** Anything but a version, a tag or an alias is a path, a URL or a repository. */
const NOT_A_VERSION = /^(?!npm:|catalog:).*[:/\\]|\.(tgz|tar\.gz)$/;
const DEPENDENCY_FIELDS = ['dependencies', 'optionalDependencies', 'devDependencies'];

function readManifest(folder: string): InstalledPackage | undefined {
  const path = join(folder, 'package.json');
  if (!existsSync(path)) return undefined;
  try {
    const manifest = parseJson(decodeText(readFileSync(path)));
    return { folder: realpathSync(folder), manifest: isRecord(manifest) ? manifest : {} };
  } catch (error) {
    throw packFailed(`${showPath(path)} cannot be read: ${messageOf(error)}.`, 'Make it valid JSON.');
  }
}

function* foldersAbove(path: string): Iterable<string> {
  for (let folder = path; folder !== dirname(folder);) yield (folder = dirname(folder));
}

/** Returns the package.json that is nearest to a file. */
export function manifestAbove(file: string): InstalledPackage | undefined {
  for (const folder of foldersAbove(file)) {
    const found = readManifest(folder);
    if (found) return found;
  }
  return undefined;
}

export function findInstalled(name: string, importer: string): InstalledPackage | undefined {
  for (const folder of foldersAbove(importer)) {
    const found = readManifest(join(folder, 'node_modules', name));
    if (found) return found;
  }
  return undefined;
}

/** Splits `@scope/name/part` into `@scope/name` and `/part`. */
export function splitSpecifier(specifier: string): { name: string; subpath: string } {
  const name = specifier
    .split('/')
    .slice(0, specifier.startsWith('@') ? 2 : 1)
    .join('/');
  return { name, subpath: specifier.slice(name.length) };
}

function fieldOf({ manifest }: InstalledPackage, field: string): Record<string, unknown> {
  const value = manifest[field];
  return isRecord(value) ? value : {};
}

function requiredPeersOf(found: InstalledPackage): string[] {
  const notes = fieldOf(found, 'peerDependenciesMeta');
  const isOptional = (note: unknown): boolean => isRecord(note) && note.optional === true;
  return Object.keys(fieldOf(found, 'peerDependencies')).filter(name => !isOptional(notes[name]));
}

function needsOurPackages(start: InstalledPackage): boolean {
  const tree = new Map([[start.folder, start]]);
  for (const found of tree.values()) {
    const names = Object.keys({
      ...fieldOf(found, 'dependencies'),
      ...fieldOf(found, 'optionalDependencies'),
    });
    for (const name of [...names, ...requiredPeersOf(found)]) {
      if (OUR_NAME.test(name)) return true;
      const next = findInstalled(name, join(found.folder, 'package.json'));
      if (next && !tree.has(next.folder)) tree.set(next.folder, next);
    }
  }
  return false;
}

/** Returns the scopes that an .npmrc sends to a registry of their own. */
function privateScopes(root: string): string[] {
  return [root, homedir()]
    .map(folder => join(folder, '.npmrc'))
    .filter(path => existsSync(path))
    .flatMap(path => readFileSync(path, 'utf8').match(/^@[^:\s]+(?=:registry\s*=)/gm) ?? []);
}

/** The `dependencies` of a pack. */
export class Dependencies {
  readonly #versions = new Map<string, string>();
  readonly #isPublic = new Map<string, boolean>();
  readonly #root: string;

  constructor(root: string) {
    this.#root = root;
  }

  /** Whether npm can install this package on a machine that has no access to anything of the owner's. */
  isPublic(name: string, found: InstalledPackage, importer: string): boolean {
    const isPublic = this.#isPublic.get(found.folder) ?? this.#judge(name, found, importer);
    this.#isPublic.set(found.folder, isPublic);
    return isPublic;
  }

  /** Adds a package and its peers. Returns the name to import, which is an alias for a second version. */
  add(name: string, found: InstalledPackage): string {
    const realName = String(found.manifest.name);
    const version = String(found.manifest.version);
    const plain = realName === name ? version : `npm:${realName}@${version}`;
    const known = this.#versions.get(name);
    if (known === plain) return name;
    if (known !== undefined) {
      const alias = `${name}-${version.replace(/[^\da-z]/g, '-')}`;
      this.#versions.set(alias, `npm:${realName}@${version}`);
      return alias;
    }
    this.#versions.set(name, plain);
    for (const peerName of requiredPeersOf(found)) {
      const peer = findInstalled(peerName, join(found.folder, 'package.json'));
      if (peer && !this.#versions.has(peerName)) this.add(peerName, peer);
    }
    return name;
  }

  list(): Record<string, string> {
    return Object.fromEntries([...this.#versions].sort(([a], [b]) => (a < b ? -1 : 1)));
  }

  #judge(name: string, found: InstalledPackage, importer: string): boolean {
    const { name: realName, version } = found.manifest;
    if (typeof realName !== 'string' || typeof version !== 'string' || found.manifest.private) return false;
    if (OUR_NAME.test(name) || OUR_NAME.test(realName)) return false;
    // A linked package lies outside every node_modules.
    if (!found.folder.split(sep).includes('node_modules')) return false;
    if (privateScopes(this.#root).includes(realName.split('/')[0] ?? '')) return false;
    const ranges = [...foldersAbove(importer), this.#root]
      .flatMap(folder => readManifest(folder) ?? [])
      .flatMap(owner => DEPENDENCY_FIELDS.map(field => fieldOf(owner, field)[name]));
    const range = ranges.find(each => typeof each === 'string');
    return !NOT_A_VERSION.test(range ?? '') && !needsOurPackages(found);
  }
}
