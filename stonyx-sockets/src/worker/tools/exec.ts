import { once } from 'node:events';
import { stat } from 'node:fs/promises';
import { resolve } from 'node:path';
import type { Readable } from 'node:stream';
import { stripVTControlCharacters } from 'node:util';
import { isRecord, printable, redact, withDeadline, type Logger } from '@stonyx/internal';
import { execa } from 'execa';
import { SocketError } from '../../errors.ts';
import { bytesRule, checkOptions, invalidArgument, isText, timeoutRule, type Rule } from './check-options.ts';
import { programEnvironment } from './environment.ts';
import { findWindowsProgram, programMissing } from './find-program.ts';
import { PlainOutput } from './plain-output.ts';
import { endProcessTree, hasSurvivors } from './process-tree.ts';
import type { ExecOptions, ExecResult, ToolUser } from './types.ts';
import type { Watchdog } from './watchdog.ts';

const DEFAULT_MAX_BYTES = 16 * 2 ** 20;
const TAIL_LENGTH = 65_536;
/** This much of stderr fits in the reason that the caller gets. */
const REPORTED_LENGTH = 400;
/** A daemon that left the program's tree may hold its pipes open for good. */
const PIPE_WAIT_MS = 1000;

const rules: Record<keyof ExecOptions, Rule> = {
  cwd: ['the path of a folder', isText],
  env: [
    'an object of strings',
    env => isRecord(env) && Object.entries(env).every(([name, value = '']) => isText(name) && isText(value)),
  ],
  input: ['a string or bytes', input => typeof input === 'string' || input instanceof Uint8Array],
  timeout: timeoutRule,
  output: ['"stdout", "stderr" or "both"', name => name === 'stdout' || name === 'stderr' || name === 'both'],
  maxBytes: bytesRule(256 * 2 ** 20),
};

export interface ExecParts extends ToolUser {
  watchdog: Watchdog;
  log: Logger;
}

async function checkCall(file: unknown, args: unknown, options: ExecOptions): Promise<void> {
  const example = "Call it as job.exec('ffmpeg', ['-i', path]).";
  if (!isText(file) || !file) throw invalidArgument('job.exec needs the name of a program.', example);
  if (!Array.isArray(args) || ![...(args as unknown[])].every(isText))
    throw invalidArgument('The arguments of job.exec must be strings with no null character.', example);
  checkOptions('job.exec', options, rules);
  // Node reports a missing folder as if the program were missing.
  if (options.cwd !== undefined && !(await stat(options.cwd).catch(() => {}))?.isDirectory())
    throw invalidArgument(`The cwd "${printable(options.cwd)}" is not a folder.`, 'Create it first.');
}

function startFailure(file: string, code: string | undefined): SocketError {
  if (code === 'ENOENT') return programMissing(file);
  return new SocketError('PROGRAM_FAILED', {
    problem: `The program "${printable(file)}" did not start (${code ?? 'unknown reason'}).`,
    fix: code === 'E2BIG' ? 'Pass long text as "input".' : "Check that the worker's user may run it.",
  });
}

/** The arguments are left out of the message, because they may hold secrets. */
function exitFailure(name: string, code: number | null, signal: unknown, result: ExecResult): SocketError {
  const how = code === null ? `was ended by ${String(signal)}` : `exited with code ${code}`;
  const end = stripVTControlCharacters(redact(result.stderr)).replace(/\s+/g, ' ').trim();
  const shown = printable(tailOf(end, REPORTED_LENGTH), REPORTED_LENGTH * 2);
  const problem = `${name} ${how}.${shown && ` Its stderr ended with: ${shown}`}`;
  return Object.assign(new SocketError('PROGRAM_FAILED', { problem }), result, {
    exitCode: code ?? undefined,
  });
}

function tailOf(text: string, length: number): string {
  return text.length > length ? text.slice(-length).replace(/^[\uDC00-\uDFFF]/, '') : text;
}

/** Hands each piece of text to `take`, and reads no more until it is done. No piece splits a character. */
async function readPipe(pipe: Readable, ended: Promise<unknown>, take: (text: string) => unknown) {
  let hasEnded = false;
  let isTaking = false;
  let timer: NodeJS.Timeout | undefined;
  const giveUpSoon = (): void => {
    if (hasEnded && !isTaking && !pipe.destroyed) timer = setTimeout(() => pipe.destroy(), PIPE_WAIT_MS);
  };
  void ended.then(() => {
    hasEnded = true;
    giveUpSoon();
  });
  const pieces = pipe.setEncoding('utf8')[Symbol.asyncIterator]();
  for (;;) {
    // A pipe that was destroyed rejects, which here means only that there is no more.
    const next = await pieces.next().catch(() => undefined);
    clearTimeout(timer);
    if (!next || next.done) return;
    isTaking = true;
    await take(next.value as string);
    isTaking = false;
    giveUpSoon();
  }
}

/** Runs one program. However that goes, this settles only when the program's whole tree has ended. */
export async function exec(
  parts: ExecParts,
  file: string,
  args: readonly string[] = [],
  options: ExecOptions = {},
): Promise<ExecResult> {
  await checkCall(file, args, options);
  const { input, timeout, output, maxBytes = DEFAULT_MAX_BYTES } = options;
  const name = `The program "${printable(file)}"`;
  const cwd = resolve(options.cwd ?? '.');
  const env = programEnvironment(options.env);
  const isWindows = process.platform === 'win32';
  const path = isWindows ? findWindowsProgram(file, { cwd, path: env.PATH ?? '' }) : file;

  parts.signal.throwIfAborted();
  const child = execa(path, args, {
    cwd,
    env,
    extendEnv: false,
    ...(input === undefined ? { stdin: 'ignore' } : { input }),
    // This gives the program a process group of its own. On Windows it would open a console instead.
    detached: !isWindows,
    buffer: false,
    reject: false,
  });
  const { pid } = child;
  if (pid === undefined) throw startFailure(file, (await child).code);
  const release = parts.watchdog.watch(pid);

  const stopping = new AbortController();
  const stop = (reason: unknown): void => stopping.abort(reason);
  const stopped = once(stopping.signal, 'abort');
  const onAbort = (): void => stop(parts.signal.reason);
  parts.signal.addEventListener('abort', onAbort);
  const onTimeout = (): void =>
    stop(new SocketError('TIMEOUT', { problem: `${name} ran past its timeout of ${timeout} ms.` }));
  const timer = timeout === undefined ? undefined : setTimeout(onTimeout, timeout);

  const exited = new Promise(done => child.once('exit', done));
  const ended = Promise.race([exited, stopped]).then(async () => {
    const isRunning = child.exitCode === null && child.signalCode === null;
    if ((isRunning || hasSurvivors(pid)) && !(await endProcessTree(pid)))
      parts.log.warn(`${name} (process ${pid}), or one that it started, could not be ended.`);
    release();
  });

  const result = { stdout: '', stderr: '' };
  let stdoutBytes = 0;
  const resume: Record<string, () => void> = {};
  void stopped.then(() => Object.values(resume).forEach(wake => wake()));
  const plain = { stdout: new PlainOutput(), stderr: new PlainOutput() };
  const write = async (stream: keyof ExecResult, text: string): Promise<void> => {
    if (!text || stopping.signal.aborted) return;
    await new Promise<void>(wake => {
      resume[stream] = wake;
      parts.write(text).then(wake, stop);
    });
  };
  const take = async (stream: keyof ExecResult, text: string): Promise<void> => {
    // The pipes are still emptied after a stop, so that a full one does not keep the program from ending.
    if (stopping.signal.aborted) return;
    const isWritten = output === stream || output === 'both';
    if (stream === 'stdout' && !isWritten) {
      stdoutBytes += Buffer.byteLength(text);
      if (stdoutBytes <= maxBytes) return void (result.stdout += text);
      const problem = `${name} printed more than ${maxBytes} bytes.`;
      const fix = 'Raise "maxBytes", set "output", or have it write a file in job.folder().';
      return stop(new SocketError('TOO_LARGE', { problem, fix }));
    }
    result[stream] = tailOf(result[stream] + text, TAIL_LENGTH);
    if (isWritten) await write(stream, plain[stream].add(text));
  };
  const read = async (stream: keyof ExecResult): Promise<void> => {
    await readPipe(child[stream], ended, text => take(stream, text));
    await write(stream, plain[stream].flush());
  };
  const reading = Promise.all([read('stdout'), read('stderr')]);

  await ended;
  await Promise.race([reading, stopped]);
  clearTimeout(timer);
  parts.signal.removeEventListener('abort', onAbort);
  for (const pipe of child.stdio) pipe?.destroy();
  if (stopping.signal.aborted) {
    // Until Node has collected the exit code, the system still lists the process.
    await withDeadline(exited, PIPE_WAIT_MS, () => {});
    throw stopping.signal.reason;
  }
  if (child.exitCode !== 0) throw exitFailure(name, child.exitCode, child.signalCode, result);
  return result;
}
