// What a unit must know about this machine.
import { spawnSync } from 'node:child_process';
import { existsSync, statSync } from 'node:fs';
import { delimiter, dirname, isAbsolute, join } from 'node:path';
import { hostFolder } from '../modules/packages.ts';

const LOOK_UP_TIMEOUT_MS = 10_000;
/** What systemd gives a service that sets no PATH. */
const SYSTEM_PATH = ['/usr/local/sbin', '/usr/local/bin', '/usr/sbin', '/usr/bin', '/sbin', '/bin'];
/** Package managers add the first kinds for one script, and the others do not outlive a login. */
const PASSING_FOLDER = /\/node_modules\/|^\/(tmp|run\/user)\/|\/fnm_multishells\//;

/** Returns the name of a user, who is given by name or number, or undefined if there is none. */
export function findUser(user: string): string | undefined {
  const { status, stdout } = spawnSync('id', ['-nu', '--', user], {
    encoding: 'utf8',
    timeout: LOOK_UP_TIMEOUT_MS,
  });
  return status === 0 ? stdout.trim() : undefined;
}

/** Only its owner can read a new app's .env, so that is who runs the app, even when this runs under sudo. */
export function ownerOf(folder: string): string {
  const { uid } = statSync(join(folder, '.env'), { throwIfNoEntry: false }) ?? statSync(folder);
  return findUser(String(uid)) ?? String(uid);
}

/** The PATH with which a job finds this Node, and the programs that it finds when started from this shell. */
export function servicePath(): string {
  const lasting = (process.env.PATH ?? '')
    .split(delimiter)
    .filter(folder => isAbsolute(folder) && !PASSING_FOLDER.test(folder) && existsSync(folder));
  const nodeFolder = dirname(process.execPath);
  // A system folder keeps its place, or it would hide a virtual environment's python.
  const first = SYSTEM_PATH.includes(nodeFolder) ? [] : [nodeFolder];
  return [...new Set([...first, ...lasting, ...SYSTEM_PATH])].join(delimiter);
}

/** Links are not resolved, because pnpm's real paths change with each upgrade. */
export function cliPath(folder: string): string {
  const path = join(folder, 'node_modules/stonyx/bin/stonyx.js');
  if (existsSync(path)) return path;
  return dirname(folder) === folder ? join(hostFolder, 'bin/stonyx.js') : cliPath(dirname(folder));
}
