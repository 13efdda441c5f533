// How a probe talks to its parent, and to the probes of the hosts that an app's own entry forks, such as its shards.
import childProcess, { type ChildProcess, type ForkOptions } from 'node:child_process';
import { syncBuiltinESMExports } from 'node:module';
import { Socket } from 'node:net';
import { createInterface } from 'node:readline';
import type { Duplex } from 'node:stream';
import { ignore } from '@stonyx/internal';
import { PROBE_VARIABLE, type ProbeStart } from './probe-messages.ts';

export interface ProbeLink {
  send(message: object): void;
  onMessage(listener: (message: unknown) => void): void;
}

const HOST_SCRIPT = /[\\/]bin[\\/]stonyx\.js$/;

/** A process that is killed may leave half a line. */
function parseLine(line: string): unknown {
  try {
    return JSON.parse(line);
  } catch {
    return undefined;
  }
}

function overPipe(pipe: Duplex): ProbeLink {
  pipe.on('error', ignore);
  return {
    send: message => void pipe.write(`${JSON.stringify(message)}\n`),
    onMessage: listener =>
      void createInterface({ input: pipe })
        .on('error', ignore)
        .on('line', line => listener(parseLine(line))),
  };
}

export function linkToParent({ pipe }: ProbeStart): ProbeLink {
  if (pipe !== undefined) return overPipe(new Socket({ fd: pipe }).unref());
  return {
    send: message => void process.send?.(message, undefined, undefined, ignore),
    // Listening also keeps alive an app that has nothing to do until its first file is saved.
    onMessage: listener => void process.on('message', listener),
  };
}

/** The channel that `fork` would open, and what comes before it. */
function stdioOf({ stdio, silent }: ForkOptions): Extract<ForkOptions['stdio'], unknown[]> {
  if (Array.isArray(stdio)) return stdio;
  const each = stdio ?? (silent ? 'pipe' : 'inherit');
  return [each, each, each, 'ipc'];
}

/** Gives each forked host a probe. The set holds the links to those that run, the oldest first. */
export function probeForkedHosts(
  clockOffset: () => number,
  onReport: (report: unknown) => void,
): Set<ProbeLink> {
  const links = new Set<ProbeLink>();
  const { fork } = childProcess;
  childProcess.fork = ((...given: Parameters<typeof fork>): ChildProcess => {
    const [script, args, options = {}] = given;
    if (!HOST_SCRIPT.test(String(script))) return fork(...given);
    const stdio = stdioOf(options);
    const start: ProbeStart = { parentPid: process.pid, clockOffset: clockOffset(), pipe: stdio.length };
    const child = fork(script, args, {
      ...options,
      execArgv: ['--import', new URL('./probe.js', import.meta.url).href, ...(options.execArgv ?? [])],
      env: { ...(options.env ?? process.env), [PROBE_VARIABLE]: JSON.stringify(start) },
      stdio: [...stdio, 'pipe'],
    });
    const link = overPipe(child.stdio[stdio.length] as Duplex);
    link.onMessage(onReport);
    links.add(link);
    return child.once('close', () => links.delete(link));
  }) as typeof fork;
  syncBuiltinESMExports();
  return links;
}
