import { realpathSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { sep } from 'node:path';
import type { Logger } from '../log/module-logger.ts';
import { findFiles, showPath } from './find-files.ts';
import type { ImportGraph } from './import-graph.ts';
import { forgetFiles, isWatching, trackImports } from './loader.ts';

interface Watcher {
  folders: string[];
  reload(changed: string[]): Promise<void>;
  log: Logger;
  /** The files seen in the last round. */
  files: Set<string>;
  failed: boolean;
}

// Polling a few hundred files is cheap, and unlike fs.watch it works alike for every editor, for
// folders that do not exist yet, and on network drives.
const POLL_MS = 100;

const commonJsCache = createRequire(import.meta.url).cache;
// One loop for the process, so that a file which two modules import is reloaded once, for both.
const watchers = new Set<Watcher>();
const stamps = new Map<string, string>();
let isPolling = false;

function stampOf(path: string): string {
  const stats = statSync(path, { throwIfNoEntry: false });
  return stats ? `${stats.ino}:${stats.mtimeMs}:${stats.size}` : 'missing';
}

function filesOf(folders: string[], graph: ImportGraph): Set<string> {
  const files = graph.withImports(
    folders.flatMap(folder => findFiles(folder).map(file => realpathSync(file.path))),
  );
  // require() passes no loader hook, but Node keeps its own record of it.
  for (const path of files) {
    for (const { filename } of commonJsCache[path]?.children ?? []) {
      if (filename.includes(`${sep}node_modules${sep}`) || filename.includes(`${sep}dist${sep}`)) continue;
      graph.add(path, filename);
      files.add(filename);
    }
  }
  for (const path of files) if (!stamps.has(path)) stamps.set(path, stampOf(path));
  return files;
}

async function reloadChanges(): Promise<void> {
  const graph = trackImports();
  const edited = new Set(
    [...stamps].filter(([path, stamp]) => stampOf(path) !== stamp).map(([path]) => path),
  );
  for (const path of edited) stamps.set(path, stampOf(path));
  const stale = [...graph.withImporters(edited)].filter(path => stamps.has(path));

  for (const watcher of watchers) {
    try {
      const [before, now] = [watcher.files, filesOf(watcher.folders, graph)];
      const changed = [...new Set([...before, ...now])].filter(
        path => edited.has(path) || before.has(path) !== now.has(path),
      );
      if (changed.length === 0) continue;
      // A failed import is cached too, and its cause may be a file that was missing.
      const forgotten = [...stale.splice(0), ...(watcher.failed ? now : [])];
      for (const path of forgotten) delete commonJsCache[path];
      await forgetFiles(forgotten);
      watcher.files = now;
      await watcher.reload(changed.map(showPath));
      watcher.failed = false;
    } catch (error) {
      watcher.failed = true;
      watcher.log.error('Reload failed, so the last good version keeps running.', error);
    }
  }
}

function poll(): void {
  isPolling = watchers.size > 0;
  if (isPolling) setTimeout(() => void reloadChanges().finally(poll), POLL_MS).unref();
}

/**
 * With STONYX_WATCH on, calls `reload` when a file in the folders, or a local file that one imports,
 * is added, changed or removed. `reload` should `discover` again and swap the result in at once; if it
 * throws, the error is logged. Returns a function that stops watching.
 */
export function watchFolders(folders: string[], log: Logger, reload: Watcher['reload']): () => void {
  if (!isWatching()) return () => {};
  const watcher: Watcher = { folders, log, reload, files: filesOf(folders, trackImports()), failed: false };
  watchers.add(watcher);
  if (!isPolling) poll();
  return () => void watchers.delete(watcher);
}
