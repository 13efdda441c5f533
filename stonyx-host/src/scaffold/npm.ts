import { spawnSync, type SpawnSyncReturns, type StdioOptions } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { HostError } from '../errors.ts';
import { findPackage, hostFolder } from '../modules/packages.ts';

function npm(args: string[], cwd: string, stdio: StdioOptions): SpawnSyncReturns<string> {
  const options = { cwd, stdio, encoding: 'utf8' } as const;
  // On Windows npm is a batch file, which only a shell can start.
  return process.platform === 'win32'
    ? spawnSync(`npm ${args.map(arg => `"${arg}"`).join(' ')}`, { ...options, shell: true })
    : spawnSync('npm', args, options);
}

function folderOf(name: string): string {
  const folder = name === 'stonyx' ? hostFolder : findPackage(name, hostFolder)?.folder;
  if (folder) return folder;
  throw new HostError('INSTALL_FAILED', {
    problem: `${name} is not installed beside this CLI, so a new app cannot be given a copy.`,
    fix: 'Install all the packages of Stonyx Relay together, from its git URL or its tarballs.',
  });
}

/**
 * Packs the named packages from the copies that were installed with this CLI. Returns the tarball of each.
 */
export function packOwnPackages(names: string[]): Map<string, Buffer> {
  const folders = names.map(folderOf);
  const scratch = mkdtempSync(join(tmpdir(), 'stonyx-pack-'));
  try {
    const { status, stdout, stderr, error } = npm(
      ['pack', '--json', '--ignore-scripts', ...folders],
      scratch,
      'pipe',
    );
    if (status !== 0) {
      throw new HostError('INSTALL_FAILED', {
        problem: `"npm pack" failed: ${error?.message ?? stderr.trim()}.`,
        fix: 'Check that npm is on the PATH. Nothing was written.',
      });
    }
    const packed = Object.values(JSON.parse(stdout) as Record<string, { name: string; filename: string }>);
    return new Map(packed.map(({ name, filename }) => [name, readFileSync(join(scratch, filename))]));
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

export function installDependencies(folder: string): void {
  // An audit would send our package names to the registry, where they belong to another project.
  // No dependency needs its install script, and npm warns about each one that it meets.
  const args = ['install', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund'];
  if (npm(args, folder, 'inherit').status === 0) return;
  throw new HostError('INSTALL_FAILED', {
    problem: 'The app was written, but "npm install" failed.',
    fix: `Fix what npm reports above, then run "npm install" in ${folder}.`,
  });
}
