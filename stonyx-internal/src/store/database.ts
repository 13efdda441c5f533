// The store is LevelDB, through classic-level. It was chosen over lmdb because it locks out a second process,
// and reads files instead of mapping them, so a damaged file is an error and not a crash.
import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { isLogIntact } from './log-check.ts';
import { damaged, moduleMissing } from './problems.ts';

/** The package is optional, so the build must not depend on its types. */
const PACKAGE: string = 'classic-level';

export type Change = { type: 'put'; key: string; value: Buffer } | { type: 'del'; key: string };

/** The part of classic-level that is used. */
export interface Database {
  open(): Promise<void>;
  close(): Promise<void>;
  clear(): Promise<void>;
  get(key: string): Promise<Buffer | undefined>;
  batch(changes: Change[], options: { sync: true }): Promise<void>;
  iterator(range?: { gte: string; lt: string }): AsyncIterable<[string, Buffer]>;
}

/**
 * As it opens, LevelDB skips the damaged parts of its log and then deletes the log. It also starts afresh
 * over a database that has lost its CURRENT file. Both would lose records in silence, so they are checked
 * first.
 */
async function checkFiles(folder: string): Promise<void> {
  const names = await readdir(folder);
  const dataFiles = names.filter(name => /^\d+\.(log|ldb)$/.test(name));
  if (dataFiles.length > 0 && !names.includes('CURRENT')) throw damaged('the file CURRENT is missing');
  if (names.includes('CURRENT') && !/^MANIFEST-\d+\n$/.test(await readFile(join(folder, 'CURRENT'), 'utf8')))
    throw damaged('the file CURRENT names no manifest');
  for (const name of dataFiles.filter(each => each.endsWith('.log'))) {
    if (!isLogIntact(await readFile(join(folder, name)))) throw damaged(`${name} fails its checksum`);
  }
}

export async function openDatabase(folder: string): Promise<Database> {
  const { ClassicLevel } = (await import(PACKAGE).catch((error: unknown) => {
    throw moduleMissing(error);
  })) as { ClassicLevel: new (folder: string, options: object) => Database };
  await checkFiles(folder);
  // Sealed values do not compress.
  const database = new ClassicLevel(folder, { valueEncoding: 'buffer', compression: false });
  await database.open();
  return database;
}
