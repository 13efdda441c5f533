import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { basename, delimiter, dirname, isAbsolute, join } from 'node:path';
import { promisify } from 'node:util';
import { appPath, codeOf, isRecord, printable, showPath } from '@stonyx/internal';
import { SocketError } from '../errors.ts';
import { programEnvironment } from '../worker/tools/environment.ts';

export interface Interpreter {
  /** The program to start. */
  command: string;
  /** Its version and its real path, for messages. */
  description: string;
}

const OLDEST_MINOR_VERSION = 9;
const ANSWER_LIMIT_MS = 20_000;
const SYSTEM_COMMANDS = ['python3', 'python', 'py'];
/** Python 2 can run this too, and so is reported as too old. */
const IDENTIFY = `import sys; print("stonyx %d.%d.%d %s" % (sys.version_info[:3] + (sys.executable,)))`;

export function pythonEnvironment(command: string): NodeJS.ProcessEnv {
  // The programs that pip installs are beside the interpreter, and are found as if it had been activated.
  const isVirtual = isAbsolute(command) && existsSync(join(dirname(command), '..', 'pyvenv.cfg'));
  const path = isVirtual && { PATH: [dirname(command), process.env.PATH ?? []].flat().join(delimiter) };
  return programEnvironment({ PYTHONIOENCODING: 'utf-8:backslashreplace', ...path });
}

/** Runs a few lines of Python, and resolves with what they print. */
export async function runSnippet(command: string, code: string, args: string[] = []): Promise<string> {
  const options = { env: pythonEnvironment(command), timeout: ANSWER_LIMIT_MS, windowsHide: true };
  const running = promisify(execFile)(command, ['-c', code, ...args], options);
  running.child.stdin?.end();
  return (await running).stdout;
}

/** Returns the interpreter, or why it cannot be used. It must be run, as Windows has stubs by these names. */
async function identify(command: string): Promise<Interpreter | string> {
  let answer: string;
  try {
    answer = await runSnippet(command, IDENTIFY);
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return 'was not found';
    const stderr = isRecord(error) && typeof error.stderr === 'string' ? error.stderr.trim() : '';
    return `does not run (${printable(stderr || String(codeOf(error) ?? 'no answer'))})`;
  }
  const [, version = '', path = ''] = /stonyx ([\d.]+) (.*)/.exec(answer) ?? [];
  if (!version) return 'is not Python';
  const [major = 0, minor = 0] = version.split('.').map(Number);
  if (major < 3 || (major === 3 && minor < OLDEST_MINOR_VERSION)) return `is only Python ${version}`;
  // A launcher on the PATH, such as py or pyenv's, only picks a Python, and is slow to do so.
  const isLauncher = SYSTEM_COMMANDS.includes(command) && isAbsolute(path);
  return {
    command: isLauncher ? path : command,
    description: `Python ${version} (${showPath(path || command)})`,
  };
}

function candidatesFor(configured: string | undefined): { commands: string[]; fix: string } {
  const wanted = `Python 3.${OLDEST_MINOR_VERSION} or later`;
  if (configured) {
    const command = basename(configured) === configured ? configured : appPath(configured);
    return { commands: [command], fix: `Set sockets.python (SOCKET_PYTHON) to the program of ${wanted}.` };
  }
  // The system's Python would lack the app's packages, so it does not stand in for a broken .venv.
  if (existsSync(appPath('.venv', 'pyvenv.cfg'))) {
    const command = appPath('.venv', process.platform === 'win32' ? 'Scripts/python.exe' : 'bin/python');
    return { commands: [command], fix: `Make .venv again on this machine, with ${wanted}.` };
  }
  return {
    commands: SYSTEM_COMMANDS,
    fix: `Install ${wanted}, or name it in sockets.python (SOCKET_PYTHON).`,
  };
}

/** Finds `sockets.python`, else the app's `.venv`, else the system's Python. */
export async function findInterpreter(configured: string | undefined): Promise<Interpreter | SocketError> {
  const { commands, fix } = candidatesFor(configured);
  const faults: string[] = [];
  for (const command of commands) {
    const found = await identify(command);
    if (typeof found !== 'string') return found;
    faults.push(`${isAbsolute(command) ? showPath(command) : command} ${found}`);
  }
  return new SocketError('PROGRAM_MISSING', {
    problem: `There is no Python to use: ${faults.join(', ')}.`,
    fix,
  });
}
