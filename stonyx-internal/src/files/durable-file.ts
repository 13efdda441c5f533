import type { Stats } from 'node:fs';
import { open, realpath, rename, rm, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { codeOf } from '../errors/unknown-values.ts';

/** If a process is killed while it holds the lock, another takes the lock over after this long. */
const STALE_LOCK_MS = 5000;
const HELD_LOCK_WAIT_MS = 16_000;
/** Windows refuses to make a lock for a moment after the last one was removed. */
const OTHER_FAILURE_RETRIES = 3;
const RETRY_MS = 20;
const PERMISSION_BITS = 0o777;

/** Only a lock that another process holds is worth a long wait. A read-only or full disk stays so. */
async function takeLock(path: string, onCompromised: (error: Error) => void): Promise<() => Promise<void>> {
  const { lock } = await import('proper-lockfile');
  const giveUpAt = performance.now() + HELD_LOCK_WAIT_MS;
  let otherFailures = 0;
  for (;;) {
    try {
      return await lock(path, { realpath: false, stale: STALE_LOCK_MS, onCompromised });
    } catch (error) {
      const isHeld = codeOf(error) === 'ELOCKED';
      if (isHeld ? performance.now() > giveUpAt : ++otherFailures > OTHER_FAILURE_RETRIES) throw error;
      await delay(RETRY_MS * (0.5 + Math.random()));
    }
  }
}

function unlessMissing(error: unknown): undefined {
  if (codeOf(error) !== 'ENOENT') throw error;
}

async function writeDraft(path: string, content: string, original: Stats | undefined): Promise<void> {
  // A draft that a killed process left may have another mode or owner.
  await rm(path, { force: true });
  const handle = await open(path, 'wx', original && original.mode & PERMISSION_BITS);
  try {
    if (original) {
      // Only root can give a file away, and some file systems have neither owners nor modes.
      await handle
        .chown(original.uid, original.gid)
        .catch(() => handle.chown(-1, original.gid))
        .catch(() => {});
      await handle.chmod(original.mode & PERMISSION_BITS).catch(() => {});
    }
    await handle.writeFile(content);
    await handle.sync();
  } finally {
    await handle.close();
  }
}

/** A rename survives a power cut only after its folder is flushed. Windows cannot flush a folder. */
async function flushFolder(path: string): Promise<void> {
  if (process.platform === 'win32') return;
  const handle = await open(path, 'r');
  await handle.sync().finally(() => handle.close());
}

/**
 * Replaces a file with what `produce` returns. A lock keeps out other processes that use this function.
 * Readers see either the old content or the new, and the new content is on disk when this resolves. The file
 * keeps its mode and its owner, and a symbolic link stays a link.
 */
export async function rewriteFile(path: string, produce: () => Promise<string>): Promise<void> {
  const target = (await realpath(path).catch(unlessMissing)) ?? path;
  const draft = `${target}.draft`;
  let lockLost: Error | undefined;
  const unlock = await takeLock(target, error => (lockLost = error));
  try {
    await writeDraft(draft, await produce(), await stat(target).catch(unlessMissing));
    if (lockLost) throw lockLost;
    await rename(draft, target);
    await flushFolder(dirname(target));
  } catch (error) {
    if (!lockLost) await rm(draft, { force: true }).catch(() => {});
    throw error;
  } finally {
    if (!lockLost) await unlock();
  }
}
