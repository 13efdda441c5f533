import { spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { lstatSync, readdirSync, statSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { createInterface } from 'node:readline/promises';
import { parseArgs } from 'node:util';
import { showPath } from '@stonyx/internal';
import { HostError } from '../errors.ts';
import { log } from '../log/log.ts';
import { installDependencies, packOwnPackages } from './npm.ts';
import { plainName } from './plain-name.ts';
import { createFile, fillTemplate, templatesFolder } from './templates.ts';

const KEY_BYTES = 32;
const OWNER_ONLY = 0o600;
const TARBALL = 'file:';
const TYPES_TIMEOUT_MS = 60_000;

/** Resolves with undefined when the user presses Ctrl-C or Ctrl-D. */
async function ask(question: string): Promise<string | undefined> {
  const terminal = createInterface({ input: process.stdin, output: process.stdout });
  const answer = await new Promise<string | undefined>(settle => {
    terminal.once('close', () => settle(undefined));
    terminal.question(question).then(settle, () => settle(undefined));
  });
  terminal.close();
  return answer?.trim();
}

/** An empty answer means yes. */
async function confirm(question: string): Promise<boolean> {
  const answer = await ask(`${question} (Y/n) `);
  return answer !== undefined && /^(y|yes|)$/i.test(answer);
}

/**
 * Returns the contents of the new app's files, by path. A template may end in `.template` so that git and npm
 * give it no special meaning, and that suffix is removed here.
 */
function appFiles(folder: string): Map<string, string> {
  const source = join(templatesFolder, 'app');
  const values = { name: plainName(basename(folder)), key: randomBytes(KEY_BYTES).toString('base64url') };
  return new Map(
    readdirSync(source, { recursive: true, encoding: 'utf8' })
      .filter(path => statSync(join(source, path)).isFile())
      .map(path => [path.replace(/\.template$/, ''), fillTemplate(join(source, path), values)]),
  );
}

/** Returns the path at which the new package.json expects each package's tarball, by package name. */
function tarballPaths(manifestText = '{}'): Map<string, string> {
  const manifest = JSON.parse(manifestText) as Partial<Record<string, Record<string, string>>>;
  return new Map(
    Object.entries({ ...manifest.dependencies, ...manifest.devDependencies })
      .filter(([, source]) => source.startsWith(TARBALL))
      .map(([name, source]) => [name, source.slice(TARBALL.length)]),
  );
}

function refuseToOverwrite(folder: string, paths: string[]): void {
  const isFile = statSync(folder, { throwIfNoEntry: false })?.isDirectory() === false;
  const taken = isFile
    ? [folder]
    : paths.map(path => join(folder, path)).filter(path => lstatSync(path, { throwIfNoEntry: false }));
  if (taken.length === 0) return;
  throw new HostError('FILE_EXISTS', {
    problem: `Nothing was written, because it would replace ${taken.map(showPath).join(', ')}.`,
    fix: 'Choose another name, or move what is there.',
  });
}

/** Only the app's own host can load its modules. If this fails, "npm run typecheck" tries again and says why. */
function writeFirstTypes(cwd: string): void {
  const args = [join(cwd, 'node_modules/stonyx/bin/stonyx.js'), 'generate', 'types'];
  spawnSync(process.execPath, args, { cwd, stdio: 'ignore', timeout: TYPES_TIMEOUT_MS });
}

export async function newApp(args: string[]): Promise<void> {
  const { values, positionals } = parseArgs({
    args,
    allowPositionals: true,
    options: { yes: { type: 'boolean', short: 'y' }, 'no-install': { type: 'boolean' } },
  });
  const mayAsk = !values.yes && process.stdin.isTTY;
  const name = positionals[0] ?? (mayAsk ? await ask('Name of the app: ') : undefined);
  if (!name || positionals.length > 1) {
    throw new HostError('USAGE', {
      problem: 'A new app needs exactly one name.',
      fix: 'Run "stonyx new my-bot".',
    });
  }

  const folder = resolve(name);
  const files = appFiles(folder);
  const tarballs = tarballPaths(files.get('package.json'));
  refuseToOverwrite(folder, [...files.keys(), ...tarballs.values(), 'package-lock.json']);
  const installs = !values['no-install'];
  if (mayAsk && !(await confirm(`Create ${folder}${installs ? ' and install its dependencies' : ''}?`))) {
    return log.info('Nothing was written.');
  }

  for (const [packageName, bytes] of packOwnPackages([...tarballs.keys()])) {
    createFile(join(folder, tarballs.get(packageName) ?? packageName), bytes);
  }
  for (const [path, content] of files)
    createFile(join(folder, path), content, path === '.env' ? OWNER_ONLY : undefined);
  if (!installs) return log.info(`Created ${showPath(folder)}. Install it there with npm, pnpm or yarn.`);
  await log.info(`Created ${showPath(folder)}. Installing its dependencies...`);
  installDependencies(folder);
  writeFirstTypes(folder);

  const shownFolder = /^[\w./\\:-]+$/.test(name) ? name : JSON.stringify(name);
  console.log(fillTemplate(join(templatesFolder, 'next-steps.txt'), { folder: shownFolder }));
}
