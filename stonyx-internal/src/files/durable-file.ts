import { open, rename } from 'node:fs/promises';
import { dirname } from 'node:path';

/** If a process is killed while it holds the lock, another takes the lock over after this long. */
const STALE_LOCK_MS = 5000;
const LOCK_RETRIES = { retries: 400, minTimeout: 10, maxTimeout: 40, randomize: true };

async function flush(path: string, content?: string): Promise<void> {
  const handle = await open(path, content === undefined ? 'r' : 'w');
  try {
    if (content !== undefined) await handle.writeFile(content);
    await handle.sync();
  } finally {
    await handle.close();
  }
}

/**
 * Replaces a file with what `produce` returns. A lock keeps out other processes that use this function.
 * Readers see either the old content or the new, and the new content is on disk when this resolves.
 */
export async function rewriteFile(path: string, produce: () => Promise<string>): Promise<void> {
  const { lock } = await import('proper-lockfile');
  let lockLost: Error | undefined;
  const onCompromised = (error: Error): void => void (lockLost = error);
  const unlock = await lock(path, {
    realpath: false,
    stale: STALE_LOCK_MS,
    retries: LOCK_RETRIES,
    onCompromised,
  });
  try {
    const draft = `${path}.draft`;
    await flush(draft, await produce());
    if (lockLost) throw lockLost;
    await rename(draft, path);
    // The rename survives a power cut only after its folder is flushed. Windows cannot flush a folder.
    if (process.platform !== 'win32') await flush(dirname(path));
  } finally {
    if (!lockLost) await unlock();
  }
}
