// Windows' editors can save code as UTF-16, which fails with a baffling syntax error.
import { readFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';

const MAX_FILES = 200;
const PARSE_ERRORS = ['SyntaxError', 'TransformError'];
const RELATIVE_IMPORT = /\b(?:from|import|require)[\s(]*["'](\.\.?\/[^"'\n]+)["']/g;
const SOURCE_FILE = /\.([cm]?[jt]s|json)$/i;
const OMITTED_ENDINGS = ['.ts', '.js', '.json', '/index.ts', '/index.js'];

function tryToRead(path: string): Buffer | undefined {
  try {
    return readFileSync(path);
  } catch {
    return undefined;
  }
}

/** The files that an import of this path can mean. */
function spellingsOf(path: string): string[] {
  if (SOURCE_FILE.test(path)) return [path, path.replace(/js$/, 'ts')];
  return OMITTED_ENDINGS.map(ending => resolve(path + ending));
}

/**
 * Finds the file in UTF-16 that explains a failed import of `entry`. It follows the relative imports, because
 * Node's error for an ES module does not name the file.
 */
export function findUtf16Source(entry: string, error: unknown): string | undefined {
  if (!(error instanceof Error) || !PARSE_ERRORS.includes(error.name)) return undefined;
  const paths = new Set([entry]);
  let filesRead = 0;
  for (const path of paths) {
    const bytes = tryToRead(path);
    if (!bytes) continue;
    // None of these bytes can be among the first two of a source file in UTF-8.
    if (bytes.subarray(0, 2).some(byte => byte === 0 || byte >= 0xfe)) return path;
    if (++filesRead === MAX_FILES) break;
    for (const [, specifier = ''] of bytes.toString().matchAll(RELATIVE_IMPORT))
      for (const spelling of spellingsOf(resolve(dirname(path), specifier))) paths.add(spelling);
  }
  return undefined;
}
