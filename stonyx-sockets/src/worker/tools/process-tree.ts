// The watchdog loads this file too, so it imports only from Node.
import { execFile } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

/** How long a program has between the request to stop and the kill. */
export const STOP_GRACE_MS = 2000;
/** A process that is stuck in the kernel survives a kill, so the wait for it has a limit. */
export const KILL_WAIT_MS = 5000;
const MAX_POLL_MS = 200;

interface ProcessRow {
  pid: number;
  parent: number;
  group: number;
  session: number;
}

/** Returns whether anything received the signal. A negative target is a process group. */
function send(target: number, signal: NodeJS.Signals | 0): boolean {
  try {
    return process.kill(target, signal);
  } catch {
    return false;
  }
}

function readProcess(pid: string): ProcessRow[] {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, 'latin1');
    const [state, parent, group, session] = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    // In a container with no init, an orphan that has ended stays a zombie for good.
    if (state === 'Z' && readdirSync(`/proc/${pid}/task`).length <= 1) return [];
    return [{ pid: Number(pid), parent: Number(parent), group: Number(group), session: Number(session) }];
  } catch {
    // The process ended while the list was being read.
    return [];
  }
}

/** Lists the running processes on Linux. Other systems have no such list to read. */
function listProcesses(): ProcessRow[] | undefined {
  if (process.platform !== 'linux') return undefined;
  try {
    const pids = readdirSync('/proc').filter(name => /^\d+$/.test(name));
    return pids.includes(String(process.pid)) ? pids.flatMap(readProcess) : undefined;
  } catch {
    return undefined;
  }
}

/** Returns the process groups that still run in these sessions, and adds the sessions that they started. */
function findGroups(sessions: Set<number>): number[] {
  const rows = listProcesses();
  if (!rows) return [...sessions].filter(leader => send(-leader, 0));
  const groups = new Set<number>();
  // A set's iterator also visits what is added on the way.
  for (const session of sessions) {
    for (const member of rows.filter(row => row.session === session)) {
      groups.add(member.group);
      for (const row of rows) if (row.parent === member.pid) sessions.add(row.session);
    }
  }
  return [...groups];
}

async function waitUntil(isDone: () => boolean, limitMs: number): Promise<boolean> {
  const deadline = performance.now() + limitMs;
  for (let pauseMs = 5; !isDone(); pauseMs = Math.min(pauseMs * 2, MAX_POLL_MS)) {
    if (performance.now() >= deadline) return false;
    await sleep(pauseMs);
  }
  return true;
}

async function endOnPosix(pid: number): Promise<boolean> {
  const sessions = new Set([pid]);
  const isGoneAfter = (signal: NodeJS.Signals | 0): boolean =>
    findGroups(sessions).filter(group => send(-group, signal)).length === 0;
  return (
    isGoneAfter('SIGTERM') ||
    (await waitUntil(() => isGoneAfter(0), STOP_GRACE_MS)) ||
    waitUntil(() => isGoneAfter('SIGKILL'), KILL_WAIT_MS)
  );
}

/**
 * taskkill finds a tree only through its living root. A polite request could end the root alone, and put the
 * rest out of reach, so there is none.
 */
export async function endOnWindows(pid: number): Promise<boolean> {
  const isGone = (): boolean => !send(pid, 0);
  if (isGone()) return true;
  const file = join(process.env.SystemRoot ?? 'C:\\Windows', 'System32', 'taskkill.exe');
  const options = { windowsHide: true, timeout: KILL_WAIT_MS };
  const failure = await new Promise(done => execFile(file, ['/pid', String(pid), '/t', '/f'], options, done));
  // taskkill may be missing, forbidden or stuck. Node can still end the program itself.
  if (failure) send(pid, 'SIGKILL');
  return waitUntil(isGone, KILL_WAIT_MS);
}

/**
 * Ends a program and all that it started. Except on Windows, it is asked politely first, and must have been
 * started with `detached`. Resolves with false if something survived.
 */
export function endProcessTree(pid: number): Promise<boolean> {
  return process.platform === 'win32' ? endOnWindows(pid) : endOnPosix(pid);
}

/** Whether a program that has exited left others in its process group. Windows cannot tell. */
export function hasSurvivors(pid: number): boolean {
  return process.platform !== 'win32' && send(-pid, 0);
}
