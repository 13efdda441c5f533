import { mkdir, realpath } from 'node:fs/promises';
import { showPath } from '../files/find-files.ts';
import type { Logger } from '../log/module-logger.ts';
import { Sealer } from '../sealing/sealer.ts';
import { openDatabase, type Change, type Database } from './database.ts';
import { EmbeddedStore } from './embedded-store.ts';
import { markCurrent, markOutdated, readFormatFile, writeFormatFile } from './format-file.ts';
import { explain, inUse, sealedWithAnotherKey } from './problems.ts';

const PURPOSE = 'embedded-store';

/** LevelDB gives up its lock on a folder when the same process tries to open that folder again. */
const openFolders = new Set<string>();

export interface StoreOptions {
  /** A folder that holds nothing else. It is made if it is missing. */
  folder: string;
  /** The current secret first. A store that an earlier one opens is sealed again with the current one. */
  secrets: readonly string[];
  log: Logger;
}

/** Opens every record, so that damage is found before any of them is acted on. */
async function checkRecords(database: Database, sealer: Sealer, sealsAgain: boolean): Promise<void> {
  const changes: Change[] = [];
  for await (const [key, sealed] of database.iterator()) {
    const value = sealer.open(sealed, key);
    if (sealsAgain) changes.push({ type: 'put', key, value: sealer.seal(value, key) });
  }
  await database.batch(changes, { sync: true });
}

async function prepare(folder: string, { secrets, log }: StoreOptions): Promise<[Database, Sealer]> {
  const sealer = await Sealer.fromSecrets(secrets, PURPOSE);
  const current = secrets.length > 1 ? await Sealer.fromSecrets(secrets.slice(0, 1), PURPOSE) : sealer;
  const file = await readFormatFile(folder);
  if (file && !file.opensWith(sealer)) throw sealedWithAnotherKey();
  const hasCurrentKey = file?.opensWith(current) ?? false;

  const database = await openDatabase(folder);
  try {
    if (file?.isOutdated) {
      log.info(`The store in ${showPath(folder)} starts empty, because the last run could not write to it.`);
      await database.clear();
      // This write takes the deletions to the disk with it.
      await database.batch([{ type: 'del', key: '/' }], { sync: true });
      await markCurrent(folder);
    }
    await checkRecords(database, sealer, !hasCurrentKey);
    if (!hasCurrentKey) await writeFormatFile(folder, sealer);
    return [database, current];
  } catch (error) {
    await database.close().catch(() => {});
    throw error;
  }
}

/** Opens the store in a folder. If it cannot be used, this logs one warning and resolves with undefined. */
export async function openStore(options: StoreOptions): Promise<EmbeddedStore | undefined> {
  const warn = (error: unknown): void => {
    const { problem, fix } = explain(error);
    options.log.warn(
      `The store in ${showPath(options.folder)} ${problem} Jobs are kept in memory, and will not outlive this process. ${fix}`,
    );
  };
  let release: (() => void) | undefined;
  try {
    await mkdir(options.folder, { recursive: true, mode: 0o700 });
    const folder = await realpath(options.folder);
    if (openFolders.has(folder)) throw inUse();
    openFolders.add(folder);
    release = () => void openFolders.delete(folder);

    const [database, sealer] = await prepare(folder, options);
    return new EmbeddedStore(database, sealer, {
      failed: error => {
        warn(error);
        return markOutdated(folder).catch(() => {});
      },
      closed: release,
    });
  } catch (error) {
    release?.();
    warn(error);
    return undefined;
  }
}
