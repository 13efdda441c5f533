// Compares the published declarations of two versions, by name. The samples' type check covers signatures.
import { join } from 'node:path';
import {
  API,
  SignatureKind,
  SymbolFlags,
  type Checker,
  type Symbol as TsSymbol,
  type Type,
} from 'typescript/sync';
import { released, today, type Version } from './versions.ts';

const COMPILER_OPTIONS = { module: 'nodenext', target: 'es2023', strict: true, types: ['node'] };
/** Node and other libraries are in a node_modules of their own, or are the compiler's. */
const OWN_FILE = /\/stonyx-[a-z]+\/dist\//;
const HAS_INSTANCES = SymbolFlags.Class | SymbolFlags.Interface | SymbolFlags.TypeAlias;

/** Gives the compiler's view of each import path. */
function openModules(api: API, version: Version, paths: string[]) {
  const source = paths.map((path, index) => `export * as path${index} from '${path}';`).join('\n');
  const folder = version.app({
    'paths.ts': source,
    'tsconfig.json': JSON.stringify({ compilerOptions: COMPILER_OPTIONS, files: ['paths.ts'] }),
  });
  const config = join(folder, 'tsconfig.json');
  const { checker } = api.createSnapshot({ openProjects: [config] }).getConfiguredProject(config)!;
  const exportsOf = (path: string) => {
    const module = checker.getSymbolAtPosition(join(folder, 'paths.ts'), source.indexOf(`'${path}'`) + 1);
    return new Map((module ? checker.getExportsOfModule(module) : []).map(symbol => [symbol.name, symbol]));
  };
  const resolve = (symbol: TsSymbol) =>
    symbol.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
  return { checker, exportsOf, resolve };
}

const isOwn = (symbol: TsSymbol) => symbol.declarations.some(({ path }) => OWN_FILE.test(path));

/**
 * Lists each name that the release declares, and those that today lacks. From each export it follows members,
 * parameters and results, so that it also finds a class such as the one behind `bot.serverSettings`.
 */
export function compareDeclarations(paths: string[]) {
  const api = new API();
  try {
    return compareModules(openModules(api, released, paths), openModules(api, today, paths), paths);
  } finally {
    api.close();
  }
}

function compareModules(old: ReturnType<typeof openModules>, now: typeof old, paths: string[]) {
  const checked: string[] = [];
  const missing: string[] = [];
  const seen = new Set<unknown>();
  const queue: [name: string, oldType: Type, newType: Type][] = [];

  const isInternal = (symbol: TsSymbol) =>
    old.checker.getJsDocTagsOfSymbol(symbol).some(tag => tag.name === 'internal');
  const isFirstSight = (key: unknown) => !seen.has(key) && Boolean(seen.add(key));
  const expectName = (name: string, found: unknown) => {
    checked.push(name);
    if (!found) missing.push(name);
    return Boolean(found);
  };

  /** The types that an app can get out of this one: a union's members, and what is in a promise or an array. */
  function partsOf(checker: Checker, type: Type): Type[] {
    if (type.isUnionType()) return type.getTypes().flatMap(part => partsOf(checker, part));
    const isWrapper =
      type.isTypeReference() && /^(Promise|(Readonly)?Array)$/.test(type.getSymbol()?.name ?? '');
    if (isWrapper) return partsOf(checker, checker.getTypeArguments(type)[0]);
    return type.isObjectType() || type.isIntersectionType() ? [type] : [];
  }

  function compareMembers(name: string, oldType: Type, newTypes: Type[]) {
    for (const member of old.checker.getPropertiesOfType(oldType)) {
      if (!isOwn(member) || /^(#|__[#@])/.test(member.name) || isInternal(member)) continue;
      const matches = newTypes.flatMap(type => now.checker.getPropertyOfType(type, member.name) ?? []);
      if (!expectName(`${name}.${member.name}`, matches[0])) continue;
      // A generic member has endless instances, so each declaration is followed once.
      const [{ path, index }] = member.declarations;
      if (matches.length > 1 || !isFirstSight(`${path}:${index}`)) continue;
      queue.push([
        `${name}.${member.name}`,
        old.checker.getTypeOfSymbol(member),
        now.checker.getTypeOfSymbol(matches[0]),
      ]);
    }
  }

  function compareCall(name: string, oldType: Type, newTypes: Type[]) {
    const oldCalls = old.checker.getSignaturesOfType(oldType, SignatureKind.Call);
    if (oldCalls.length === 0 || !OWN_FILE.test(oldCalls[0].declaration?.path ?? '')) return;
    const newCalls = newTypes.flatMap(type => now.checker.getSignaturesOfType(type, SignatureKind.Call));
    // Overloads cannot be paired up.
    if (!expectName(`${name}()`, newCalls[0]) || oldCalls.length > 1 || newCalls.length > 1) return;
    const [oldCall, newCall] = [oldCalls[0], newCalls[0]];
    queue.push([`${name}()`, oldCall.getReturnType(), newCall.getReturnType()]);
    for (const [index, parameter] of oldCall.getParameters().entries()) {
      const [before, after] = [
        old.checker.getParameterType(oldCall, index),
        now.checker.getParameterType(newCall, index),
      ];
      queue.push([`${name}(${parameter.name})`, before, after]);
    }
  }

  for (const path of paths) {
    const newExports = now.exportsOf(path);
    for (const [exported, symbol] of old.exportsOf(path)) {
      const name = `${path}: ${exported}`;
      if (!expectName(name, newExports.get(exported))) continue;
      const [before, after] = [old.resolve(symbol), now.resolve(newExports.get(exported)!)];
      if (!isOwn(before)) continue;
      if (before.flags & HAS_INSTANCES && expectName(`${name} (as a type)`, after.flags & HAS_INSTANCES)) {
        queue.push([
          name,
          old.checker.getDeclaredTypeOfSymbol(before),
          now.checker.getDeclaredTypeOfSymbol(after),
        ]);
      }
      if (before.flags & SymbolFlags.Value) {
        queue.push([name, old.checker.getTypeOfSymbol(before), now.checker.getTypeOfSymbol(after)]);
      }
    }
  }

  // The queue grows as it is read, so a member is reported under its shortest name.
  for (const [name, oldType, newType] of queue) {
    for (const part of partsOf(old.checker, oldType).filter(({ id }) => isFirstSight(id))) {
      const newParts = partsOf(now.checker, newType);
      compareMembers(name, part, newParts);
      compareCall(name, part, newParts);
    }
  }
  return { checked, missing };
}
