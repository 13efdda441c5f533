// Picks the handler files that a grant covers. It reads them and runs none.
import { realpathSync } from 'node:fs';
import { camelCase, didYouMean, findFiles, nameClaims, printable, showPath } from '@stonyx/internal';
import { AUTH } from '../protocol/login.ts';
import { findPythonHandlers, PYTHON_FILE } from '../python/discover.ts';
import { SCRIPT_FILE, type Compiler } from './compiler.ts';
import { packFailed } from './failure.ts';
import type { Imports } from './imports.ts';

export interface HandlerFile {
  name: string;
  path: string;
}

export interface Selection {
  packed: HandlerFile[];
  /** The handlers that are not this worker's. */
  others: HandlerFile[];
  /** The names of those that a worker could run. */
  ungranted: string[];
  warnings: string[];
}

const CLIENT_METHOD = /^\s+(?:async )?\*?client(?:\(| = )|\.prototype\.client = /m;
export const SERVER_METHOD = /^\s+(?:async )?\*?server(?:\(.*[{(]$| = )/m;
const INHERITS = /\bextends (?!(?:[\w$]+\.)?(?:Auth)?Handler \{)/;

/** A class may get `client()` from another file, or from a package, whose code is not searched. */
async function mayRunJobs(start: string, compiler: Compiler, imports: Imports): Promise<boolean> {
  const { plainCode } = await compiler.read(start);
  if (CLIENT_METHOD.test(plainCode)) return true;
  if (SERVER_METHOD.test(plainCode) && !INHERITS.test(plainCode)) return false;
  const files = new Set([start]);
  let [hasServer, usesPackage] = [false, false];
  for (const path of files) {
    const script = await compiler.read(path);
    if (CLIENT_METHOD.test(script.plainCode)) return true;
    hasServer ||= SERVER_METHOD.test(script.plainCode);
    for (const reference of script.references) {
      const target = await imports.targetOf(reference, path, script);
      if (target.kind === 'file' && SCRIPT_FILE.test(target.path)) files.add(target.path);
      usesPackage ||= target.kind === 'package' || target.kind === 'missing';
    }
  }
  return usesPackage && !hasServer;
}

export async function selectHandlers(
  { handlerDir, compiler, imports }: { handlerDir: string; compiler: Compiler; imports: Imports },
  granted: readonly string[],
): Promise<Selection> {
  const scripts = findFiles(handlerDir).map(({ baseName, path }) => ({ name: camelCase(baseName), path }));
  const all = [...scripts, ...findPythonHandlers(handlerDir)].filter(({ name }) => name !== AUTH);
  const names = all.map(({ name }) => name);
  const warnings = granted
    .filter(name => !names.includes(name))
    .map(name => `There is no handler "${printable(name)}". ${didYouMean(name, names) ?? ''}`.trim());

  const runsJobs = async (path: string): Promise<boolean> =>
    PYTHON_FILE.test(path) || mayRunJobs(realpathSync(path), compiler, imports);
  const packed: HandlerFile[] = [];
  const claim = nameClaims('socket handler');
  for (const { name, path } of all.filter(each => granted.includes(each.name))) {
    if (await runsJobs(path)) {
      claim(name, showPath(path));
      packed.push({ name, path });
    } else {
      warnings.push(`${showPath(path)} was left out, because it has no client() method.`);
    }
  }
  if (packed.length === 0) {
    throw packFailed(
      [`${showPath(handlerDir)} has nothing for this worker to run.`, ...warnings].join(' '),
      'Grant it a handler that has a client() method, with "stonyx worker:grant".',
    );
  }
  const others = all.filter(({ path }) => !packed.some(each => each.path === path));
  const ungranted: string[] = [];
  for (const other of others.filter(({ name }) => !granted.includes(name))) {
    // A file that does not compile is no obstacle to a pack that leaves it out.
    if (await runsJobs(other.path).catch(() => false)) ungranted.push(other.name);
  }
  return { packed, others, ungranted, warnings };
}
