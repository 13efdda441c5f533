import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Job } from '../../src/index.ts';
import { closeLater, startClient, startServer } from '../support/peers.ts';

export const node = process.execPath;

/** Sets variables until `closeAll`. */
export function setEnv(values: Record<string, string>) {
  for (const [name, value] of Object.entries(values)) {
    const before = process.env[name];
    process.env[name] = value;
    closeLater(() => (before === undefined ? delete process.env[name] : (process.env[name] = before)));
  }
}

/** Gives the test a temporary folder that no other worker uses. */
export function ownTmp() {
  const path = mkdtempSync(join(tmpdir(), 'tools-'));
  closeLater(() => rmSync(path, { recursive: true, force: true }));
  setEnv({ TMPDIR: path });
  return path;
}

/** Starts a worker. The result runs a function as one of its jobs, and settles as that function did. */
export async function startRunner() {
  const server = await startServer();
  const works: ((job: Job) => unknown)[] = [];
  const client = await startClient(
    server,
    { work: { client: (index: number, job: Job) => works[index]!(job) } },
    { concurrency: 1 },
  );
  const run = async <Result>(work: (job: Job) => Result, options = {}): Promise<Awaited<Result>> => {
    let outcome!: Result;
    const index = works.push(job => (outcome = work(job))) - 1;
    await server.dispatch('work', index, options).catch(() => {});
    return await outcome;
  };
  return Object.assign(run, { server, client });
}

/** A zombie does not count, because a container may have no init to collect it. */
export function isRunning(pid: number) {
  try {
    if (process.platform !== 'linux') return process.kill(pid, 0);
    return !readFileSync(`/proc/${pid}/stat`, 'utf8').includes(') Z');
  } catch {
    return false;
  }
}

/** The arguments for a Node program that starts a child, and prints both ids once both are ready. */
export function family({ isStubborn = false, detached = false, before = '', after = '' } = {}) {
  const stay = `${isStubborn ? "process.on('SIGTERM', () => {});" : ''} setTimeout(() => {}, 50000);`;
  return [
    '-e',
    `const child = require('child_process').spawn(process.execPath, ['-e', ${JSON.stringify(`${stay} console.log()`)}],
       { detached: ${detached}, stdio: ['ignore', 'pipe', 'inherit'] });
     child.stdout.once('data', () => { ${before}; console.log(JSON.stringify([process.pid, child.pid])); ${after} });`,
  ];
}
