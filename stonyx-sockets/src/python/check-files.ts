// Finds faults in Python files. It runs none of them, because that could load a model beside a live one.
import { printable, showPath } from '@stonyx/internal';
import { runSnippet, type Interpreter } from './interpreter.ts';

export interface Fault {
  /** The file that was asked about. The fault may be in a neighbour that it imports. */
  path: string;
  kind: 'syntax' | 'import';
  problem: string;
  fix: string;
}

/** Only imports at the top level count, because one under `try` or `if` may be optional. */
const CHECK_FILES = `
import sys
sys.path[:] = [folder for folder in sys.path if folder]
import ast, importlib.util, json, os
root, usual = sys.argv[1], sys.path[:]

def files_along(folder, names):
    for name in names:
        folder = os.path.join(folder, name)
        yield from [each for each in (os.path.join(folder, "__init__.py"), folder + ".py") if os.path.isfile(each)][:1]

def imports_of(source):
    for node in ast.parse(source).body:
        if isinstance(node, ast.Import):
            yield from ((0, each.name.split(".")) for each in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = node.module.split(".") if node.module else []
            yield from ((node.level, module + [each.name]) for each in node.names)

def faults_of(path, files):
    try:
        with open(path, "rb") as file:
            source = file.read()
        compile(source, path, "exec")
    except OSError:
        return
    except (SyntaxError, ValueError) as error:
        yield "syntax", str(error)
        return
    for level, names in imports_of(source):
        if level:
            folder = os.path.normpath(os.path.join(path, *[".."] * level))
        elif names[0] == "stonyx" or names[0] in sys.modules:
            continue
        else:
            spec = importlib.util.find_spec(names[0])
            if not spec:
                yield "import", names[0]
                continue
            folder = os.path.dirname([*(spec.submodule_search_locations or []), spec.origin or ""][0])
            if folder not in sys.path[len(usual):]:
                continue
        files += [each for each in files_along(folder, names) if each not in files]

for index, first in enumerate(sys.argv[2:]):
    sys.path[:] = usual + [os.path.dirname(first), root]
    files = [first]
    for path in files:
        for kind, detail in dict.fromkeys(faults_of(path, files)):
            print("stonyx", json.dumps([index, path, kind, detail]))
`;

/** Checks files and the neighbours that they import. Every path is absolute. */
export async function checkFiles(
  paths: string[],
  root: string,
  { command, description }: Interpreter,
): Promise<Fault[]> {
  const report = await runSnippet(command, CHECK_FILES, [root, ...paths]);
  return [...report.matchAll(/^stonyx (\[.*\])/gm)].map(([, json = '']) => {
    const [index, file, kind, detail] = JSON.parse(json) as [number, string, Fault['kind'], string];
    const path = paths[index] ?? file;
    const shown = showPath(file) + (file === path ? '' : `, which ${showPath(path)} needs,`);
    return kind === 'syntax'
      ? {
          path,
          kind,
          problem: `${shown} does not compile in ${description}: ${printable(detail)}.`,
          fix: 'Correct the file, and save it as UTF-8.',
        }
      : {
          path,
          kind,
          problem: `${shown} imports "${printable(detail)}", which ${description} does not have.`,
          fix: `Install its package with ${command} -m pip install.`,
        };
  });
}
