// Runs on Node's loader thread. In a package without "type": "module", tsx would turn an app's `import`
// into `require`, which loads a second copy of our modules and splits their singletons.
import { readFile } from 'node:fs/promises';
import type { ResolveHook } from 'node:module';

const AMBIGUOUS_FILE = /^file:(?!.*\/node_modules\/)[^?]*\.[jt]s(\?|$)/i;
const MODULE_SYNTAX = /^[\ufeff \t]*(import[\s{*'"]|export[\s{*])/m;

export const resolve: ResolveHook = async (specifier, context, next) => {
  const resolved = await next(specifier, context);
  if (resolved.format?.startsWith('module') || !AMBIGUOUS_FILE.test(resolved.url)) return resolved;
  const source = await readFile(new URL(resolved.url), 'utf8');
  return MODULE_SYNTAX.test(source) ? { ...resolved, format: 'module' } : resolved;
};
