// What a file of an existing bot does is often clear only from its text. Nothing here runs that text.
import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, isAbsolute, join } from 'node:path';

/** The most files that are read for one handler. */
const MAX_FILES = 500;
const COMMENT_OR_LITERAL =
  /\/\/.*|\/\*[^]*?\*\/|(["'])(?:\\[^]|(?!\1)[^\\\n])*\1|`(?:\\[^]|[^\\`])*`|(?<=[(,=:!&|?]\s{0,4})\/(?:\\.|\[(?:\\.|[^\]\\\n])*\]|[^/\\\n[])+\//g;
const IMPORT = /(?:\bfrom|\bimport|\brequire)\s*\(?\s*["']([^"'\n]+)["']/g;
const TYPE_IMPORT = /\bimport\s+type\s[^"']*["'][^"']*["']/g;

export function withoutComments(source: string): string {
  return source.replace(COMMENT_OR_LITERAL, found => (/^\/[/*]/.test(found) ? ' ' : found));
}

export function codeOfFunction(handler: unknown): string {
  return typeof handler === 'function' ? withoutComments(Function.prototype.toString.call(handler)) : '';
}

function resolveLocal(specifier: string, importer: string): string | undefined {
  const { resolve } = createRequire(importer);
  const packageName = /^(@[^/]+\/)?[^./][^/]*/.exec(specifier)?.[0];
  if (packageName && resolve.paths(specifier)?.some(folder => existsSync(join(folder, packageName))))
    return undefined;
  try {
    const path = resolve(specifier);
    return isAbsolute(path) && /\.[cm]?[jt]s$/.test(path) ? path : undefined;
  } catch {
    // The import itself reports a file that is missing.
    return undefined;
  }
}

/** The text of the app's files, without comments. One instance serves one load, so a reload reads again. */
export class Sources {
  readonly #code = new Map<string, string>();
  readonly #imports = new Map<string, string[]>();

  codeOf(path: string): string {
    const code = this.#code.get(path) ?? withoutComments(readFileSync(path, 'utf8'));
    this.#code.set(path, code);
    return code;
  }

  /** The file, and the app's own files that it imports, directly or not. It does not look inside `ends`. */
  withImports(path: string, ends?: ReadonlySet<string>): Set<string> {
    const reached = new Set([path]);
    for (const each of reached)
      if (reached.size < MAX_FILES && (each === path || !ends?.has(each)))
        for (const imported of this.#importsOf(each)) reached.add(imported);
    return reached;
  }

  /** Where the file's relative imports that do not exist would be. */
  missingImports(path: string): string[] {
    return this.#specifiersOf(path)
      .filter(specifier => specifier.startsWith('.') && !resolveLocal(specifier, path))
      .map(specifier => join(dirname(path), specifier, '.'));
  }

  #specifiersOf(path: string): string[] {
    return [...this.codeOf(path).replace(TYPE_IMPORT, '').matchAll(IMPORT)].map(
      ([, specifier = '']) => specifier,
    );
  }

  #importsOf(path: string): string[] {
    const imports =
      this.#imports.get(path) ??
      this.#specifiersOf(path).flatMap(specifier => resolveLocal(specifier, path) ?? []);
    this.#imports.set(path, imports);
    return imports;
  }
}
