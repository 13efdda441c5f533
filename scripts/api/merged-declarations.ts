// API Extractor silently leaves out what `declare module './x.ts'` adds to a type. It is therefore given a copy
// of the declarations in which each addition is an interface of its own, which the original type extends.
import { readFileSync } from 'node:fs';
import { dirname, relative, resolve } from 'node:path';
import { ts } from './typescript.ts';

/** The text of declaration files, by absolute path. */
type Declarations = Map<string, string>;

function resolveImport(importer: string, specifier: string): string {
  return resolve(dirname(importer), specifier.replace(/\.[jt]s$/, '.d.ts'));
}

function specifierOf(importer: string, file: string): string {
  const path = relative(dirname(importer), file).replace(/\.d\.ts$/, '.js');
  return JSON.stringify(`./${path.replaceAll('\\', '/')}`);
}

/** An app's compiler sees only these files, so an addition in any other is rightly missing from the report. */
function reachableFrom(entryFiles: string[]): Declarations {
  const declarations: Declarations = new Map();
  const files = new Set(entryFiles);
  for (const file of files) {
    const text = readFileSync(file, 'utf8');
    declarations.set(file, text);
    for (const { fileName } of ts.preProcessFile(text).importedFiles)
      if (fileName.startsWith('.')) files.add(resolveImport(file, fileName));
  }
  return declarations;
}

function additionsIn(file: string, text: string) {
  const { statements } = ts.createSourceFile(file, text, ts.ScriptTarget.Latest, true);
  return statements.filter(ts.isAmbientModule).flatMap(block =>
    block.body.statements.map(addition => {
      if (!block.name.text.startsWith('.') || !ts.isInterfaceDeclaration(addition))
        throw new Error(`${file}: the API report can only show interfaces that are added to our own files.`);
      const parameters: string[] = addition.typeParameters?.map(parameter => parameter.name.text) ?? [];
      return {
        target: resolveImport(file, block.name.text),
        name: addition.name.text as string,
        parameters: parameters.length > 0 ? `<${parameters.join(', ')}>` : '',
        afterName: text.slice(addition.name.end, addition.end),
      };
    }),
  );
}

/** The declarations that these entry files reach, with each addition to a type made visible. */
export function mergedDeclarations(entryFiles: string[]): Declarations {
  const originals = reachableFrom(entryFiles);
  const merged = new Map(originals);
  const append = (file: string, text: string) => merged.set(file, `${merged.get(file)}\n${text}\n`);
  const counts = new Map<string, number>();

  for (const file of [...originals.keys()].sort()) {
    for (const { target, name, parameters, afterName } of additionsIn(file, originals.get(file)!)) {
      counts.set(name, (counts.get(name) ?? 0) + 1);
      const part = `${name}_part${counts.get(name)}`;
      append(file, `export interface ${part}${afterName}`);
      append(target, `import type { ${part} } from ${specifierOf(target, file)};`);
      append(target, `export interface ${name}${parameters} extends ${part}${parameters} {}`);
    }
  }
  // With the original blocks gone, the compiler does not see each member twice.
  for (const [file, text] of merged) merged.set(file, text.replace(/^declare module ['"][^]*?^\}/gm, ''));
  return merged;
}
