// This file runs on Node's loader thread. It decides what an `import` gets in a package without
// "type": "module".
import { readFile } from 'node:fs/promises';
import type { InitializeHook, LoadHook, ResolveHook } from 'node:module';
import { fileURLToPath } from 'node:url';
import { asEsModule, ES_MODULE_MARK, isCommonJsTypeScript, NEEDS_ES_MODULE } from './commonjs.ts';

const APP_FILE = /^file:(?!.*\/node_modules\/)[^?]*\.[jt]s(\?|$)/i;
const MODULE_SYNTAX = /^[\ufeff \t]*(import[\s{*'"]|export[\s{*])/m;
/** tsx adds this to some imports of a file and not to others, so the file would run once for each kind. */
const TSX_QUERY = /(%3F|\?)tsx-commonjs-.*$/;
/** esbuild ends a module with one list of its exports. */
const EXPORT_LIST = /\bexport\s*\{([^}]*)\};?\s*(\/[/*][^]*)?$/;
const STAR_EXPORT = /\bexport\s*\*\s*from\s*"[^"]+";/g;

async function hasModuleSyntax(url: string): Promise<boolean> {
  const source = await readFile(new URL(url), 'utf8');
  return MODULE_SYNTAX.test(source) || (/\.ts(\?|$)/i.test(url) && !/\bexports\b/.test(source));
}

/** An ES module that hands on the exports of the one copy that require() holds. */
function facade(url: string, compiled: string): string {
  const entries = EXPORT_LIST.exec(compiled)?.[1]?.split(',') ?? [];
  const names = entries.flatMap(entry => /([\p{ID_Continue}$]+)\s*$/u.exec(entry)?.[1] ?? []);
  return [
    "import { createRequire } from 'node:module';",
    'let all;',
    `try { all = createRequire(import.meta.url)(${JSON.stringify(fileURLToPath(url))}); } catch (error) {`,
    `  if (!${String(NEEDS_ES_MODULE)}.test(error?.code + ' ' + error?.message)) throw error;`,
    `  all = { __esModule: true, ...(await import(${JSON.stringify(asEsModule(url))})) };`,
    '}',
    'export default all?.__esModule ? all.default : all;',
    ...names
      .filter(name => name !== 'default')
      .map((name, index) => `const _${index} = all.${name}; export { _${index} as ${name} };`),
    ...(compiled.match(STAR_EXPORT) ?? []),
  ].join('\n');
}

/** tsx would turn the `import` of a JavaScript file into `require`, where Node keeps it as it is. */
const resolveFile: ResolveHook = async (specifier, context, next) => {
  const resolved = await next(specifier, context);
  const url = resolved.url.replace(TSX_QUERY, '');
  if (resolved.format?.startsWith('module') || !APP_FILE.test(url)) return resolved;
  if (new URL(url).searchParams.has(ES_MODULE_MARK)) return { ...resolved, format: 'module' };
  if (!(await hasModuleSyntax(url))) return resolved;
  return { ...resolved, url, format: isCommonJsTypeScript(fileURLToPath(url)) ? 'commonjs' : 'module' };
};

const loadFile: LoadHook = async (url, context, next) => {
  const needsFacade =
    context.format === 'commonjs' &&
    APP_FILE.test(url) &&
    isCommonJsTypeScript(fileURLToPath(url)) &&
    (await hasModuleSyntax(url));
  if (!needsFacade) return next(url, context);
  // The file is compiled as an ES module only to learn the names of its exports.
  const { source } = await next(url, { ...context, format: 'module' });
  const compiled = typeof source === 'string' ? source : new TextDecoder().decode(source as Uint8Array);
  return { format: 'module', source: facade(url, compiled), shortCircuit: true };
};

/** How many steps of imports have begun, and how many have ended. The main thread reads both. */
let steps: Int32Array;

export const initialize: InitializeHook<Int32Array> = shared => void (steps = shared);

async function counted<Result>(step: () => Result | Promise<Result>): Promise<Result> {
  Atomics.add(steps, 0, 1);
  try {
    return await step();
  } finally {
    Atomics.add(steps, 1, 1);
  }
}

export const resolve: ResolveHook = (...args) => counted(() => resolveFile(...args));
export const load: LoadHook = (...args) => counted(() => loadFile(...args));
