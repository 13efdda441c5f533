// Turns what the Python side reports into errors.
import { isRecord, printable, Refusal } from '@stonyx/internal';
import { SocketError } from '../errors.ts';
import type { PythonFile } from './discover.ts';
import type { Interpreter } from './interpreter.ts';

/** Returns the exception as an error whose stack is Python's traceback. */
export function exceptionOf(report: unknown, rejection?: Error): Error {
  const { refusal, message, traceback } = isRecord(report) ? report : {};
  if (typeof refusal === 'string') return new Refusal(refusal);
  // A limit that Python did not catch keeps its code, as it does in JavaScript.
  if (rejection && message === `JobError: ${rejection.message}`) return rejection;
  const lines = String(traceback).split(/\r?\n/);
  return Object.assign(new Error(String(message)), {
    stack: lines.map(line => printable(line, 2000)).join('\n'),
  });
}

function fixFor(report: unknown, { command }: Interpreter): string {
  const { message, missingModule, isSyntax } = isRecord(report) ? report : {};
  if (isSyntax) return 'Correct the file, save it as UTF-8, and check that it suits this version of Python.';
  if (String(message).includes('relative import')) return 'Import a neighbour by its name, with no dot.';
  if (typeof missingModule !== 'string') return 'Correct what the file does when it is imported.';
  const program = command.includes(' ') ? `"${command}"` : command;
  return `Install the package that has "${missingModule}" with ${program} -m pip install, or set SOCKET_PYTHON to a Python that has it.`;
}

export function loadFailure(report: unknown, { shownPath }: PythonFile, interpreter: Interpreter): Error {
  const cause = exceptionOf(report);
  if (cause instanceof Refusal) return cause;
  return new SocketError('INVALID_HANDLER', {
    problem: `${shownPath} does not load in ${interpreter.description}: ${cause.message.replace(/\.$/, '')}.`,
    fix: fixFor(report, interpreter),
    cause,
  });
}

export function processFailure({ shownPath }: PythonFile, what: string): SocketError {
  return new SocketError('HANDLER_FAILED', {
    problem: `The Python process of ${shownPath} ${what}.`,
    fix: 'The next job starts a new one.',
  });
}

export function describeExit(code: number | null, signal: string | null): string {
  if (signal === 'SIGKILL') return 'was killed, perhaps for lack of memory';
  return signal ? `was ended by ${signal}` : `exited with code ${code}`;
}
