import { existsSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { CodedError, StonyxError } from '../errors/coded-error.ts';
import { codeOf, isRecord, messageOf } from '../errors/unknown-values.ts';
import { appPath } from './app-folder.ts';
import { asEsModule, isCommonJsTypeScript, NEEDS_ES_MODULE, requireTypeScript } from './commonjs.ts';
import { showPath } from './find-files.ts';
import { findUtf16Source } from './find-utf16.ts';
import { enableTypeScript, isWatching, trackImports } from './loader.ts';

export type FileExports = Record<string, unknown>;

const TYPESCRIPT_FILE = /\.[cm]?ts$/i;
const MODULE_SYNTAX_IN_COMMONJS = /import statement outside a module|Unexpected token 'export'/;

/**
 * Turns on the loader hooks that these files need. Hooks slow every later import, so a JavaScript app gets
 * none unless it is being watched.
 */
export async function prepareToImport(paths: string[]): Promise<void> {
  if (paths.length === 0) return;
  if (paths.some(path => TYPESCRIPT_FILE.test(path)) || existsSync(appPath('tsconfig.json')))
    await enableTypeScript();
  if (isWatching()) trackImports();
}

function fixFor(error: unknown): string | undefined {
  if (MODULE_SYNTAX_IN_COMMONJS.test(messageOf(error))) {
    return '\nSet "type": "module" in package.json, or rename the file to .mjs.';
  }
  if (codeOf(error) === 'MODULE_NOT_FOUND')
    return "\nCheck the import's spelling, and that its file or package exists.";
  if (codeOf(error) !== 'ERR_MODULE_NOT_FOUND') return undefined;
  return messageOf(error).startsWith('Cannot find package')
    ? '\nCheck its spelling, and that it is installed in this app.'
    : "\nCheck the import's path and extension.";
}

/**
 * Whether the error's message is enough. These errors name the file at fault, and their stacks show only the
 * loader's own code.
 */
function explainsItself(error: unknown): boolean {
  const isCompileError = error instanceof Error && error.name === 'TransformError';
  return error instanceof CodedError || isCompileError || codeOf(error) === 'ERR_MODULE_NOT_FOUND';
}

async function load(path: string): Promise<FileExports> {
  const url = pathToFileURL(path).href;
  if (!isCommonJsTypeScript(path)) return (await import(url)) as FileExports;
  try {
    return requireTypeScript(path);
  } catch (error) {
    if (!NEEDS_ES_MODULE.test(`${String(codeOf(error))} ${messageOf(error)}`)) throw error;
    return (await import(asEsModule(url))) as FileExports;
  }
}

/** Imports one of the app's files: `.ts`, `.js`, `.mjs` or `.cjs`, with no build step. */
export async function importFile(path: string): Promise<FileExports> {
  await prepareToImport([path]);
  try {
    const namespace = await load(path);
    // CommonJS that was compiled from an ES module has its real exports under `default`.
    return isRecord(namespace.default) && namespace.default.__esModule === true
      ? namespace.default
      : namespace;
  } catch (error) {
    const utf16 = findUtf16Source(path, error);
    if (utf16) {
      throw new StonyxError('IMPORT_FAILED', {
        problem: `${showPath(path)} could not be loaded: ${utf16 === path ? 'it' : showPath(utf16)} is saved as UTF-16.`,
        fix: 'Save it as UTF-8.',
      });
    }
    throw new StonyxError('IMPORT_FAILED', {
      problem: `${showPath(path)} could not be loaded: ${messageOf(error)}`,
      fix: fixFor(error),
      cause: explainsItself(error) ? undefined : error,
    });
  }
}
