// Bundles our own packages into the pack, because npm must never be asked for them by name.
import { readFileSync } from 'node:fs';
import { createRequire, isBuiltin } from 'node:module';
import { dirname, join, relative, sep } from 'node:path';
import { build, type OutputFile, type Plugin } from 'esbuild';
import { forNode } from './compiler.ts';
import { packFailed } from './failure.ts';
import { SOCKETS } from './imports.ts';
import { asJson, RUNTIME_FOLDER, type PackedFiles } from './layout.ts';
import { findInstalled, splitSpecifier, type Dependencies } from './packages.ts';

const OURS = /^(stonyx|@stonyx\/[^/]+)(\/|$)/;
/** Only a server, a developer or another command loads these, and always with `import()`. */
const UNUSED_FILE = /\/(bullmq|operations|doctor|scaffold|testing|pack)\/|\/write-types\.js$/;
const UNUSED_PACKAGES = ['tsx', 'esbuild', 'bullmq', 'ioredis', 'proper-lockfile', 'classic-level'];
/** These are installed only if the handlers' code has the word that would make the worker load them. */
const LOADED_FOR: Record<string, RegExp | undefined> = { execa: /\bexec\b/, piscina: /\bthreads\b/ };

/** Importing CommonJS makes Node load a parser that costs megabytes for good, so these are required instead. */
const REQUIRED = ['ws', 'fastest-levenshtein', 'picomatch'];

const require = createRequire(import.meta.url);

function folderOf(name: string): string {
  return dirname(require.resolve(`${name}/package.json`));
}

function requiringModule(specifier: string, folder: string): string {
  const names = Object.keys(require(folder) as object).filter(name => name !== 'default');
  return `
    import { createRequire } from 'node:module';
    const required = createRequire(import.meta.url)(${JSON.stringify(specifier)});
    export const { ${names.join(', ')} } = required;
    export default required;`;
}

export class Runtime {
  /** The source of each entry file, by the name that it gets. */
  readonly #entries = new Map<string, string>();
  readonly #dependencies: Dependencies;
  readonly #sockets = folderOf(SOCKETS);

  constructor(dependencies: Dependencies) {
    this.#dependencies = dependencies;
  }

  /** Makes one of our entry points available to handlers, and returns its place. */
  add(specifier: string, path: string): string {
    const name =
      specifier.replace(/^@?stonyx\//, '').replaceAll('/', '-') + (path.endsWith('.cjs') ? '.cjs' : '.js');
    this.#entries.set(name, path);
    return `${RUNTIME_FOLDER}/${name}`;
  }

  has(name: string): boolean {
    return this.#entries.has(`${name}.js`) || this.#entries.has(`${name}.cjs`);
  }

  /** `appCode` is the code of all packed scripts. */
  async build(appCode: string): Promise<PackedFiles> {
    const own = (path: string): string => join(this.#sockets, path);
    const entries = new Map([
      ...this.#entries,
      ['sockets.js', own('dist/index.js')],
      ['cli.js', join(folderOf('stonyx'), 'bin/stonyx.js')],
      ['service.js', join(folderOf('stonyx'), 'dist/service/service.js')],
      ['commands.js', own('dist/pack/packed/commands.js')],
      ['config/environment.js', own('config/environment.js')],
      ['thread-entry.js', own('dist/worker/thread-entry.js')],
      ['watchdog-entry.js', own('dist/worker/tools/watchdog-entry.js')],
    ]);
    const outdir = join(this.#sockets, RUNTIME_FOLDER);
    const bundle = async (extension: '.js' | '.cjs'): Promise<OutputFile[]> => {
      const entryPoints = [...entries]
        .filter(([name]) => name.endsWith(extension))
        .map(([name, path]) => ({ in: path, out: name.slice(0, -extension.length) }));
      const { outputFiles } = await build({
        ...forNode,
        ...(extension === '.js' ? { format: 'esm', splitting: true } : { format: 'cjs' }),
        entryPoints,
        outdir,
        // A bundled CommonJS file is named by its path from here, which must say nothing of this machine.
        absWorkingDir: this.#sockets,
        outExtension: { '.js': extension },
        bundle: true,
        tsconfigRaw: {},
        // This also drops the comments that would give the path of each source on this machine.
        minifyWhitespace: true,
        lineLimit: 160,
        plugins: [this.#leaveOutPackages(appCode)],
      });
      return outputFiles;
    };

    const bundled = [...(await bundle('.js')), ...(await bundle('.cjs'))];
    const files: Record<string, string | Uint8Array> = {
      ...Object.fromEntries(
        bundled.map(file => [relative(outdir, file.path).replaceAll(sep, '/'), file.text]),
      ),
      'start.js': readFileSync(own('dist/pack/packed/start.js')),
      'python/stonyx.py': readFileSync(own('python/stonyx.py')),
      'package.json': asJson({
        name: SOCKETS,
        private: true,
        type: 'module',
        main: 'sockets.js',
        exports: { './commands': './commands.js' },
        imports: {
          '#python-runner': './python/stonyx.py',
          '#thread-entry': './thread-entry.js',
          '#watchdog-entry': './watchdog-entry.js',
        },
        keywords: ['stonyx-module', 'stonyx-async'],
      }),
    };
    return new Map(
      Object.entries(files).map(([name, contents]) => [`${RUNTIME_FOLDER}/${name}`, { contents }]),
    );
  }

  #leaveOutPackages(appCode: string): Plugin {
    return {
      name: 'leave-out-packages',
      setup: plugin => {
        plugin.onLoad({ filter: /./, namespace: 'required' }, ({ path, pluginData }) => ({
          contents: requiringModule(path, pluginData as string),
        }));
        plugin.onResolve({ filter: /./ }, ({ path, importer, kind }) => {
          const isLazy = kind === 'dynamic-import';
          if (kind === 'entry-point' || OURS.test(path)) return undefined;
          if (path.startsWith('.')) return isLazy && UNUSED_FILE.test(path) ? { external: true } : undefined;
          const { name, subpath } = splitSpecifier(path);
          const isUnused = UNUSED_PACKAGES.includes(name) || LOADED_FOR[name]?.test(appCode) === false;
          if (isBuiltin(path) || isUnused) return { external: true };
          const found = findInstalled(name, importer);
          if (!found) throw packFailed(`The package ${name} is not installed.`, 'Run "npm install".');
          const specifier = this.#dependencies.add(name, found) + subpath;
          return kind === 'import-statement' && REQUIRED.includes(path)
            ? { namespace: 'required', path: specifier, pluginData: found.folder }
            : { external: true, path: specifier };
        });
      },
    };
  }
}
