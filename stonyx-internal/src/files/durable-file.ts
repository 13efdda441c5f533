import { open, rename } from 'node:fs/promises';
import { dirname } from 'node:path';

/** The lock of a process that was killed is taken over after this long. */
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
 * Replaces a file with what `produce` returns, while no other process that uses this function can.
 * Readers see the old content or the new, and the new is on disk when this resolves.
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
    // The rename is only safe from a power cut once its folder is flushed, which Windows does not offer.
    if (process.platform !== 'win32') await flush(dirname(path));
  } finally {
    if (!lockLost) await unlock();
  }
}
