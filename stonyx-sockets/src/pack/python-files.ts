// Follows a Python handler's imports without running Python, which the bot's machine may lack.
import { existsSync, readFileSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { decodeText, printable, showPath } from '@stonyx/internal';
import { readImports } from '../python/read-source.ts';
import { programsInPython } from './programs.ts';

export interface Followed {
  /** The local files that it needs. */
  files: string[];
  warnings: string[];
  strings: string[];
  programs: string[];
}

export const REQUIREMENTS = 'requirements.txt';
const COMPUTED_IMPORT = /\b(import_module|__import__|spec_from_file_location|sys\.path)\b/;
const OTHER_LIST = /^(?:-[rc]\s*|--(?:requirement|constraint)[\s=]+)(\S+)/;
const NOT_FROM_THE_INDEX = /^(?:-e\s|--editable|[./~]|[a-z]:\\)|\b(?:git\+|file:)/i;

export function isFile(path: string): boolean {
  return existsSync(path) && statSync(path).isFile();
}

/** Returns the files that Python runs on its way along a dotted name. */
function filesAlong(start: string, names: string[]): string[] {
  return names.flatMap((_, index) => {
    const stem = join(start, ...names.slice(0, index + 1));
    return [join(stem, '__init__.py'), `${stem}.py`].find(isFile) ?? [];
  });
}

/** `searched` are the folders in which an absolute import is looked for, in order. */
export function followPython(path: string, searched: string[]): Followed {
  const { imports, code, strings } = readImports(decodeText(readFileSync(path)));
  const files = imports.flatMap(({ level, names }) => {
    if (level === 0)
      return searched.map(folder => filesAlong(folder, names)).find(found => found.length) ?? [];
    const folder = join(path, ...Array<string>(level).fill('..'));
    return [...[join(folder, '__init__.py')].filter(isFile), ...filesAlong(folder, names)];
  });
  const computed = COMPUTED_IMPORT.exec(code)?.[1];
  const warnings = computed
    ? [
        `${showPath(path)} uses ${computed}, which cannot be followed. Add the files that it loads with --include.`,
      ]
    : [];
  return { files, warnings, strings, programs: programsInPython(code, strings) };
}

export function followRequirements(path: string): Followed {
  const lines = decodeText(readFileSync(path))
    .split('\n')
    .map(line => line.replace(/(^|\s)#.*/s, '').trim());
  const files = lines
    .flatMap(line => OTHER_LIST.exec(line)?.[1] ?? [])
    .map(name => resolve(dirname(path), name));
  const warnings = lines.flatMap((line, index) =>
    NOT_FROM_THE_INDEX.test(line)
      ? `Line ${index + 1} of ${printable(showPath(path))} names a path or a repository. Check that the other machine can reach it.`
      : [],
  );
  return { files: files.filter(isFile), warnings, strings: [], programs: [] };
}
