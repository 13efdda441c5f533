import { once } from 'node:events';
import { connect } from 'node:net';
import type { Readable, Writable } from 'node:stream';
import { settingsFromEnvironment } from '@stonyx/internal';
import { parentSettings } from '../config/host-settings.ts';
import type { ConsoleSession } from './session.ts';

interface Terminal {
  input: Readable;
  output: Writable;
  isInteractive: boolean;
  release(): void;
}

/**
 * Connects to the terminal of the parent process if STONYX_CONSOLE names its socket. Otherwise it uses this
 * process's own terminal.
 */
async function openTerminal(): Promise<Terminal> {
  const path = settingsFromEnvironment(parentSettings).console;
  if (!path) {
    if (!process.stdin.isTTY) throw new Error('this process has no terminal');
    return { input: process.stdin, output: process.stdout, isInteractive: true, release: () => {} };
  }
  const socket = connect({ path, allowHalfOpen: true });
  await once(socket, 'connect');
  // An error is followed by a 'close' event, which ends the pause as `quit` does.
  socket.on('error', () => {});
  return { input: socket, output: socket, isInteractive: false, release: () => socket.destroySoon() };
}

/** Runs a session on Node's repl until the developer quits or the terminal goes away. */
export async function runConsole<State extends object>(
  session: ConsoleSession<State>,
  greeting: string,
): Promise<void> {
  const { start } = await import('node:repl');
  const terminal = await openTerminal();
  const { input, output } = terminal;
  // Pasted lines arrive together, and must still run one after another.
  let lastLine = Promise.resolve();
  let isOpen = true;

  output.write(`${greeting}\n`);
  const repl = start({
    input,
    output,
    terminal: terminal.isInteractive,
    prompt: 'inspect> ',
    preview: false,
    ignoreUndefined: true,
    completer: (line: string) => [session.complete(line), line],
    eval(line, _context, _file, done) {
      lastLine = lastLine.then(async () => {
        const text = await session.run(line);
        if (text !== undefined) output.write(`${text}\n`);
        if (session.hasQuit) close();
        else if (isOpen) done(null, undefined);
      });
    },
  });
  const close = (): void => (isOpen ? repl.close() : undefined);
  repl.on('close', () => (isOpen = false)).on('error', close);
  input.once('close', close);

  await new Promise(resolve => repl.once('exit', () => resolve(undefined)));
  await lastLine;
  input.off('close', close);
  terminal.release();
}
