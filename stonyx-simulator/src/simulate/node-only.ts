// The redirect works only inside Node, so a command is read before it runs, through shells and package scripts.
import { basename, delimiter, join, resolve } from 'node:path';
import { isRecord, parseJson, printable } from '@stonyx/internal';
import { SimulatorError } from '../errors.ts';
import { readStart } from './read-start.ts';
import { shellCommands } from './shell-words.ts';
import { hideTokens } from './tokens.ts';

const oneOf = (names: string): RegExp => new RegExp(`^(${names.trim().replace(/\s+/g, '|')})$`);

const NODE = oneOf('node nodejs');
/** These count as Node by name, because version managers install them as other kinds of program. */
const PACKAGE_MANAGERS = oneOf('npm npx yarn pnpm pnpx corepack');
const SCRIPT_RUNNERS = oneOf('npm yarn pnpm corepack npm-run-all run-s run-p concurrently');
const SHELLS = oneOf('sh bash dash zsh ash source \\.');
/** These run the rest of their line. */
const PREFIXES = oneOf(
  'exec env export command nice nohup time timeout if then elif else while until do ! \\{',
);
const HARMLESS = oneOf(`
  : \\[ \\[\\[ \\} basename cat chmod clear cp date dirname done echo exit false fi for grep ln ls mkdir mv printf
  pwd rm set sleep tee test touch trap true unset wait`);
/** What a Node wrapper such as nodemon may be told to run. PM2 hands the bot to a daemon. */
const OTHER_RUNTIMES = oneOf(`
  python[\\d.]* py uv poetry bun bunx deno java ruby php go cargo dotnet docker pm2 .+\\.(py|rb|jar)`);
/** With these, a package manager runs the scripts of another folder. */
const OTHER_PACKAGE = oneOf(
  '(--workspaces?|--filter|--prefix|--cwd|--dir|--recursive)(=.*)? -w -ws -F -C -r workspaces?',
);
const ASSIGNMENT = /^\w+=/;
const EXTENSIONS = process.platform === 'win32' ? ['.exe', '.cmd', '.bat', ''] : [''];

function refuse(problem: string, fix: string): never {
  throw new SimulatorError('INVALID_ARGUMENT', { problem: hideTokens(problem), fix });
}

function refuseProgram(program: string): never {
  refuse(
    `"${printable(program)}" is not Node, so it cannot be redirected to the simulator. Nothing was started.`,
    'Run that step yourself, and give only the Node command, as in "stonyx simulate -- node index.js". A bot in another language can use Simulator.start() and its apiUrl.',
  );
}

function refuseLostOptions(word: string): never {
  refuse(
    `"${printable(word)}" would drop NODE_OPTIONS, which holds the redirect to the simulator. Nothing was started.`,
    'Keep its value, as in NODE_OPTIONS="$NODE_OPTIONS --your-flag", or give the flags to node itself.',
  );
}

function nameOf(program: string): string {
  return basename(program).replace(/\.(exe|cmd|bat)$/i, '');
}

class CommandCheck {
  #cwd: string;
  readonly #path: string;
  /** The scripts that have been read, so that one which runs itself is read once. */
  readonly #seen = new Set<string>();

  constructor(cwd: string, path: string) {
    this.#cwd = cwd;
    this.#path = path;
  }

  find(program: string): { path: string; text: string } | undefined {
    const folders = /[/\\]/.test(program) ? [''] : this.#path.split(delimiter);
    for (const path of folders.flatMap(each =>
      EXTENSIONS.map(end => resolve(this.#cwd, each, program + end)),
    )) {
      const text = readStart(path);
      if (text !== undefined) return { path, text };
    }
    return undefined;
  }

  check([program, ...args]: string[]): void {
    if (program === undefined) return;
    const name = nameOf(program);
    if (/^NODE_OPTIONS=(?!.*\$\{?NODE_OPTIONS)/.test(program)) refuseLostOptions(program);
    if (name === 'unset' && args.includes('NODE_OPTIONS')) refuseLostOptions(name);
    if (name === 'env' && args[0]?.startsWith('-')) refuseLostOptions(`env ${args[0]}`);

    if (ASSIGNMENT.test(program)) this.check(args);
    else if (PREFIXES.test(name)) this.check(args.slice(args.findIndex(word => !/^[-\d]/.test(word))));
    else if (name === 'cd') this.#cwd = resolve(this.#cwd, args[0] ?? '.');
    else if (SHELLS.test(name)) this.#checkShell(args);
    else if (NODE.test(name)) this.#checkPackageScripts(args.filter((_, at) => args[at - 1] === '--run'));
    else if (PACKAGE_MANAGERS.test(name)) this.#checkWrapper(name, args);
    else if (OTHER_RUNTIMES.test(name) || program.includes('$')) refuseProgram(program);
    else if (!HARMLESS.test(name)) this.#checkFile(program, args);
  }

  /** A program that is missing is left to the shell, since it may be a function, and otherwise cannot run. */
  #checkFile(program: string, args: string[]): void {
    const file = this.find(program);
    if (!file) return;
    const interpreter = /^#!.*/.exec(file.text)?.[0].split(/[\s/]/) ?? [];
    const isShellScript = interpreter.some(word => SHELLS.test(word));
    // pnpm, and npm on Windows, wrap each package's program in a script.
    const isShim = /node_modules[/\\]\.bin/.test(file.path) && (isShellScript || file.path.endsWith('.cmd'));
    if (isShim || interpreter.some(word => NODE.test(word) || word === 'tsx'))
      this.#checkWrapper(nameOf(program), args);
    else if (isShellScript) this.#checkScript(file.text);
    else refuseProgram(program);
  }

  #checkShell(args: string[]): void {
    const first = args.find(word => !word.startsWith('-')) ?? '';
    const isInline = args.some(word => /^-[a-z]*c[a-z]*$/.test(word));
    this.#checkScript(isInline ? first : (readStart(resolve(this.#cwd, first)) ?? ''));
  }

  #checkScript(script: string): void {
    const cwd = this.#cwd;
    if (this.#seen.has(cwd + script)) return;
    this.#seen.add(cwd + script);
    for (const words of shellCommands(script)) this.check(words);
    this.#cwd = cwd;
  }

  #checkWrapper(name: string, args: string[]): void {
    const own = args.includes('--') ? args.slice(0, args.indexOf('--')) : args;
    const elsewhere = /^(npm|yarn|pnpm)$/.test(name) && own.find(word => OTHER_PACKAGE.test(word));
    if (elsewhere) {
      refuse(
        `"${name} ${printable(elsewhere)}" runs another package's scripts, which cannot be checked. Nothing was started.`,
        "Run that step yourself, or simulate in that package's folder.",
      );
    }
    // An argument with spaces may be a whole command, as nodemon's --exec is.
    for (const argument of args) if (/\s/.test(argument)) this.#checkScript(argument);
    const scripts = [name, ...args].some(word => SCRIPT_RUNNERS.test(word))
      ? this.#checkPackageScripts(args)
      : [];
    const other = args.find(word => OTHER_RUNTIMES.test(nameOf(word)) && !scripts.includes(word));
    if (other) refuseProgram(other);
  }

  /** Returns the words that name scripts. */
  #checkPackageScripts(words: string[]): string[] {
    if (words.length === 0) return [];
    const manifest = parseJson(readStart(join(this.#cwd, 'package.json')) ?? '{}');
    const scripts = isRecord(manifest) && isRecord(manifest.scripts) ? manifest.scripts : {};
    for (const name of words.map(word => word.replace(/^(npm|yarn|pnpm):/, ''))) {
      for (const script of [scripts[`pre${name}`], scripts[name], scripts[`post${name}`]])
        if (typeof script === 'string') this.#checkScript(script);
    }
    return words.filter(word => Object.hasOwn(scripts, word));
  }
}

/** Throws if the command is missing, or would run something that the redirect cannot reach. */
export function requireNodeOnly(command: string[], cwd: string, path: string): void {
  const [program = ''] = command;
  const check = new CommandCheck(cwd, path);
  if (!check.find(program)) {
    refuse(
      `The program "${printable(program)}" was not found.`,
      /\.[cm]?[jt]s$/.test(program) && !program.includes(' ')
        ? 'Put node or tsx before the name of a file.'
        : 'Check its name, and install the bot\'s packages. For several commands, use sh -c "first && second".',
    );
  }
  check.check(command);
}
