// Writes a pack to disk. It replaces or removes only the files that an earlier pack wrote.
import {
  existsSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmdirSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { isRecord, messageOf, showPath } from '@stonyx/internal';
import { packFailed } from './failure.ts';
import { asJson, RUNTIME_FOLDER, type PackedFiles } from './layout.ts';

const RECORD = `${RUNTIME_FOLDER}/pack.json`;
const RECORD_VERSION = 1;
const USE_ANOTHER = 'Pack into a new or empty folder.';

/** The folder may have come back from another machine, so its record is not trusted. */
function isOwnPlace(place: unknown): place is string {
  if (typeof place !== 'string' || /^\.env(\.txt)?$/i.test(place)) return false;
  return place.split(/[\\/]/).every(part => !/^(\.{0,2}|node_modules)$/i.test(part));
}

/** Returns the places that an earlier pack wrote. It throws if the folder holds anything but a pack. */
export function earlierPlaces(folder: string): string[] {
  if (!existsSync(folder)) return [];
  if (!statSync(folder).isDirectory()) throw packFailed(`${showPath(folder)} is a file.`, USE_ANOTHER);
  if (readdirSync(folder).length === 0) return [];
  let record: unknown;
  try {
    record = JSON.parse(readFileSync(join(folder, RECORD), 'utf8'));
  } catch {
    throw packFailed(`${showPath(folder)} is not empty, and is not an earlier pack.`, USE_ANOTHER);
  }
  if (
    isRecord(record) &&
    record.version === RECORD_VERSION &&
    Array.isArray(record.files) &&
    record.files.every(isOwnPlace)
  )
    return record.files;
  throw packFailed(`${showPath(join(folder, RECORD))} is damaged, or from a later release.`, USE_ANOTHER);
}

/** Lists the folders on the way to a place, from the deepest up. */
function foldersOf(place: string): string[] {
  const parent = dirname(place);
  return parent === '.' ? [] : [parent, ...foldersOf(parent)];
}

function checkPlaces(folder: string, earlier: string[], places: string[]): void {
  const statsOf = (place: string) => lstatSync(join(folder, place), { throwIfNoEntry: false });
  const ours = new Set(earlier.map(place => place.toLowerCase()));
  const parents = new Set([RECORD, ...earlier, ...places].flatMap(place => foldersOf(place).toReversed()));
  // Through a linked folder, a write or a removal would land somewhere else.
  const inTheWay =
    [...parents].find(parent => statsOf(parent)?.isDirectory() === false) ??
    places.find(place => !ours.has(place.toLowerCase()) && statsOf(place));
  if (inTheWay) {
    throw packFailed(
      `${showPath(join(folder, inTheWay))} is in the way, and the earlier pack did not write it.`,
      'Move it, or pack into a new folder.',
    );
  }
}

function replace(folder: string, earlier: string[], files: PackedFiles): void {
  const write = (place: string, contents: string | Uint8Array, isExecutable = false): void => {
    const path = join(folder, place);
    mkdirSync(dirname(path), { recursive: true });
    rmSync(path, { force: true });
    writeFileSync(path, contents, { flag: 'wx', mode: isExecutable ? 0o777 : 0o666 });
  };
  const record = (places: Iterable<string>): void =>
    write(RECORD, asJson({ version: RECORD_VERSION, files: [...new Set(places)].sort() }));

  // Both lists are recorded first, so that a pack which is cut short can be run again.
  record([...earlier, ...files.keys()]);
  for (const place of earlier) {
    rmSync(join(folder, place), { force: true });
    for (const path of foldersOf(place).map(parent => join(folder, parent)))
      if (existsSync(path) && readdirSync(path).length === 0) rmdirSync(path);
  }
  for (const [place, { contents, isExecutable }] of files) write(place, contents, isExecutable);
  record(files.keys());
}

export function writePack(folder: string, files: PackedFiles): void {
  const earlier = earlierPlaces(folder);
  checkPlaces(folder, earlier, [...files.keys()]);
  try {
    replace(folder, earlier, files);
  } catch (error) {
    throw packFailed(
      `${showPath(folder)} cannot be written (${messageOf(error)}).`,
      'Correct that, and pack again.',
    );
  }
}
