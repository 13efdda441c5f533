// Compiles one script at a time and bundles nothing, so that each file stays readable and keeps its place.
import { readFileSync } from 'node:fs';
import { dirname, extname } from 'node:path';
import { isRecord, messageOf, showPath } from '@stonyx/internal';
import {
  build,
  context,
  type BuildContext,
  type BuildOptions,
  type Message,
  type PluginBuild,
} from 'esbuild';
import { packFailed } from './failure.ts';
import { manifestAbove } from './packages.ts';
import { findReferences, type Reference } from './references.ts';

export interface Script {
  /** What is packed, once its references are rewritten. JavaScript is kept as it was written. */
  code: string;
  /** The same without comments and in a regular layout, which makes it fit for searching. */
  plainCode: string;
  isModule: boolean;
  references: Reference[];
}

export const SCRIPT_FILE = /\.([cm]?[jt]s|[jt]sx)$/i;
const NEEDS_COMPILING = /\.([cm]?ts|[jt]sx)$/i;
/** This is what remains of `import { type A } from 'a'`, and it would bring in a file for its types alone. */
const EMPTY_IMPORT = /^(?:import|export) \{\} from ".*";\n/gm;
/** The compiler keeps the comments of members and arguments, and puts each on lines of its own. */
const KEPT_COMMENT = /^ *(?:\/\/.*|\/\*(?:(?!\*\/)[^])*\*\/)\n/gm;
const MODULE_SYNTAX = /^(?:import[\s{*"]|export[\s{*])/m;

export const forNode = {
  platform: 'node',
  target: 'node20.19',
  write: false,
  logLevel: 'silent',
} as const satisfies BuildOptions;

function describeFailure(error: unknown): string {
  const [first] = isRecord(error) && Array.isArray(error.errors) ? (error.errors as Message[]) : [];
  if (!first) return messageOf(error);
  return first.location ? `${first.text}, on line ${first.location.line}` : first.text;
}

async function compile(path: string, options: BuildOptions = {}): Promise<string> {
  const { outputFiles } = await build({ ...options, ...forNode, entryPoints: [path], charset: 'utf8' });
  return outputFiles[0]?.text ?? '';
}

async function read(path: string): Promise<Script> {
  const extension = extname(path).toLowerCase();
  const compiled = await compile(path, extension === '.cts' ? { format: 'cjs' } : {});
  const isCompiled = NEEDS_COMPILING.test(path);
  const javaScript = isCompiled ? compiled.replace(EMPTY_IMPORT, '') : compiled;
  const code = isCompiled ? javaScript : readFileSync(path, 'utf8');
  const plainCode = javaScript.replace(KEPT_COMMENT, '');
  const isModule =
    !extension.startsWith('.c') &&
    (extension.startsWith('.m') ||
      manifestAbove(path)?.manifest.type === 'module' ||
      MODULE_SYNTAX.test(compiled));

  const { metafile } = await build({
    ...forNode,
    stdin: { contents: javaScript },
    format: isModule ? 'esm' : 'cjs',
    metafile: true,
  });
  const imported = Object.values(metafile.outputs).flatMap(output => output.imports.map(each => each.path));
  return { code, plainCode, isModule, references: findReferences(plainCode, new Set(imported)) };
}

export class Compiler {
  readonly #scripts = new Map<string, Promise<Script>>();
  readonly #context: BuildContext;
  readonly #resolver: PluginBuild;

  private constructor(buildContext: BuildContext, resolver: PluginBuild) {
    this.#context = buildContext;
    this.#resolver = resolver;
  }

  static async open(root: string): Promise<Compiler> {
    let resolver!: PluginBuild;
    const buildContext = await context({
      ...forNode,
      absWorkingDir: root,
      bundle: true,
      // Node knows neither the "module" field nor that condition, which bundlers prefer.
      mainFields: ['main'],
      conditions: [],
      plugins: [{ name: 'resolver', setup: plugin => void (resolver = plugin) }],
    });
    return new Compiler(buildContext, resolver);
  }

  read(path: string): Promise<Script> {
    const script =
      this.#scripts.get(path) ??
      read(path).catch((error: unknown) => {
        throw packFailed(
          `${showPath(path)} does not compile: ${describeFailure(error)}.`,
          'Correct the file.',
        );
      });
    this.#scripts.set(path, script);
    return script;
  }

  /** Returns the real path of what a file imports, or undefined if nothing is there. */
  async resolve(specifier: string, importer: string, isRequire = false): Promise<string | undefined> {
    const { path, external } = await this.#resolver.resolve(specifier, {
      importer,
      resolveDir: dirname(importer),
      kind: isRequire ? 'require-call' : 'import-statement',
    });
    return path && !external ? path : undefined;
  }

  close(): Promise<void> {
    return this.#context.dispose();
  }
}
