import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { hostFolder } from '../modules/packages.ts';

export const templatesFolder = join(hostFolder, 'templates');

/** Reads a template and replaces each `{{name}}` that has a value. */
export function fillTemplate(path: string, values: Record<string, string>): string {
  return readFileSync(path, 'utf8').replace(/\{\{(\w+)\}\}/g, (match, name: string) => values[name] ?? match);
}

/** Writes a new file. It throws if the file already exists. */
export function createFile(path: string, content: string | Uint8Array, mode?: number): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content, { flag: 'wx', mode });
}
