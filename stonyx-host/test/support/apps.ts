import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { repoRoot, tempFolder } from '../../../test/support/folders.ts';
import { startStonyx } from '../../../test/support/processes.ts';

export interface FakeModule {
  /** The body of its default class. */
  body?: string;
  defaults?: string;
  manifest?: object;
  files?: Record<string, string>;
}

/** Hooks that print their name, and an `init()` that keeps the process alive. */
export function talkative(name: string) {
  return `
    init() { setInterval(() => {}, 1000); console.log('init ${name}'); }
    startup() { console.log('startup ${name}'); }
    shutdown() { console.log('shutdown ${name}'); }`;
}

export function moduleFiles(name: string, module: FakeModule, parent = '') {
  const files = {
    'package.json': JSON.stringify({
      name: `@stonyx/${name}`,
      type: 'module',
      main: 'main.js',
      keywords: ['stonyx-module', 'stonyx-async'],
      ...module.manifest,
    }),
    'main.js': `
      import { waitForModule } from 'stonyx';
      import config from 'stonyx/config';
      import log from 'stonyx/log';
      export default class { ${module.body ?? ''} }`,
    'config/environment.js': `export default ${module.defaults ?? '{}'}`,
    ...module.files,
  };
  return Object.fromEntries(
    Object.entries(files).map(([path, text]) => [`${parent}node_modules/@stonyx/${name}/${path}`, text]),
  );
}

/** An app with the real host, and with these stand-ins as its only modules. */
export function appWith(
  modules: Record<string, FakeModule>,
  files: Record<string, string | Uint8Array> = {},
) {
  const dependencies = Object.fromEntries(Object.keys(modules).map(name => [`@stonyx/${name}`, '*']));
  const folder = tempFolder({
    'package.json': JSON.stringify({ name: 'app', type: 'module', dependencies }),
    ...Object.assign({}, ...Object.entries(modules).map(([name, module]) => moduleFiles(name, module))),
    ...files,
  });
  link(folder, 'stonyx');
  return folder;
}

export function link(folder: string, name: string) {
  mkdirSync(join(folder, 'node_modules'), { recursive: true });
  symlinkSync(join(repoRoot, 'node_modules', name), join(folder, 'node_modules', name), 'junction');
}

export function stonyx(cwd: string, args: string, env?: NodeJS.ProcessEnv) {
  return startStonyx(args.split(' ').filter(Boolean), { cwd, env }).ended;
}

export function linesOf({ output }: { output: string }) {
  return output.trim().split('\n');
}

export function assertIncludes(assert: Assert, text: string, ...parts: string[]) {
  for (const part of parts) {
    assert.pushResult({ result: text.includes(part), actual: text, expected: part, message: 'includes' });
  }
}
