// Makes a fresh clone ready to run. Plain JavaScript with no imports from npm: nothing is installed yet.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';

function isInstalled([path, locked]) {
  if (!path || locked.optional || locked.link) return true;
  const manifest = `${path}/package.json`;
  return existsSync(manifest) && JSON.parse(readFileSync(manifest, 'utf8')).version === locked.version;
}

const { packages } = JSON.parse(readFileSync('package-lock.json', 'utf8'));
if (!Object.entries(packages).every(isInstalled)) {
  console.error('Installing dependencies...');
  const { status } = spawnSync('npm ci --include=dev --ignore-scripts', {
    shell: true,
    stdio: ['ignore', 2, 2],
  });
  if (status !== 0) process.exit(status ?? 1);
}

await import('./build.js');
