// Where things go in a packed folder. A "place" is a path inside it, always with forward slashes.
import { existsSync, realpathSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, posix, relative, sep } from 'node:path';

export const RUNTIME_FOLDER = 'stonyx-runtime';

export interface PackedFile {
  contents: string | Uint8Array;
  isExecutable?: boolean;
}

/** The files of a pack, by place. */
export type PackedFiles = Map<string, PackedFile>;

/** Resolves the links in a path, whose end need not exist. */
export function realPathOf(path: string): string {
  if (existsSync(path)) return realpathSync(path);
  return dirname(path) === path ? path : join(realPathOf(dirname(path)), basename(path));
}

export function isInside(folder: string, path: string): boolean {
  const way = relative(folder, path);
  return !isAbsolute(way) && way.split(sep)[0] !== '..';
}

/**
 * A file of the app keeps its place. Files from above the app, and from packages that the registry lacks,
 * keep their places among each other.
 */
export function placeOf(root: string, path: string): string {
  const way = relative(root, path).replace(/^([a-z]):(?=\\)/i, '$1');
  // pnpm names the folder around a package after the repository or path that it came from.
  const parts = way.replace(/\.pnpm[\\/][^\\/]+[\\/]node_modules[\\/]/, '').split(sep);
  const inPackage = parts.indexOf('node_modules');
  // npm would remove a node_modules that it did not make.
  if (inPackage !== -1)
    return parts
      .slice(inPackage)
      .map(part => (part === 'node_modules' ? 'copied-packages' : part))
      .join('/');
  if (isInside(root, path)) return parts.join('/');
  const levels = parts.lastIndexOf('..') + 1;
  return [levels === 1 ? 'outside' : `outside-${levels}`, ...parts.slice(levels)].join('/');
}

/** The relative specifier by which the file in one place reaches another. */
export function wayTo(from: string, to: string): string {
  const way = posix.relative(posix.dirname(`/${from}`), `/${to}`);
  return way.startsWith('../') ? way : `./${way}`;
}

/** Unlike `require`, an `import` reads its specifier as a URL. */
export function asUrl(way: string): string {
  return way.replace(/[%#?]/g, encodeURIComponent);
}

export function asJson(value: unknown): string {
  return `${JSON.stringify(value, undefined, 2)}\n`;
}
