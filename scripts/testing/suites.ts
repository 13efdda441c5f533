// Which test files a run takes.
import { existsSync, readdirSync } from 'node:fs';
import { join, sep } from 'node:path';

const NEED_REGISTRY = ['test/install/', 'test/lending/', 'test/upgrade/'];

/** These take minutes, or need the registry or the git history. They run with --all, or when a path names them. */
const ONLY_WITH_ALL = [
  'test/chaos/',
  ...NEED_REGISTRY,
  // Most tests in these start whole processes or a browser, or wait out real leases and pauses.
  'stonyx-discord/test/cli-',
  'stonyx-discord/test/existing-bots/',
  'stonyx-discord/test/gateway-',
  'stonyx-discord/test/memory-',
  'stonyx-discord/test/relay/live-',
  'stonyx-discord/test/slow-registration-',
  'stonyx-host/test/scaffold-',
  'stonyx-simulator/test/other-libraries/',
  'stonyx-sockets/test/command-line-',
  'stonyx-sockets/test/jobs/live-faults-',
  'stonyx-sockets/test/jobs/redis-faults-',
  'stonyx-sockets/test/jobs/redis-handover-',
  'stonyx-sockets/test/jobs/redis-line-',
  'stonyx-sockets/test/jobs/restart-',
  'stonyx-sockets/test/stray-errors-',
  'stonyx-sockets/test/tools/lifetime-',
  'stonyx-sockets/test/python/worker-',
  'test/docs/samples-',
  'test/docs/tutorial-',
  'test/end-to-end/',
  'test/recipes/',
  'test/relay/lifetime-',
  'test/relay/module-order-',
  'test/relay/redis-',
  'test/relay/restart-',
  'test/shipping/',
];

/** What `npm run test:quick` runs. It is a list so that new tests do not push it past a minute on 2 cores. */
const QUICK: Record<string, string[] | undefined> = {
  'stonyx-internal': ['discovery', 'hide-secrets', 'settings'],
  'stonyx-host': ['doctor', 'env-file', 'inspect', 'log', 'modules', 'with-modules'],
  'stonyx-sockets': [
    'access',
    'call-table',
    'handler-files',
    'jobs/memory',
    'older-releases',
    'protocol/codec',
    'protocol/wire',
    'requests',
  ],
  'stonyx-discord': [
    'chunk-message',
    'commands',
    'components',
    'events',
    'guards',
    'registration',
    'relay/result',
    'responses',
    'text-commands',
    'text-parser',
  ],
  'stonyx-simulator': ['command-line', 'gateway', 'interactions', 'messages', 'registration'],
};

export interface Selection {
  /** Parts of paths. With none, every file of the suite is taken. */
  paths: string[];
  all: boolean;
  quick: boolean;
}

function packageFolders(): string[] {
  return readdirSync('.').filter(
    name => name.startsWith('stonyx-') && existsSync(join(name, 'package.json')),
  );
}

function findTestFiles(): string[] {
  return ['.', ...packageFolders()]
    .map(root => join(root, 'test'))
    .filter(existsSync)
    .flatMap(folder =>
      readdirSync(folder, { recursive: true, encoding: 'utf8' }).map(file => join(folder, file)),
    )
    .map(file => file.replaceAll(sep, '/'))
    .filter(file => file.endsWith('-test.ts') && !file.includes('/fixtures/'));
}

export function isInDefaultSuite(file: string): boolean {
  return !ONLY_WITH_ALL.some(folder => file.startsWith(folder));
}

export function needsRegistry(file: string): boolean {
  return NEED_REGISTRY.some(folder => file.startsWith(folder));
}

export function isOfOnePackage(file: string): boolean {
  return file.startsWith('stonyx-');
}

/** Throws when the list has gone stale, since the quick suite would otherwise shrink unnoticed. */
function quickFiles(files: string[]): string[] {
  const quick = packageFolders().flatMap(folder => {
    const names = QUICK[folder];
    if (!names) throw new Error(`${folder} has no quick tests. Name some in scripts/testing/suites.ts.`);
    return names.map(name => `${folder}/test/${name}-test.ts`);
  });
  const missing = quick.find(file => !files.includes(file));
  if (missing) throw new Error(`${missing} does not exist. Correct the list in scripts/testing/suites.ts.`);
  return quick;
}

export function selectFiles({ paths, all, quick }: Selection): string[] {
  const files = findTestFiles();
  // Every run checks the list, so that CI notices too.
  const quickOnes = quickFiles(files);
  const isNamed = (file: string): boolean => paths.some(part => file.includes(part.replaceAll(sep, '/')));
  return (quick ? quickOnes : files).filter(file =>
    paths.length > 0 ? isNamed(file) : all || isInDefaultSuite(file),
  );
}
