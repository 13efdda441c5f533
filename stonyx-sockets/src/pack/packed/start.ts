// "npm start" runs this file in a packed folder. It imports only from Node, so that it can say what is missing.
import { existsSync, readFileSync, renameSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

interface Manifest {
  version?: string;
  dependencies?: Record<string, string>;
}

function stop(text: string): never {
  console.error(text);
  process.exit(1);
}

function readManifest(path: string): Manifest {
  return existsSync(path) ? (JSON.parse(readFileSync(path, 'utf8').trim()) as Manifest) : {};
}

function checkNode(): void {
  const [major = 0, minor = 0] = process.versions.node.split('.').map(Number);
  if (major < 20 || (major === 20 && minor < 19))
    stop(`Node.js ${process.versions.node} is too old. Install 20.19 or later from https://nodejs.org.`);
}

function checkPackages(): void {
  for (const [name, wanted] of Object.entries(readManifest('package.json').dependencies ?? {})) {
    const { version } = readManifest(`node_modules/${name}/package.json`);
    if (version === wanted.split('@').pop()) continue;
    stop(
      `The package ${name} is ${version ? 'at another version' : 'not installed'}. Run "npm install" in ${process.cwd()}.`,
    );
  }
}

/** Notepad adds ".txt" to a name, and Explorer then hides it. */
function adoptNotepadFile(): void {
  const misnamed = ['.env.txt', 'env.txt'].find(name => existsSync(name));
  if (!misnamed) return;
  if (existsSync('.env'))
    return console.log(`${misnamed} is ignored, because there is also a .env. Edit that one.`);
  try {
    renameSync(misnamed, '.env');
    console.log(`Renamed ${misnamed} to .env.`);
  } catch {
    stop(`The settings are in ${misnamed}. Rename that file to .env.`);
  }
}

// A shortcut or a scheduled task may start in any folder.
process.chdir(fileURLToPath(new URL('..', import.meta.url)));
checkNode();
checkPackages();
adoptNotepadFile();
// Reloading needs loader hooks, which a pack does not have.
process.env.STONYX_WATCH = 'false';
if (process.argv[2] === 'service') {
  const { service } = (await import(new URL('service.js', import.meta.url).href)) as {
    service: (args: string[], launcher: string[]) => Promise<void>;
  };
  await service(['worker', ...process.argv.slice(3)], [fileURLToPath(import.meta.url)]).catch(
    (error: Error) => stop(error.message),
  );
} else {
  process.argv.splice(2, 0, 'worker');
  await import(new URL('cli.js', import.meta.url).href);
}
