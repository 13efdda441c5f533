// What several install tests need is made once, by the first test that asks for it.
import { cpSync } from 'node:fs';
import { join, relative } from 'node:path';
import { tempFolder } from '../support/folders.ts';
import { stonyxBin } from '../support/processes.ts';
import { run } from './npm.ts';

function shared(make: () => Promise<string>) {
  let made: Promise<string> | undefined;
  return () => (made ??= make());
}

export async function scaffoldWith(cli: string, ...flags: string[]) {
  const parent = tempFolder();
  await run(parent, process.execPath, cli, 'new', 'My Bot', '--yes', ...flags);
  return join(parent, 'My Bot');
}

/** An installed app from this checkout's CLI. A test may add files to it, but must change none. */
export const newApp = shared(() => scaffoldWith(stonyxBin));

/** A copy of that app, without its node_modules and these other paths. */
export async function copyOfNewApp(...without: string[]) {
  const [app, copy] = [await newApp(), tempFolder()];
  const filter = (path: string) => !['node_modules', ...without].includes(relative(app, path));
  cpSync(app, copy, { recursive: true, filter });
  return copy;
}

/** A node_modules folder with the other package managers, and a parser for the compose file. */
export const tools = shared(async () => {
  const folder = tempFolder({ 'package.json': '{}' });
  const packages = ['pnpm@12', 'yarn@1', '@yarnpkg/cli-dist@4', 'yaml@2'];
  await run(folder, 'npm', 'install', '--ignore-scripts', '--no-bin-links', ...packages);
  return join(folder, 'node_modules');
});
