import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { repoRoot, tempFolder } from '../../support/folders.ts';
import { startProcess } from '../../support/processes.ts';
import { readJson, releaseRoot } from './release.ts';

export type Files = Record<string, string | Uint8Array>;
export type Version = ReturnType<typeof versionAt>;

const started = new Set<ReturnType<typeof startProcess>>();

/** One version of the packages, reached only as an app reaches it: through node_modules and the CLI. */
function versionAt(root: string) {
  const modules = join(root, 'node_modules');
  const node = (args: string[], cwd: string, env = {}) => {
    const child = startProcess(process.execPath, args, { cwd, env });
    started.add(child);
    return child;
  };
  return {
    modules,
    node,
    /** A folder with these files, which has this version installed. */
    app(files: Files = {}, names = ['discord', 'sockets']) {
      const dependencies = Object.fromEntries(names.map(name => [`@stonyx/${name}`, '*']));
      const manifest = JSON.stringify({ name: 'app', type: 'module', dependencies });
      const folder = tempFolder({ 'package.json': manifest, ...files });
      symlinkSync(modules, join(folder, 'node_modules'), 'junction');
      return folder;
    },
    stonyx(args: string[], cwd: string, env = {}) {
      const { bin } = readJson(modules, 'stonyx/package.json');
      return node([join(modules, 'stonyx', bin.stonyx), ...args], cwd, env);
    },
  };
}

export const released = versionAt(releaseRoot);
export const today = versionAt(repoRoot);

export async function killProcesses() {
  await Promise.all([...started].map(child => child.stop('SIGKILL')));
  started.clear();
}

/** Waits for the line "report: <JSON>", which is how the tests' apps and scripts answer. */
export async function reportOf(child: ReturnType<typeof startProcess>) {
  return JSON.parse((await child.waitFor(/^report: (.*)\n/m))[1]);
}
