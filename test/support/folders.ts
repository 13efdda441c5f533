import { mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const repoRoot = fileURLToPath(new URL('../..', import.meta.url));

const created: string[] = [];
process.on('exit', () => created.forEach(folder => rmSync(folder, { recursive: true, force: true })));

export function writeFiles(folder: string, files: Record<string, string | Uint8Array>) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
}

/** A folder holding these files, removed when the process ends. */
export function tempFolder(files: Record<string, string | Uint8Array> = {}) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'relay-test-')));
  created.push(folder);
  writeFiles(folder, files);
  return folder;
}

/** Like `tempFolder`, but an ESM app whose files can import this checkout's packages. */
export function tempApp(files: Record<string, string | Uint8Array> = {}, modules = ['discord', 'sockets']) {
  const dependencies = Object.fromEntries(modules.map(name => [`@stonyx/${name}`, '*']));
  const folder = tempFolder({
    'package.json': JSON.stringify({ name: 'app', type: 'module', dependencies }),
    ...files,
  });
  symlinkSync(join(repoRoot, 'node_modules'), join(folder, 'node_modules'), 'junction');
  return folder;
}
