import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import QUnit from 'qunit';
import { repoRoot, tempFolder, writeFiles } from '../support/folders.ts';
import { dropDevDependencies, freshClone } from './checkout.ts';
import { assertContainersRun, WORKER_FILES } from './container-check.ts';
import { build } from './dockerfile.ts';
import { managerIn, managers } from './managers.ts';
import { gate, installModule, run } from './npm.ts';
import { assertRelays } from './relay-check.ts';
import { copyOfNewApp, newApp, scaffoldWith } from './shared.ts';

const { test } = QUnit;

/**
 * Each install from git fetches the dev dependencies to build with. These large ones play no part in that, and
 * the test of a fresh clone still installs them.
 */
const NOT_FOR_THE_BUILD = [
  '@microsoft/api-extractor',
  '@sapphire/framework',
  'eris',
  'fast-check',
  'oceanic.js',
  'oxfmt',
  'oxlint',
  'oxlint-tsgolint',
  'playwright-core',
  'publint',
  'seyfert',
  'sinon',
  'socket.io',
  'socket.io-client',
];

/** With a manifest, so that npm cannot choose a folder above it. It has no "type", like npm's own. */
const emptyApp = () => tempFolder({ 'package.json': '{}' });

/** The package.json and files of each of an app's tarballs. An install from git has no READMEs. */
function vendoredIn(app: string) {
  const tar = (...args: string[]) =>
    execFileSync('tar', args, { cwd: join(app, 'vendor'), encoding: 'utf8' });
  return readdirSync(join(app, 'vendor')).map(name => ({
    files: tar('tzf', name)
      .split('\n')
      .filter(path => path !== 'package/README.md')
      .sort(),
    manifest: JSON.parse(tar('xzOf', name, 'package/package.json')),
  }));
}

/** Such an app needs no install of its own: it is the app that the other tests install, build and run. */
async function assertMakesTheSameApp(assert: Assert, installedIn: string) {
  const made = await scaffoldWith(join(installedIn, 'node_modules/.bin/stonyx'), '--no-install');
  const usual = await newApp();
  assert.deepEqual(vendoredIn(made), vendoredIn(usual));
  for (const file of ['package.json', 'Dockerfile', '.dockerignore', '.gitignore', '.yarnrc.yml'])
    assert.strictEqual(readFileSync(join(made, file), 'utf8'), readFileSync(join(usual, file), 'utf8'));
  assert.false(existsSync(join(made, 'node_modules')));
}

installModule('installing', () => {
  test('an app made from a checkout passes its tests and type check, and runs on the simulator', async assert => {
    const app = await newApp();
    const env = readFileSync(join(app, '.env'), 'utf8');
    for (const line of [/^SOCKET_AUTH_KEY=[\w-]{43}$/m, /^SOCKET_PROTOCOL=2$/m, /^DISCORD_CACHE=lean$/m]) {
      assert.true(line.test(env), String(line));
    }
    assert.strictEqual(statSync(join(app, '.env')).mode & 0o077, 0, 'only its owner can read .env');
    assert.true(readFileSync(join(app, '.stonyx/handlers.d.ts'), 'utf8').includes('"machine"'));
    await run(app, 'git', 'init', '--quiet');
    await run(app, 'git', 'check-ignore', '.env');
    const tested = await run(app, 'npm', 'test');
    assert.true(tested.includes('# pass 2\n'), tested);

    const events = ['guild-create', 'worker-online', 'worker-offline', 'workerNotice'];
    for (const file of ['command greet', 'handler resize-image', ...events.map(name => `event ${name}`)]) {
      await run(app, join(app, 'node_modules/.bin/stonyx'), 'generate', ...file.split(' '));
    }
    await run(app, 'npm', 'run', 'typecheck');
    const output = await run(app, 'npm', 'run', 'dev', '--', '--run', '/machine');
    assert.true(output.includes('MiB of memory free'), output);
  });

  test('an app is updated by replacing its vendor folder, and its Dockerfile gives a bot and a worker', async assert => {
    const [app, newer] = [await copyOfNewApp(), tempFolder()];
    // Hard links cost nothing, and npm replaces a package's folder without writing to its files.
    await run(app, 'cp', '-al', join(await newApp(), 'node_modules'), app);
    await run(newer, 'tar', 'xzf', join(app, 'vendor/stonyx.tgz'));
    writeFiles(newer, { 'package/dist/added.js': '' });
    await run(newer, 'tar', 'czf', join(app, 'vendor/stonyx.tgz'), 'package');
    await run(app, 'npm', 'install', ...readdirSync(join(app, 'vendor')).map(name => `./vendor/${name}`));
    await run(app, 'npm', 'ci', '--omit=dev', '--dry-run');

    const secrets = readFileSync(join(app, '.env'));
    const copies = ['.env.production', 'lib/.env', '.npmrc', 'tls/site.key', 'data/a', 'logs/a', '.git/a'];
    writeFiles(app, Object.fromEntries(copies.map(path => [path, secrets])));
    writeFiles(app, WORKER_FILES);
    const image = await build(app);
    for (const folder of [app, image.folder])
      assert.true(existsSync(join(folder, 'node_modules/stonyx/dist/added.js')), folder);
    await assertContainersRun(assert, app, image);
  });

  for (const name of Object.keys(managers) as (keyof typeof managers)[]) {
    test(`a new app installs with ${name}, and relays commands`, async assert => {
      const app = await copyOfNewApp('package-lock.json');
      // Yarn 1 would download the compiler for every platform.
      if (name !== 'pnpm') dropDevDependencies(app, ['typescript']);
      const manager = await managerIn(app, name);
      gate.passed.length = 0;
      await manager('install');
      assert.true(
        gate.passed.includes('discord.js'),
        'it asked the gate, which sees any look-up of our names',
      );
      const help = await manager('run', 'dev', '--help');
      assert.true(help.includes('Usage: stonyx dev'), help);
      await assertRelays(assert, app);
    });
  }

  test('from a git URL, an app reinstalls from its lockfile, relays commands and makes new apps', async assert => {
    const app = emptyApp();
    await run(app, 'npm', 'install', `git+${pathToFileURL(freshClone(NOT_FOR_THE_BUILD)).href}`);
    await assertMakesTheSameApp(assert, app);

    await run(app, 'npm', 'install', 'ms');
    await run(app, 'npm', 'ci');
    await assertRelays(assert, app);
  });

  test('from the packed tarballs, an app relays commands and makes new apps', async assert => {
    const [app, packed] = [emptyApp(), tempFolder()];
    await run(repoRoot, 'npm', 'pack', '--workspaces', '--pack-destination', packed);
    await run(app, 'npm', 'install', ...readdirSync(packed).map(name => join(packed, name)));
    await assertRelays(assert, app);

    rmSync(packed, { recursive: true });
    await assertMakesTheSameApp(assert, app);
  });

  test('in a fresh clone, npm start alone runs a command on two workers', async assert => {
    const output = await run(freshClone(), 'npm', 'start', '--', '--run', '/status');
    assert.true(/worker-1[^]*Uptime[^]*worker-2[^]*Uptime/.test(output), output);
  });
});
