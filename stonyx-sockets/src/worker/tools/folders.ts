// A job's folder lies beside a socket that its worker listens on. The system closes that socket however the
// worker dies. Unlike a process id, this stays true across reboots and between containers that share a disk.
import { chmod, lstat, mkdir, mkdtemp, readdir, rm } from 'node:fs/promises';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { basename, join, resolve } from 'node:path';
import { codeOf } from '@stonyx/internal';

/** The digit is the version of this layout. */
const PREFIX = 'stonyx-job1-';
/** Node silently cuts a longer path, and would listen somewhere else. */
const MAX_SOCKET_PATH_BYTES = 103;
/** With no socket to ask, a folder is taken for a leftover at this age. */
const UNOWNED_MS = 7 * 24 * 60 * 60_000;
/** Windows has no socket file, so there a folder that is only just made looks the same as a leftover. */
const WINDOWS_UNOWNED_MS = 10_000;

export interface JobFolder {
  path: string;
  remove(): Promise<void>;
}

function socketOf(root: string): string | undefined {
  if (process.platform === 'win32') return `\\\\.\\pipe\\${basename(root)}`;
  const path = join(root, 'owner');
  return Buffer.byteLength(path) <= MAX_SOCKET_PATH_BYTES ? path : undefined;
}

async function makeWritable(folder: string): Promise<void> {
  await chmod(folder, 0o700);
  for (const entry of await readdir(folder, { withFileTypes: true })) {
    if (entry.isDirectory()) await makeWritable(join(folder, entry.name));
  }
}

/** The files go first, so that a crash on the way leaves the socket to show that the rest is a leftover. */
async function removeRoot(root: string): Promise<void> {
  const remove = (path: string) => rm(path, { recursive: true, force: true, maxRetries: 3 });
  await remove(join(root, 'files')).catch(async () => {
    // An unpacked archive may hold read-only folders.
    await makeWritable(root);
    await remove(join(root, 'files'));
  });
  await remove(root);
}

export async function createFolder(): Promise<JobFolder> {
  const root = await mkdtemp(resolve(tmpdir(), PREFIX));
  const socket = socketOf(root);
  const owner = createServer(connection => connection.destroy()).unref();
  // Some file systems cannot hold a socket. The job can do without one.
  if (socket) await new Promise(done => owner.on('error', done).listen(socket, () => done(undefined)));
  const remove = (): Promise<void> => removeRoot(root).finally(() => owner.close());
  const path = join(root, 'files');
  try {
    await mkdir(path, { mode: 0o700 });
  } catch (error) {
    await remove();
    throw error;
  }
  return { path, remove };
}

/** Resolves with the code of the failure to connect, or with undefined if the owner is there. */
function knock(socket: string): Promise<unknown> {
  return new Promise(done => {
    const connection = connect(socket, () => {
      connection.destroy();
      done(undefined);
    });
    connection.on('error', error => done(codeOf(error)));
  });
}

async function isLeftover(root: string): Promise<boolean> {
  const stats = await lstat(root).catch(() => undefined);
  if (!stats?.isDirectory() || stats.uid !== (process.getuid?.() ?? stats.uid)) return false;
  const socket = socketOf(root);
  const refusal = socket ? await knock(socket) : 'ENOENT';
  if (refusal === 'ECONNREFUSED') return true;
  const limitMs = process.platform === 'win32' ? WINDOWS_UNOWNED_MS : UNOWNED_MS;
  return refusal === 'ENOENT' && Date.now() - stats.mtimeMs > limitMs;
}

/** Removes the folders of this user's workers that died. */
export async function removeLeftovers(onError: (path: string, error: unknown) => void): Promise<void> {
  const parent = tmpdir();
  // A worker that never uses a folder needs no temporary folder either.
  const names = await readdir(parent).catch(() => []);
  for (const name of names.filter(each => each.startsWith(PREFIX))) {
    const root = resolve(parent, name);
    if (await isLeftover(root)) await removeRoot(root).catch((error: unknown) => onError(root, error));
  }
}
