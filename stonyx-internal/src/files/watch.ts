import { realpathSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import type { Logger } from '../log/module-logger.ts';
import { findFiles, showPath, type FindOptions } from './find-files.ts';
import type { ImportGraph } from './import-graph.ts';
import { forgetFiles, isWatching, trackImports } from './loader.ts';

interface Watcher {
  folders: string[];
  kinds: FindOptions[];
  reload(changed: string[]): Promise<void>;
  log: Logger;
  /** The files that were in the folders at the last poll. */
  listed: Set<string>;
}

// We poll because it is cheap for a few hundred files. Unlike fs.watch, it works with every editor, with
// folders that do not exist yet, and on network drives.
const POLL_MS = 100;
/**
 * Matches the files of packages, which are not watched. A package that is linked from a checkout is
 * recognised by `dist`.
 */
const PACKAGE_FILE = /[\\/](node_modules|dist)[\\/]/;

const require = createRequire(import.meta.url);
// All watchers share one polling loop, so that a file which two modules import is reloaded only once.
const watchers = new Set<Watcher>();
const stamps = new Map<string, string>();
let isPolling = false;

function stampOf(path: string): string {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    return stats ? `${stats.ino}:${stats.mtimeMs}:${stats.size}` : 'missing';
  } catch {
    return 'unreadable';
  }
}

function list(folders: string[], kinds: FindOptions[]): Set<string> {
  try {
    const files = folders.flatMap(folder => kinds.flatMap(kind => findFiles(folder, kind)));
    return new Set(files.map(file => realpathSync(file.path)));
  } catch {
    // The empty list looks like a change, so a reload follows and reports the real error once.
    return new Set();
  }
}

/** Starts watching these files and their imports, and returns them all. */
function follow(listed: Set<string>, graph: ImportGraph): Set<string> {
  const files = graph.withImports(listed);
  for (const path of files) {
    // Loader hooks do not see require(), so those imports are read from Node's own cache.
    for (const { filename } of require.cache[path]?.children ?? []) {
      if (!filename || PACKAGE_FILE.test(filename)) continue;
      graph.add(path, filename);
      files.add(filename);
    }
    if (!stamps.has(path)) stamps.set(path, stampOf(path));
  }
  return files;
}

async function forget(paths: string[]): Promise<void> {
  const required = paths.filter(path => path in require.cache);
  for (const path of required) delete require.cache[path];
  await forgetFiles(paths);
  for (const path of required) {
    try {
      // The file is required again now. If it were imported first and it re-exports another forgotten file,
      // Node would give it an empty object.
      require(path);
    } catch {
      // The reload imports it again and reports the error with its path.
    }
  }
}

async function reloadChanges(): Promise<void> {
  const graph = trackImports();
  const edited = new Set(
    [...stamps].filter(([path, stamp]) => stampOf(path) !== stamp).map(([path]) => path),
  );
  for (const path of edited) stamps.set(path, stampOf(path));
  if (edited.size > 0) await forget([...graph.withImporters(edited)].filter(path => stamps.has(path)));

  for (const watcher of watchers) {
    const before = watcher.listed;
    const now = list(watcher.folders, watcher.kinds);
    const addedOrRemoved = [...before, ...now].filter(path => before.has(path) !== now.has(path));
    const editedHere = [...follow(now, graph)].filter(path => edited.has(path));
    const changed = new Set([...addedOrRemoved, ...editedHere]);
    if (changed.size === 0) continue;
    watcher.listed = now;
    const failure = await watcher.reload([...changed].map(showPath)).then(
      () => undefined,
      (error: unknown) => ({ error }),
    );
    follow(now, trackImports());
    if (failure) watcher.log.error('Reload failed, so the last good version keeps running.', failure.error);
  }
}

function poll(): void {
  isPolling = watchers.size > 0;
  if (isPolling) setTimeout(() => void reloadChanges().finally(poll), POLL_MS).unref();
}

/**
 * With STONYX_WATCH on, calls `reload` when a file in the folders, or a local file that one imports,
 * is added, changed or removed. `reload` should `discover` again and swap the result in at once; if it
 * rejects, the error is logged. `otherFiles` adds files that are not scripts. Returns a function that stops
 * watching.
 */
export function watchFolders(
  folders: string[],
  log: Logger,
  reload: Watcher['reload'],
  otherFiles?: FindOptions,
): () => void {
  if (!isWatching()) return () => {};
  const kinds = otherFiles ? [{}, otherFiles] : [{}];
  const watcher: Watcher = { folders, kinds, log, reload, listed: list(folders, kinds) };
  follow(watcher.listed, trackImports());
  watchers.add(watcher);
  if (!isPolling) poll();
  return () => void watchers.delete(watcher);
}
