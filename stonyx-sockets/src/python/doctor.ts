import { printable, type Finding } from '@stonyx/internal';
import type { SocketSettings } from '../config/socket-settings.ts';
import { SocketError } from '../errors.ts';
import type { PythonFile } from './discover.ts';
import { findInterpreter, runSnippet } from './interpreter.ts';

/** Prints a line for each fault. It runs no handler, because that could load a model beside a live one. */
const CHECK_FILES = `
import sys
sys.path[:] = [folder for folder in sys.path if folder]
import ast, importlib.util, os
root, usual = sys.argv[1], sys.path[:]
for index, path in enumerate(sys.argv[2:]):
    sys.path[:] = usual + [os.path.dirname(path), root]
    try:
        with open(path, "rb") as file:
            source = file.read()
        compile(source, path, "exec")
    except (SyntaxError, ValueError) as error:
        print("stonyx", index, "syntax", error)
        continue
    names = []
    for node in ast.parse(source).body:
        if isinstance(node, ast.Import):
            names += [each.name for each in node.names]
        elif isinstance(node, ast.ImportFrom) and not node.level:
            names.append(node.module)
    for name in sorted({name.split(".")[0] for name in names} - {"stonyx", *sys.modules}):
        if not importlib.util.find_spec(name):
            print("stonyx", index, "import", name)
`;

/** A machine that only runs the bot needs no Python, so a fault is a failure only on a worker. */
export async function checkPython(files: PythonFile[], settings: SocketSettings): Promise<Finding[]> {
  const { python, role, address, handlerDir } = settings;
  const isWorker = role === 'client' || (role === undefined && address !== undefined);
  const status = isWorker ? 'failure' : 'warning';
  const names = files.map(file => file.name).join(', ');
  const found = await findInterpreter(python);
  if (found instanceof SocketError)
    return [{ status, text: `A worker here would not offer ${names}. ${found.problem}`, fix: found.fix }];

  const { command, description } = found;
  const report = await runSnippet(command, CHECK_FILES, [handlerDir, ...files.map(file => file.path)]);
  const faults = [...report.matchAll(/^stonyx (\d+) (\w+) (.*)/gm)].map(
    ([, index, kind, detail = '']): Finding => {
      const shownPath = files[Number(index)]?.shownPath;
      if (kind === 'syntax') {
        const text = `${shownPath} does not compile in ${description}: ${printable(detail)}.`;
        return { status: 'failure', text, fix: 'Correct the file, and save it as UTF-8.' };
      }
      const text = `${shownPath} imports "${detail}", which ${description} does not have.`;
      return { status, text, fix: `Install its package with ${command} -m pip install.` };
    },
  );
  return faults.length > 0 ? faults : [{ status: 'ok', text: `${description} can run ${names}.` }];
}
