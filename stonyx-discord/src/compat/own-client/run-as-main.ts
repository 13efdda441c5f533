import { realpathSync } from 'node:fs';
import { createRequire, Module } from 'node:module';
import { dirname } from 'node:path';
import { importFile } from '@stonyx/internal';

const { cache } = createRequire(import.meta.url);

/**
 * Imports a file so that it sees what it would under `node <file>`. Loaders find their folders from
 * `require.main`, and many files start only if they are the main one.
 */
export function runAsMain(path: string, args: readonly string[] = []): Promise<unknown> {
  const filename = realpathSync(path);
  const ofEsModule = Object.assign(new Module('.'), { filename, path: dirname(filename) });
  // Node copies this into each file's `require.main`, by which time it has cached the file itself.
  Object.defineProperty(process, 'mainModule', {
    configurable: true,
    get: () => cache[filename] ?? ofEsModule,
  });
  process.argv.splice(1, Infinity, filename, ...args);
  return importFile(filename);
}
