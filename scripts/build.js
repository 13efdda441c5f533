import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

function node(...args) {
  const { status } = spawnSync(process.execPath, args, { stdio: 'inherit' });
  if (status !== 0) process.exit(status ?? 1);
}

const { workspaces } = JSON.parse(readFileSync('package.json', 'utf8'));
/** The compiler never deletes the output of a file that has moved, and it would be published. */
function hasStaleOutput(workspace) {
  return readdirSync(`${workspace}/dist`, { recursive: true })
    .filter(file => file.endsWith('.d.ts'))
    .some(file => !existsSync(`${workspace}/src/${file.replace(/\.d\.ts$/, '.ts')}`));
}

for (const workspace of workspaces) {
  if (existsSync(`${workspace}/dist`) && hasStaleOutput(workspace))
    rmSync(`${workspace}/dist`, { recursive: true });
  // The compiler trusts its build record, even when the output has been deleted.
  if (!existsSync(`${workspace}/dist`))
    rmSync(`node_modules/.cache/${workspace}.tsbuildinfo`, { force: true });
}

node('node_modules/typescript/bin/tsc', '--build');

for (const workspace of workspaces) {
  const assets = `${workspace}/build-assets.js`;
  if (existsSync(assets)) node(assets);
}
