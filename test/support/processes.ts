import { spawn, type ChildProcess } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import { join } from 'node:path';
import { repoRoot } from './folders.ts';

export const stonyxBin = join(repoRoot, 'stonyx-host/bin/stonyx.js');

const running = new Set<ChildProcess>();
process.on('exit', () => running.forEach(child => child.kill('SIGKILL')));

/** Starts a child whose output can be awaited. It inherits no Discord or socket settings. */
export function startProcess(
  command: string,
  args: string[],
  options: { cwd?: string; env?: NodeJS.ProcessEnv } = {},
) {
  const inherited = Object.entries(process.env).filter(([name]) => !/^(DISCORD|SOCKET|STONYX)_/.test(name));
  const child = spawn(command, args, {
    cwd: options.cwd,
    env: { ...Object.fromEntries(inherited), NO_COLOR: '1', ...options.env },
  });
  const events = new EventEmitter();
  let output = '';
  running.add(child);
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding('utf8').on('data', text => {
      output += text;
      events.emit('change');
    });
  }
  const ended = once(child, 'close').then(([code, signal]) => {
    running.delete(child);
    events.emit('change');
    return { code, signal, output };
  });
  return {
    child,
    ended,
    get output() {
      return output;
    },
    /** Resolves with the first match in all output so far, and rejects if the process ends without one. */
    async waitFor(pattern: RegExp) {
      while (!pattern.test(output)) {
        if (!running.has(child)) throw new Error(`The process ended before printing ${pattern}:\n${output}`);
        await once(events, 'change');
      }
      return pattern.exec(output)!;
    },
    stop(signal: NodeJS.Signals = 'SIGTERM') {
      child.kill(signal);
      return ended;
    },
  };
}

export function startStonyx(args: string[], options: { cwd: string; env?: NodeJS.ProcessEnv }) {
  return startProcess(process.execPath, [stonyxBin, ...args], options);
}

/** For servers that must come back on the same port. Otherwise listen on port 0. */
export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await new Promise(resolve => server.close(resolve));
  return port;
}
