// What a worker costs the machine that it runs on, before its first job.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  addWorker,
  lendingApp,
  linkPackages,
  startPacked,
  startServer,
  stonyx,
} from '../../test/lending/support.ts';
import { tempFolder } from '../../test/support/folders.ts';
import { startProcess, startStonyx } from '../../test/support/processes.ts';
import { printTable, ratio } from '../support/report.ts';
import { interleavedMedians } from '../support/rounds.ts';

const ROUNDS = 9;
const SETTLE_MS = 1000;

const app = lendingApp({
  'socket-handlers/double.ts': `
    import { Handler } from '@stonyx/sockets';
    export default class extends Handler { client(count: number): number { return count * 2; } }`,
});
const server = await startServer(app);
const env = { SOCKET_TOKEN: await addWorker(app, ['bench']), SOCKET_ADDRESS: server.address };
const folder = join(tempFolder(), 'packed');
await stonyx(app, ['worker:pack', 'bench', folder]);
linkPackages(folder);

const contenders = {
  'Bare Node': () =>
    startProcess(process.execPath, ['-e', `console.log('Connected'); setInterval(() => {}, 1e6)`]),
  'A packed worker': () => startPacked(folder, env),
  'A TypeScript worker, unpacked': () => startStonyx(['worker'], { cwd: app, env }),
};
const names = Object.keys(contenders) as (keyof typeof contenders)[];

/** The TypeScript loader may keep a compiler running, so a process's children count too. */
function residentMegabytes(pid: number | undefined): number {
  const rows = execFileSync('ps', ['-A', '-o', 'pid=,ppid=,rss='], { encoding: 'utf8' })
    .split('\n')
    .map(line => line.trim().split(/\s+/).map(Number));
  const own = rows.filter(([id, parent]) => id === pid || parent === pid);
  return own.reduce((sum, [, , kibibytes]) => sum + kibibytes, 0) / 1024;
}

async function measure(name: keyof typeof contenders) {
  const startedAt = performance.now();
  const started = contenders[name]();
  await started.waitFor(/Connected/);
  const startMs = performance.now() - startedAt;
  await sleep(SETTLE_MS);
  const resident = residentMegabytes(started.child.pid);
  await started.stop();
  return { startMs, resident };
}

// The first start fills the caches of the disk and of the TypeScript loader.
for (const name of names) await measure(name);
const figures = await interleavedMedians(names, measure, ROUNDS);
await server.stop();
printTable(
  'A worker, from its start to its login',
  ['Process', 'Start (ms)', 'Resident memory (MiB)', 'Memory beside bare Node'],
  names.map(name => {
    const { startMs, resident } = figures[name];
    return [name, startMs, resident, ratio(resident, figures['Bare Node'].resident)];
  }),
);
