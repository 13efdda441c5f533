// Compiles a test file and the TypeScript that it imports into one script for plain Node. With a loader such as tsx,
// each of the hundreds of modules under discord.js would pass through a second thread, which doubles a test's start.
import { rmSync } from 'node:fs';
import { readFile, writeFile } from 'node:fs/promises';
import { SourceMap, type SourceMapPayload } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build, transform, type Plugin } from 'esbuild';

export interface Bundle {
  path: string;
  /** Rewrites each place in the bundle that a text names, as in a stack, to its place in the source. */
  toSourcePlaces(text: string): string;
}

const written: string[] = [];
process.on('exit', () => written.forEach(path => rmSync(path, { force: true })));

const behaveLikeSeparateFiles: Plugin = {
  name: 'behave-like-separate-files',
  setup(bundler) {
    // A second copy of a package, or of a built file, would split its singletons.
    bundler.onResolve({ filter: /./ }, ({ path, resolveDir, kind }) => {
      const isRelative = path.startsWith('.');
      if (kind === 'entry-point' || (isRelative && path.endsWith('.ts'))) return undefined;
      return { external: true, path: isRelative ? pathToFileURL(resolve(resolveDir, path)).href : path };
    });
    bundler.onLoad({ filter: /\.ts$/ }, async ({ path }) => {
      const source = await readFile(path, 'utf8');
      if (!source.includes('import.meta.url')) return { contents: source, loader: 'ts' };
      const define = { 'import.meta.url': JSON.stringify(pathToFileURL(path).href) };
      const { code } = await transform(source, {
        loader: 'ts',
        define,
        sourcemap: 'inline',
        sourcefile: path,
      });
      return { contents: code };
    });
  },
};

/** The bundle lies beside its entry file until this process exits, so that it finds the same packages. */
export async function bundle(file: string): Promise<Bundle> {
  const path = resolve(`${file}.${process.pid}.bundle.mjs`);
  const { outputFiles } = await build({
    entryPoints: [resolve(file)],
    outfile: path,
    write: false,
    bundle: true,
    format: 'esm',
    platform: 'node',
    target: `node${process.versions.node}`,
    tsconfigRaw: {},
    keepNames: true,
    treeShaking: false,
    sourcemap: 'external',
    sourcesContent: false,
    logLevel: 'silent',
    plugins: [behaveLikeSeparateFiles],
  });
  const textOf = (output: string): string => outputFiles.find(each => each.path === output)!.text;
  written.push(path);
  await writeFile(path, textOf(path));

  const url = pathToFileURL(path).href;
  return {
    path,
    toSourcePlaces(text) {
      if (!text.includes(url)) return text;
      const map = new SourceMap(JSON.parse(textOf(`${path}.map`)) as SourceMapPayload);
      return text.replace(
        /(file:\S+?):(\d+):(\d+)/g,
        (place, named: string, line: string, column: string) => {
          const origin = named === url ? map.findOrigin(Number(line), Number(column)) : {};
          if (!('fileName' in origin)) return place;
          return `${join(dirname(file), origin.fileName)}:${origin.lineNumber}:${origin.columnNumber}`;
        },
      );
    },
  };
}
