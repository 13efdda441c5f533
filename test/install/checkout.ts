import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { repoRoot, tempFolder } from '../support/folders.ts';

function git(cwd: string, ...args: string[]) {
  return execFileSync('git', args, { cwd, encoding: 'utf8' });
}

export function dropDevDependencies(folder: string, names: string[]) {
  const manifest = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  for (const name of names) delete manifest.devDependencies[name];
  writeFileSync(join(folder, 'package.json'), JSON.stringify(manifest, undefined, 2));
}

/** What a clone would hold if the working tree were committed: no node_modules and no build. */
export function freshClone(withoutDevDependencies?: string[]) {
  const clone = tempFolder();
  const files = git(repoRoot, 'ls-files', '-z', '--cached', '--others', '--exclude-standard').split('\0');
  for (const file of files) {
    if (file && existsSync(join(repoRoot, file))) cpSync(join(repoRoot, file), join(clone, file));
  }
  if (withoutDevDependencies) dropDevDependencies(clone, withoutDevDependencies);
  git(clone, 'init', '--quiet');
  git(clone, 'add', '--all');
  const identity = [
    '-c',
    'user.name=test',
    '-c',
    'user.email=test@example.invalid',
    '-c',
    'commit.gpgsign=false',
  ];
  git(clone, ...identity, 'commit', '--quiet', '--no-verify', '--message', 'Working tree');
  return clone;
}
