// This file runs on Node's loader thread, and marks files that use `import` as ES modules. Otherwise, in a
// package without "type": "module", tsx would turn their `import` into `require`. That would load a second
// copy of our modules, with its own singletons.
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
