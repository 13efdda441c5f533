import { readFileSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { startStonyx } from '../../support/processes.ts';

/** Each of the app's processes prints its id, and the bot starts one more of its own. */
export const TELLTALE = {
  'config/environment.js': `
    import { spawn } from 'node:child_process';
    console.log('pid', process.pid);
    if (process.argv.includes('serve')) console.log('pid', spawn(process.execPath, ['-e', 'setTimeout(() => {}, 120000)'], { stdio: 'ignore' }).pid);
    export default {};`,
};

export const pidsIn = (output: string) => [...output.matchAll(/pid (\d+)/g)].map(([, pid]) => Number(pid));

export function isRunning(pid: number) {
  try {
    process.kill(pid, 0);
    // Where nothing adopts orphans, one that has ended stays listed as a zombie.
    return process.platform !== 'linux' || !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

/** Others' children give no event when they end, so this has to poll. */
export async function survivorsOf(pids: number[]) {
  for (let tries = 0; tries < 400 && pids.some(isRunning); tries++) await setTimeout(50);
  return pids.filter(isRunning);
}

export const runOnce = (cwd: string, ...args: string[]) => startStonyx(['dev', ...args], { cwd }).ended;

export async function startDev(cwd: string, ...args: string[]) {
  const dev = startStonyx(['dev', '--port', '0', ...args], { cwd });
  await dev.waitFor(/Ready\./);
  return dev;
}
