// Builds the released commit from this repository's history, once, under node_modules/.cache.
import { execFile, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { lock } from 'proper-lockfile';
import QUnit from 'qunit';
import { repoRoot, tempFolder } from '../../support/folders.ts';
import { moduleNeeding } from '../../support/tools.ts';

const COMMIT = 'ba0042f97ab85f58491f7977db3d3df02e0654fd';
const TEST_DEADLINE_MS = 240_000;

const run = promisify(execFile);
const recipe = createHash('sha256')
  .update(readFileSync(new URL(import.meta.url)))
  .update(readFileSync(join(repoRoot, 'package-lock.json')))
  .digest('hex');

/** The release's files, built. The name changes with this file and with today's dependencies. */
export const releaseRoot = join(repoRoot, 'node_modules/.cache', `release-${recipe.slice(0, 12)}`);

export function readJson(...path: string[]) {
  return JSON.parse(readFileSync(join(...path), 'utf8'));
}

/** Imports one of the release's built files. They never change, so private ones may be read too. */
export function fromRelease(path: string) {
  return import(pathToFileURL(join(releaseRoot, path)).href);
}

/** The folder and the manifest of each released package. */
export function releasedPackages() {
  return (readJson(releaseRoot, 'package.json').workspaces as string[]).map(workspace => ({
    folder: join(releaseRoot, workspace),
    manifest: readJson(releaseRoot, workspace, 'package.json'),
  }));
}

/** Whether each library that the release uses is installed here, at the version that the release locked. */
function canShareLibraries() {
  const { packages } = readJson(releaseRoot, 'package-lock.json');
  const libraries = releasedPackages().flatMap(({ manifest }) =>
    Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies }),
  );
  return [...libraries, 'typescript'].every(name => {
    const { link, version } = packages[`node_modules/${name}`];
    const manifest = join(repoRoot, 'node_modules', name, 'package.json');
    return link || (existsSync(manifest) && readJson(manifest).version === version);
  });
}

/** Node finds these links before today's packages, and looks further up only for other libraries. */
function linkPackages() {
  for (const { folder, manifest } of releasedPackages()) {
    const link = join(releaseRoot, 'node_modules', manifest.name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(relative(dirname(link), folder), link, 'junction');
  }
}

/** Its types were checked when it was released, and the playground's page is not needed here. */
async function compile(cwd: string, modules: string) {
  const { workspaces } = readJson(cwd, 'package.json');
  const tsc = join(modules, 'typescript/bin/tsc');
  await run(process.execPath, [tsc, '--build', '--noCheck', ...workspaces], { cwd });
}

/** It is done elsewhere, since the compiler cannot name a library's types inside two node_modules folders. */
async function compileWithOwnLibraries() {
  const cwd = join(tempFolder(), 'release');
  await run('mv', [releaseRoot, cwd]);
  await run('npm', ['ci', '--include=dev', '--ignore-scripts', '--no-audit', '--prefer-offline'], { cwd });
  await compile(cwd, join(cwd, 'node_modules'));
  await run('mv', [cwd, releaseRoot]);
}

async function build() {
  rmSync(releaseRoot, { recursive: true, force: true });
  mkdirSync(releaseRoot);
  await run('git', ['archive', '--output', join(releaseRoot, 'source.tar'), COMMIT], { cwd: repoRoot });
  await run('tar', ['-xf', 'source.tar'], { cwd: releaseRoot });
  if (!canShareLibraries()) return compileWithOwnLibraries();
  linkPackages();
  await compile(releaseRoot, join(repoRoot, 'node_modules'));
}

/** Test files run in parallel processes, so one builds while the others wait. */
export async function buildOnce() {
  const marker = join(releaseRoot, 'built');
  if (existsSync(marker)) return;
  mkdirSync(dirname(releaseRoot), { recursive: true });
  const unlock = await lock(releaseRoot, {
    realpath: false,
    stale: 30_000,
    retries: { retries: 2400, factor: 1, minTimeout: 250 },
  });
  try {
    if (existsSync(marker)) return;
    await build();
    writeFileSync(marker, COMMIT);
  } finally {
    await unlock();
  }
}

/** Returns the reason, if the release cannot be built here. */
export function whyUnavailable() {
  const isKnown = spawnSync('git', ['cat-file', '-e', `${COMMIT}^{commit}`], { cwd: repoRoot }).status === 0;
  return isKnown ? undefined : `needs a full git clone: commit ${COMMIT.slice(0, 7)} is not in the history`;
}

/** Builds the release and declares tests of it, or skips them if the history does not have it. */
export async function upgradeModule(name: string, declare: (hooks: NestedHooks) => void, tool?: string) {
  const obstacle = whyUnavailable();
  if (obstacle) return QUnit.skip(`${name} (${obstacle})`);
  await buildOnce();
  QUnit.config.testTimeout = TEST_DEADLINE_MS;
  if (tool) moduleNeeding(tool, name, declare);
  else QUnit.module(name, declare);
}
