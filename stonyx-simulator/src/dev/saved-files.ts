import { existsSync, mkdirSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join, parse } from 'node:path';
import type { Attachment } from '../world/files.ts';

const MAX_SAVED_FILES = 100;
const MAX_NAME_LENGTH = 60;

function removeOldest(folder: string): void {
  const files = readdirSync(folder, { withFileTypes: true })
    .filter(entry => entry.isFile())
    .map(({ name }) => ({ path: join(folder, name), time: statSync(join(folder, name)).mtimeMs }))
    .sort((a, b) => b.time - a.time);
  for (const { path } of files.slice(MAX_SAVED_FILES - 1)) rmSync(path, { force: true });
}

/** Writes an attachment under a name that is free, and returns its path. Only the newest files are kept. */
export function saveFile(folder: string, file: Attachment): string {
  mkdirSync(folder, { recursive: true });
  removeOldest(folder);
  const { name, ext } = parse(file.name.replace(/^\.+/, '').slice(-MAX_NAME_LENGTH) || 'file');
  let path = join(folder, `${name}${ext}`);
  for (let copy = 2; existsSync(path); copy++) path = join(folder, `${name}-${copy}${ext}`);
  writeFileSync(path, file.data, { flag: 'wx' });
  return path;
}
