// Finds the programs that handlers start by a literal name, which the other machine must have.

const START_FUNCTIONS = 'execFile|execFileSync|spawn|spawnSync|execa|execaSync';
const SHELL_FUNCTIONS = 'exec|execSync|execaCommand|execaCommandSync';
const SCRIPT_STRING = String.raw`\(\s*["'\x60](?<text>[^"'\x60\n]+)["'\x60](?!\s*\+)`;
/** In Python code as `readImports` gives it, a string is its number in quotes, and so is the "=" of a keyword. */
const PYTHON_STRING = String.raw`\(\s*(?:(?:file|args)\s*"\d+"\s*)?(?<list>[[(]\s*)?[rR]?"(?<text>\d+)"(?!\s*[+%.])`;
/** The name under which a script holds that whole module. */
const CHILD_PROCESS_NAME =
  /(?<![\w$])[\w$]+(?=(?:(?:, \{[^}]*\})? from | = require\()"(?:node:)?child_process")/g;
/** This leaves out a computed name, and a relative path, which is a file of the app. */
const PROGRAM = /^[\w/][\w +./:\\-]{0,199}$/;

function callsOf(callee: string, argument: string, code: string): Partial<Record<string, string>>[] {
  const pattern = new RegExp(String.raw`(?<![\w$])(?:${callee})${argument}`, 'g');
  return [...code.matchAll(pattern)].map(match => match.groups ?? {});
}

/** Patterns and databases have an `exec` too, so it counts only on what looks like a job. */
function jobExec(code: string): string {
  const parameters = [
    ...code.matchAll(/\bclient(?: = (?:async )?)?\((?:[^()\n]*?,)\s*(\w+)\s*(?:"\d+"[^(),]*)?\)/g),
  ];
  const names = [String.raw`\w*[jJ]ob`, ...parameters.map(([, name]) => name)];
  return String.raw`(?:${names.join('|')})[?!]?\.exec`;
}

function firstWord(command: string): string {
  return command.trim().split(/\s/)[0] ?? '';
}

/** `code` has no comments. */
export function programsInScript(code: string): string[] {
  const texts = (callee: string): string[] =>
    callsOf(callee, SCRIPT_STRING, code).map(({ text = '' }) => text);
  const modules = (code.match(CHILD_PROCESS_NAME) ?? []).map(name => name.replaceAll('$', '\\$'));
  const owner = String.raw`(?:(?<!\.)|(?:${[String.raw`child_process"\)`, ...modules].join('|')})\.)`;
  const startsProcesses = /"(?:(?:node:)?child_process|execa)"/.test(code);
  const found = startsProcesses
    ? [...texts(`${owner}(?:${START_FUNCTIONS})`), ...texts(`${owner}(?:${SHELL_FUNCTIONS})`).map(firstWord)]
    : // Here a bare `exec` was taken out of the job.
      texts(String.raw`(?<!\.)exec`);
  return [...texts(jobExec(code)), ...found].filter(name => PROGRAM.test(name));
}

export function programsInPython(code: string, strings: string[]): string[] {
  const textOf = (number: string | undefined): string => strings[Number(number)] ?? '';
  const byJob = callsOf(jobExec(code), PYTHON_STRING, code).map(({ text }) => textOf(text));
  const starters = String.raw`subprocess\.\w+|os\.(?:system|popen)|Popen|check_(?:call|output)|create_subprocess_(?:exec|shell)`;
  const others = callsOf(starters, PYTHON_STRING, code).map(({ list, text }) =>
    list ? textOf(text) : firstWord(textOf(text)),
  );
  return [...byJob, ...others].filter(name => PROGRAM.test(name));
}
