// Describes everything that one package publishes, as text that changes only when its surface does.
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { CompilerState, Extractor, ExtractorConfig, ExtractorLogLevel } from '@microsoft/api-extractor';
import { mergedDeclarations } from './merged-declarations.ts';
import { ts } from './typescript.ts';

interface Manifest {
  name: string;
  exports: Record<string, string | { import: string }>;
}

interface EntryPoint {
  /** What an app imports. */
  specifier: string;
  /** The namespace that holds its exports in the report. */
  namespace: string;
  declarationFile: string;
  conditions: string[];
  /** Set when it only passes on another package, whose surface is not ours to report. */
  passesOn: string | undefined;
}

const PASSES_ON_A_PACKAGE = /^export \* from ['"]([^.][^'"]*)['"];$/;

function entryPointsOf(folder: string, { name, exports }: Manifest): EntryPoint[] {
  return Object.entries(exports)
    .filter(([subpath]) => subpath !== './package.json')
    .map(([subpath, target]) => {
      const script = typeof target === 'string' ? target : target.import;
      const declarationFile = resolve(folder, script.replace(/\.js$/, '.d.ts'));
      const code = readFileSync(declarationFile, 'utf8').replace(/\/\*[^]*?\*\/|^\s*\/\/.*/gm, '');
      return {
        specifier: name + subpath.slice(1),
        namespace: `entry${subpath.slice(1).replace(/\W/g, '_')}`,
        declarationFile,
        conditions: typeof target === 'string' ? [] : Object.keys(target),
        passesOn: PASSES_ON_A_PACKAGE.exec(code.trim())?.[1],
      };
    });
}

/** API Extractor reads one entry file, so it is given one that exports each entry point as a namespace. */
function writeInput(folder: string, entryPoints: EntryPoint[], scratch: string): string {
  const inScratch = (file: string): string => relative(folder, file).replaceAll('\\', '/');
  for (const [file, text] of mergedDeclarations(entryPoints.map(entry => entry.declarationFile))) {
    const copy = join(scratch, inScratch(file));
    mkdirSync(dirname(copy), { recursive: true });
    writeFileSync(copy, text);
  }
  const lines = entryPoints.flatMap(({ namespace, declarationFile }) => [
    `import * as ${namespace} from './${inScratch(declarationFile).replace(/\.d\.ts$/, '.js')}';`,
    `export { ${namespace} };`,
  ]);
  const entryFile = join(scratch, 'entry.d.ts');
  writeFileSync(entryFile, lines.join('\n'));
  return entryFile;
}

function configFor(folder: string, entryFile: string, scratch: string): ExtractorConfig {
  const quiet = { default: { logLevel: ExtractorLogLevel.None } };
  return ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath: resolve(folder, 'package.json'),
    configObject: {
      projectFolder: resolve(folder),
      mainEntryPointFilePath: entryFile,
      newlineKind: 'lf',
      compiler: {
        overrideTsconfig: {
          compilerOptions: {
            strict: true,
            skipLibCheck: true,
            module: 'nodenext',
            lib: ['es2023'],
            types: ['node'],
          },
          files: [entryFile],
        },
      },
      apiReport: {
        enabled: true,
        reportFileName: 'report',
        reportFolder: scratch,
        reportTempFolder: scratch,
        includeForgottenExports: true,
      },
      // The compiler checks the declarations, and the other messages are about doc comments.
      messages: {
        compilerMessageReporting: quiet,
        extractorMessageReporting: quiet,
        tsdocMessageReporting: quiet,
      },
    },
  });
}

function extract(config: ExtractorConfig, compilerState: CompilerState): string {
  Extractor.invoke(config, {
    compilerState,
    localBuild: true,
    messageCallback: message => (message.handled = true),
  });
  return readFileSync(config.reportFilePath, 'utf8');
}

/** API Extractor shows `export type { SomeClass }` like `export { SomeClass }`, though only one can be run. */
function typeOnlyExports({ program }: CompilerState, entryFile: string, { namespace }: EntryPoint): string[] {
  const checker = program.getTypeChecker();
  const entry = checker.getSymbolAtLocation(program.getSourceFile(entryFile));
  const module = checker.getAliasedSymbol(checker.tryGetMemberInModuleExports(namespace, entry));
  const values: string[] = checker
    .getTypeOfSymbol(module)
    .getProperties()
    .map(value => value.name);
  return checker
    .getExportsOfModule(module)
    .filter(
      symbol => ts.skipAlias(symbol, checker).flags & ts.SymbolFlags.Value && !values.includes(symbol.name),
    )
    .map(symbol => symbol.name)
    .sort();
}

/** Drops API Extractor's notes, such as "(undocumented)", so that editing a comment changes no report. */
function codeOf(report: string): string {
  return report
    .slice(report.indexOf('```ts\n') + '```ts\n'.length, report.lastIndexOf('```'))
    .replace(/^ *\/\/.*\n/gm, '')
    .trim();
}

function rowOf({ specifier, namespace, conditions, passesOn }: EntryPoint, typeOnly: string[]): string {
  const notes = [
    passesOn ? `All of \`${passesOn}\`` : `\`${namespace}\` below`,
    conditions.length > 0 && `for ${conditions.join(' and ')}`,
    typeOnly.length > 0 && `with only the type of ${typeOnly.map(name => `\`${name}\``).join(', ')}`,
  ];
  return `| \`${specifier}\` | ${notes.filter(Boolean).join(', ')} |`;
}

/** The report for the built package in this folder. */
export function reportOn(folder: string): string {
  const manifest = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')) as Manifest;
  const entryPoints = entryPointsOf(folder, manifest);
  // Inside the package, the copied declarations find the same dependencies as the real ones.
  const scratch = mkdtempSync(resolve(folder, '.api-'));
  try {
    const entryFile = writeInput(
      folder,
      entryPoints.filter(entry => !entry.passesOn),
      scratch,
    );
    const config = configFor(folder, entryFile, scratch);
    const compiler = CompilerState.create(config);
    const code = codeOf(extract(config, compiler));
    const rows = entryPoints.map(entry =>
      rowOf(entry, entry.passesOn ? [] : typeOnlyExports(compiler, entryFile, entry)),
    );
    return [
      `# The API of ${manifest.name}`,
      'Written by `npm run api`. A declaration that no `entry` namespace lists cannot be imported, but is reachable through one that can. `Name_part1` holds members that another file adds to `Name`.',
      ['| Import | Exports |', '| --- | --- |', ...rows].join('\n'),
      `\`\`\`ts\n${code}\n\`\`\`\n`,
    ].join('\n\n');
  } finally {
    rmSync(scratch, { recursive: true });
  }
}
