import { cpSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { tempApp, writeFiles } from '../../support/folders.ts';

/** The deadline has tests of its own, and a busy machine must not miss it in others. */
export const patient = { responseDeadline: 30_000, waitTimeout: 40_000 };

/** A copy of the tea shop app, with these files added or replaced. */
export function shopApp(files: Record<string, string> = {}) {
  const folder = tempApp({}, ['discord', 'sockets', 'simulator']);
  cpSync(fileURLToPath(new URL('../fixtures/shop', import.meta.url)), folder, { recursive: true });
  writeFiles(folder, files);
  return folder;
}
