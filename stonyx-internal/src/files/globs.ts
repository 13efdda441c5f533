import { relative, sep } from 'node:path';
import { appPath } from './app-folder.ts';

/**
 * Returns a test of whether a glob matches a file, or a folder that holds it. A glob may start from any of
 * `bases`, and one with no slash matches a name at any depth.
 */
export async function matchGlobs(
  globs: readonly string[],
  bases: string[],
): Promise<(path: string) => boolean> {
  if (globs.length === 0) return () => false;
  const { default: picomatch } = await import('picomatch');
  const patterns = globs.flatMap(given => {
    const glob = given.replace(/\/+$/, '');
    const pattern = glob.includes('/') ? glob.replace(/^\.\//, '') : `**/${glob}`;
    return [pattern, `${pattern}/**`];
  });
  const matches = picomatch(patterns, { dot: true, nonegate: true });
  return path => bases.some(base => matches(relative(appPath(base), path).replaceAll(sep, '/')));
}
