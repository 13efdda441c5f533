import { camelCase } from '@stonyx/internal';
import {
  dependencyNames,
  findPackage,
  hasKeyword,
  loadsAfter,
  packedModuleOf,
  readPackage,
  type Package,
} from './packages.ts';

export interface Module extends Package {
  /** The name that `waitForModule` takes, such as "rest-server". */
  shortName: string;
  /** The name of its config section, such as "restServer". */
  configKey: string;
  /** Whether the host imports, configures and starts it. Other modules count as ready at once. */
  isAsync: boolean;
  /** Whether this module is the app itself, as it is while a module is being developed. */
  isRoot: boolean;
}

export interface AppModules {
  /** The modules, in the order that they load. */
  modules: Module[];
  /** Declared packages that cannot load, and why. */
  skipped: { name: string; reason: string }[];
}

const SCOPE = '@stonyx/';
/** The package that an app gets when it installs from git. Its dependencies count as the app's own. */
const BUNDLE = 'stonyx-relay';
const NOT_MODULES = ['@stonyx/internal', '@stonyx/simulator'];

export function shortNameOf(packageName: string): string {
  return packageName.replace(/^@[^/]+\//, '').replace(/^stonyx-/, '');
}

/** By name. A package that is not installed has the value undefined. */
type Declared = Map<string, Package | undefined>;

/** Keeps the order of package.json, except that a package comes after those that it says it loads after. */
function inLoadOrder(declared: Declared): Declared {
  const ordered: Declared = new Map();
  const seen = new Set<string>();
  const place = (name: string): void => {
    if (!declared.has(name) || seen.has(name)) return;
    seen.add(name);
    const found = declared.get(name);
    if (found) loadsAfter(found).forEach(place);
    ordered.set(name, found);
  };
  for (const name of declared.keys()) place(name);
  return ordered;
}

/** Returns every `@stonyx/*` package that the app declares, in the order that they load. */
export function declaredPackages(rootPath: string): Declared {
  const root = readPackage(rootPath);
  const declared: Declared = new Map();
  const add = (name: string, from: Package): void => {
    if (name.startsWith(SCOPE) && !declared.has(name)) declared.set(name, findPackage(name, from.folder));
  };
  if (!root) return declared;
  const packed = packedModuleOf(root);
  if (packed) declared.set(packed.name, packed);
  for (const name of dependencyNames(root, 'dependencies', 'devDependencies')) {
    add(name, root);
    if (name !== BUNDLE) continue;
    const bundle = findPackage(name, root.folder);
    if (bundle) dependencyNames(bundle, 'dependencies').forEach(inner => add(inner, bundle));
    else declared.set(name, undefined);
  }
  return inLoadOrder(declared);
}

function asModule(found: Package, isRoot: boolean): Module {
  const shortName = shortNameOf(found.name);
  const isAsync = isRoot || hasKeyword(found, 'stonyx-async');
  return { ...found, shortName, configKey: camelCase(shortName), isAsync, isRoot };
}

export function findModules(rootPath: string): AppModules {
  const root = readPackage(rootPath);
  const modules = root && hasKeyword(root, 'stonyx-module') ? [asModule(root, true)] : [];
  const skipped: AppModules['skipped'] = [];
  for (const [name, found] of declaredPackages(rootPath)) {
    if (NOT_MODULES.includes(name)) continue;
    if (!found) skipped.push({ name, reason: 'it is not installed. Run "npm install"' });
    else if (hasKeyword(found, 'stonyx-module')) modules.push(asModule(found, false));
    else skipped.push({ name, reason: 'its package.json lacks the keyword "stonyx-module"' });
  }
  return { modules, skipped };
}
