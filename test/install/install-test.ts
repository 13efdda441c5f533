import { existsSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import QUnit from 'qunit';
import { repoRoot, tempFolder, writeFiles } from '../support/folders.ts';
import { stonyxBin } from '../support/processes.ts';
import { freshClone } from './checkout.ts';
import { installModule, run } from './npm.ts';
import { assertRelays } from './relay-check.ts';

const { test } = QUnit;

/** With a manifest, so that npm cannot choose a folder above it. It has no "type", like npm's own. */
const emptyApp = () => tempFolder({ 'package.json': '{}' });

/** Makes an app with the given CLI, and runs its own tests. */
async function scaffoldWith(assert: Assert, cli: string) {
  const parent = tempFolder();
  await run(parent, process.execPath, cli, 'new', 'My Bot', '--yes');
  const app = join(parent, 'My Bot');
  const output = await run(app, 'npm', 'test');
  assert.true(output.includes('# pass 2\n'), output);
  return app;
}

installModule('installing', () => {
  test('from a git URL, an app relays commands, reinstalls from its lockfile and makes new apps', async assert => {
    const app = emptyApp();
    await run(app, 'npm', 'install', `git+${pathToFileURL(freshClone()).href}`);
    await assertRelays(assert, app);

    await run(app, 'npm', 'install', 'ms');
    await run(app, 'npm', 'ci');
    await assertRelays(assert, app);
    await scaffoldWith(assert, join(app, 'node_modules/.bin/stonyx'));
  });

  test('from the packed tarballs, an app relays commands and makes new apps', async assert => {
    const [app, packed] = [emptyApp(), tempFolder()];
    await run(repoRoot, 'npm', 'pack', '--workspaces', '--pack-destination', packed);
    await run(app, 'npm', 'install', ...readdirSync(packed).map(name => join(packed, name)));
    await assertRelays(assert, app);

    rmSync(packed, { recursive: true });
    await scaffoldWith(assert, join(app, 'node_modules/.bin/stonyx'));
  });

  test('an app made from a checkout passes its tests and type check, and runs on the simulator', async assert => {
    const app = await scaffoldWith(assert, stonyxBin);
    const env = readFileSync(join(app, '.env'), 'utf8');
    for (const line of [/^SOCKET_AUTH_KEY=[\w-]{43}$/m, /^SOCKET_PROTOCOL=2$/m, /^DISCORD_CACHE=lean$/m]) {
      assert.true(line.test(env), String(line));
    }
    assert.strictEqual(statSync(join(app, '.env')).mode & 0o077, 0, 'only its owner can read .env');
    assert.true(readFileSync(join(app, '.stonyx/handlers.d.ts'), 'utf8').includes('"machine"'));
    await run(app, 'git', 'init', '--quiet');
    await run(app, 'git', 'check-ignore', '.env');

    for (const file of ['command greet', 'event guild-create', 'handler resize-image']) {
      await run(app, 'npm', 'exec', '--no', 'stonyx', 'generate', ...file.split(' '));
    }
    await run(app, 'npm', 'run', 'typecheck');
    await run(app, 'npm', 'ci');
    const output = await run(app, 'npm', 'run', 'dev', '--', '--run', '/machine');
    assert.true(output.includes('MiB of memory free'), output);
  });

  test('an app is updated by replacing its vendor folder', async assert => {
    const app = await scaffoldWith(assert, stonyxBin);
    const newer = tempFolder();
    await run(newer, 'tar', 'xzf', join(app, 'vendor/stonyx.tgz'));
    writeFiles(newer, { 'package/dist/added.js': '' });
    await run(newer, 'tar', 'czf', join(app, 'vendor/stonyx.tgz'), 'package');

    await run(app, 'npm', 'install', ...readdirSync(join(app, 'vendor')).map(name => `./vendor/${name}`));
    await run(app, 'npm', 'ci', '--omit=dev');
    assert.true(existsSync(join(app, 'node_modules/stonyx/dist/added.js')));
    assert.false(
      existsSync(join(app, 'node_modules/@stonyx/simulator')),
      'the simulator stays a dev dependency',
    );
    await assertRelays(assert, app);
  });

  test('in a fresh clone, npm start alone runs a command on two workers', async assert => {
    const output = await run(freshClone(), 'npm', 'start', '--', '--run', '/status');
    assert.true(/worker-1[^]*Uptime[^]*worker-2[^]*Uptime/.test(output), output);
  });
});
