// In a package without "type": "module", a .ts file is CommonJS, as it is under plain tsx. It always goes
// through require(), because tsx keeps a second copy of such a file when an `import` reaches it.
import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { isRecord } from '../errors/unknown-values.ts';
import { decodeText } from './decode-text.ts';

/** Matches the code or message of each failure that only an ES module avoids. */
export const NEEDS_ES_MODULE =
  /Top-level await|ERR_REQUIRE_(ASYNC_MODULE|ESM|CYCLE_MODULE)|ERR_PACKAGE_PATH_NOT_EXPORTED|NOT_INITIALIZED/;
export const ES_MODULE_MARK = 'es-module';

const require = createRequire(import.meta.url);
const isModuleByFolder = new Map<string, boolean>();
const namespaces = new WeakMap<object, Record<string, unknown>>();

function isInModulePackage(folder: string): boolean {
  let isModule = isModuleByFolder.get(folder);
  if (isModule === undefined) {
    const manifest = join(folder, 'package.json');
    if (existsSync(manifest)) {
      const fields: unknown = JSON.parse(decodeText(readFileSync(manifest)));
      isModule = isRecord(fields) && fields.type === 'module';
    } else isModule = dirname(folder) !== folder && isInModulePackage(dirname(folder));
    isModuleByFolder.set(folder, isModule);
  }
  return isModule;
}

export function isCommonJsTypeScript(path: string): boolean {
  return /\.cts$/i.test(path) || (/\.ts$/i.test(path) && !isInModulePackage(dirname(path)));
}

/** The URL under which the format hooks load a file as an ES module. */
export function asEsModule(url: string): string {
  const marked = new URL(url);
  marked.search = ES_MODULE_MARK;
  return marked.href;
}

/** Gives what `import()` would, and the same object until the file is reloaded. */
export function requireTypeScript(path: string): Record<string, unknown> {
  const exported: unknown = require(path);
  const loaded = require.cache[require.resolve(path)] ?? {};
  const namespace = namespaces.get(loaded) ?? { ...(isRecord(exported) && exported), default: exported };
  namespaces.set(loaded, namespace);
  return namespace;
}
